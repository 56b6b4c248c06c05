"""The one table that a model and its fit see, and the weights that go with its rows."""

from typing import Any

import numpy as np

from stageboot.arrays import Floats, Table
from stageboot.data.labels import row_label
from stageboot.errors import InputError
from stageboot.models.forms.conversion import converted
from stageboot.models.forms.order import dated
from stageboot.models.inputs import finite_columns


class Sample:
    """`ahead` is the number of last rows that only supply leads."""

    def __init__(self, data: Any, ahead: int = 0) -> None:
        table = converted(data)
        self.table: Table = dated(table)
        """A copy, which later changes to the user's own do not reach."""
        self._ahead = ahead
        # Weights may go by the user's own index, or by dates that have since replaced it.
        own: Any = table if hasattr(data, "keys") else None
        self._indexes = [one.index for one in (own, self.table) if hasattr(one, "iloc")]

    @property
    def observed(self) -> Table:
        """The table up to the row of the last contribution."""
        table: Any = self.table
        if not self._ahead:
            return table
        if isinstance(table, dict):
            return {k: v[: -self._ahead] if np.ndim(v) else v for k, v in table.items()}
        return table.iloc[: -self._ahead]

    def weights(self, weights: Any, n: int) -> Floats | None:
        """One finite weight for each of n contributions, in their order."""
        if weights is None:
            return None
        if hasattr(weights, "to_frame") and hasattr(weights, "iloc"):
            weights = self._aligned(weights, n)
        labels = weights.index if hasattr(weights, "iloc") else None
        values = finite_columns({"weights": weights}, labels)["weights"]
        if len(values) != n:
            raise InputError(
                f"weights needs one number for each of the {n} contributions, but has "
                f"{len(values)}. Rows that only supply lags or leads are not contributions."
            )
        if not values.sum() > 0:
            raise InputError(f"weights must have a positive sum, but it is {values.sum():g}.")
        return values

    def _aligned(self, weights: Any, n: int) -> Any:
        own, lacking = weights.index, None
        for index in self._indexes:
            if (stop := len(index) - self._ahead) < n:
                return weights  # A user's model need not have a contribution for each row.
            wanted = index[stop - n : stop]
            if own.equals(index):
                return weights.iloc[stop - n : stop]
            if own.equals(wanted):
                return weights
            if own.is_unique and wanted.is_unique and own.nlevels == wanted.nlevels:
                if ((places := own.get_indexer(wanted)) >= 0).all():
                    return weights.iloc[places]
                lacking = f"it has no {row_label(wanted, int(places.argmin()))}"
        if not self._indexes or _only_counts(own):
            return weights
        if len(own) == n and all(map(_only_counts, self._indexes)) and own.dtype.kind not in "iu":
            return weights
        raise InputError(
            "weights is a Series, so it is matched to the data by its index, but "
            f"{lacking or 'the two differ, and their labels do not pair off'}. Give it the data's "
            "index, or pass weights.to_numpy() to pair them by position."
        )


def unit_mean(weights: Floats | None) -> Floats | None:
    return None if weights is None else weights / weights.mean()


def _only_counts(index: Any) -> bool:
    """Whether it is pandas' default, which says nothing of which row is which."""
    return index.dtype.kind == "i" and np.array_equal(index, np.arange(len(index)))
