"""No distribution at all: the transforms are the residuals' ranks (Chen and Fan, 2006)."""

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import InputError
from stageboot.estimation.stage import Inputs
from stageboot.models.margins.shapes.base import Shape
from stageboot.models.margins.tails import probabilities


class EmpiricalShape(Shape):
    lower = upper = np.empty(0)
    is_empirical = True

    def output(self, params: Floats, inputs: Inputs) -> Floats:
        return inputs[0].rank_tails

    def quantiles(self, tails: Floats, *params: float) -> Floats:
        """`params` are the sorted residuals. Joining them at (i - 1/2) / n keeps their mean."""
        if not params:
            raise InputError(
                f"{self.series!r} has empirical innovations, which parameters alone do not "
                "describe. Simulate from a fit, whose residuals are then drawn."
            )
        residuals = np.array(params)
        places = np.clip(probabilities(tails) * len(params) - 0.5, 0, len(params) - 1)
        below = places.astype(np.int64)  # The grid is even, so it needs no search.
        return residuals[below] + (places - below) * np.diff(residuals, append=params[-1])[below]
