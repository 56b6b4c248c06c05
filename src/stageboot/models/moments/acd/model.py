"""The ACD model, as users name it."""

from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field, field_validator

from stageboot.arrays import Floats
from stageboot.data.labels import row_label
from stageboot.errors import InputError
from stageboot.models.base import FittedSeries, Table
from stageboot.models.inputs import numeric_columns, require_rows
from stageboot.models.moments.base import EstimatedByMoments
from stageboot.results.wrapper import inner

if TYPE_CHECKING:
    from stageboot.models.moments.acd.moments import AcdMoments
    from stageboot.results.fit import Fit

_FEWEST_ROWS = 20


class Acd(EstimatedByMoments):
    """An autoregressive conditional duration model of one positive series, such as volume.

    The conditional mean is `m[t] = omega + beta1 x[t-1] + beta2 m[t-1]`. The moment conditions are
    the scores of the exponential quasi-likelihood and the unconditional mean, so there is one more
    than there are parameters. The first row only supplies a lag.
    """

    order: tuple[int, int] = Field(default=(1, 1), kw_only=False)
    """The lags of the series and of its conditional mean: `[1, 1]`, or `[1, 0]` without beta2."""

    @field_validator("order", mode="before")
    @classmethod
    def _known_order(cls, order: Any) -> Any:
        if not isinstance(order, list | tuple) or tuple(order) not in ((1, 0), (1, 1)):
            raise ValueError(f"should be (1, 0) or (1, 1), but is {order!r}.")
        return order

    def bind(self, data: Table) -> "AcdMoments":
        from stageboot.models.moments.acd.moments import AcdMoments

        return AcdMoments(_positive_series(data)[1], persistent=self.order[1] == 1)

    def fitted_series(self, fit: "Fit") -> FittedSeries:
        shocks = self._shocks(fit)
        return {"residual": {_positive_series(fit.data)[0]: (shocks - 1) / shocks.std()}}

    def simulate(self, fit: "Fit", rng: np.random.Generator) -> Table:
        """The shocks are drawn from the fit's own, as the model gives them no distribution."""
        from stageboot.models.moments.acd.moments import simulate_series

        name = _positive_series(fit.data)[0]
        return {name: simulate_series(inner(fit).estimates, fit.n + 1, rng, self._shocks(fit))}

    def _shocks(self, fit: "Fit") -> Floats:
        """x / m, scaled to a mean of exactly 1."""
        moments = self.bind(fit.data)
        ratios = moments.x / moments.expected(inner(fit).estimates[None])[0]
        return ratios / ratios.mean()


def _positive_series(data: Table) -> tuple[str, Floats]:
    columns = numeric_columns(data)
    if len(columns) != 1:
        raise InputError(
            f"Acd models one series, but the data have {len(columns)} columns "
            f"({', '.join(columns)}). Choose one."
        )
    ((name, x),) = columns.items()
    require_rows(name, len(x), _FEWEST_ROWS)
    if x.min() < 0:
        row = int(np.argmax(x < 0))
        where = row_label(getattr(data, "index", None), row)
        raise InputError(
            f"column {name!r} is {x[row]:g} at {where}, but Acd is for durations or volumes, "
            "which are never negative. Use the series itself, without a transform."
        )
    if np.ptp(x) <= 1e-10 * x.max():
        raise InputError(f"column {name!r} is constant at {x[0]:g}, so there is nothing to model.")
    return name, x
