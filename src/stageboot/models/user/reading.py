"""What a user's stage reads besides its own parameters: arrays, margins and earlier estimates."""

from collections.abc import Mapping, Sequence

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import InputError
from stageboot.estimation.stage import Inputs, Stage
from stageboot.models.inputs import numeric_columns
from stageboot.models.margins.margin import MarginParts
from stageboot.models.margins.tails import probabilities
from stageboot.models.user.margin import Output
from stageboot.models.user.stage import OwnStage


def own_arrays(given: OwnStage) -> dict[str, Floats]:
    """Those of its `series` that are no margin's, checked as columns of data are."""
    try:
        return numeric_columns({k: x for k, x in given.series.items() if not isinstance(x, Output)})
    except InputError as error:
        raise InputError(f"the series of stage {given.name!r}: {error}") from None


class Reading:
    """A user's stage needs every earlier stage, in order."""

    def __init__(
        self,
        given: OwnStage,
        earlier: Sequence[Stage],
        margins: Mapping[str, MarginParts],
        n: int | None,
    ) -> None:
        self.needs = tuple(stage.name for stage in earlier)
        self.names = tuple(name for stage in earlier for name in stage.parameters)
        self._arrays = {name: x[-n:] if n else x for name, x in own_arrays(given).items()}
        self._outputs = {name: x for name, x in given.series.items() if isinstance(x, Output)}
        self._margins = margins
        for output in self._outputs.values():
            if output.series not in margins:
                raise InputError(
                    f"stage {given.name!r} reads the margin of {output.series!r}, so that margin "
                    "must come before it in the list of stages."
                )

    def estimates(self, inputs: Inputs) -> Floats:
        """(B, J), in the order of `names`."""
        return np.hstack([one.params for one in inputs]) if inputs else np.empty((1, 0))

    def series(self, inputs: Inputs) -> dict[str, Floats]:
        """Arrays (n,), and outputs (B, n)."""
        found = dict(self._arrays)
        for name, (series, kind) in self._outputs.items():
            margin = self._margins[series]
            values = getattr(margin, kind)(inputs[self.needs.index(margin.last)])
            if kind == "transforms":  # An extreme residual's would round to 0 or 1.
                values = np.clip(probabilities(values), 1e-300, 1 - 2**-53)
            found[name] = values
        return found
