"""Two-step GMM when moments and restrictions are linear: one sweep yields every statistic."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.estimation.moments.criterion import linear_minimum, swept
from stageboot.estimation.status import CONVERGED
from stageboot.inference.moments.methods import MomentRefit, estimates_under_restrictions
from stageboot.inference.options import Options
from stageboot.resampling.resampler import Draw

if TYPE_CHECKING:
    from stageboot.inference.moments.estimate import MomentFit


class LinearTwoStep(MomentRefit):
    """The values of `MomentRefit`, in half the time."""

    @staticmethod
    def suits(fit: "MomentFit", options: Options) -> bool:
        functions = [
            None if test.moments else fit.under(name, test).function
            for name, test in options.tests.items()
        ]
        return (
            fit.sample.is_linear
            and fit.model.estimator == "two_step"
            and not options.studentize
            and len(functions) <= 1
            and all(function is not None and function.is_linear for function in functions)
        )

    def compute(self, draw: Draw) -> tuple[Floats, Ints]:
        centre, rescale, size = self.centre, self.resampler.rescale, len(self.centre)
        sample = self.world.sample(draw, self._mean)
        total, slopes = sample.tangent(centre[None])
        first = linear_minimum(centre[None], total, slopes, self.fit.first_metric, None).params
        shifts, gaps, normals = self._centrings
        free, bound = -swept(sample.variance(first), total[:, None] + shifts, slopes, gaps, normals)
        # The rows of the two centrings come last, the anchor's after the other's.
        restricted, estimate = (-1, -2) if self.anchor == "restricted" else (-2, -1)
        j = free[-1, -1]
        rows = [*(centre[:, None] + rescale * free[-1, :size])]
        rows += [j] if self._tests_overidentification else []
        for test in self.tests:
            for name in test.statistics:
                own = -1 if name == "wald" else estimate if "camponovo" in name else restricted
                if name.endswith("lr"):
                    rows.append(bound[own, own] + j - 2 * free[own, -1])
                else:
                    rows.append(bound[own, own] - (j if "distance" in name else free[own, own]))
            if estimates_under_restrictions(test):
                params, multipliers = test.efficient.params.T, test.efficient.multipliers.T
                moved = centre[:, None] + bound[restricted, :size] - params
                rows += [*(params + rescale * moved)]
                rows += [*((multipliers + bound[restricted, size:-2] / rescale) / self.fit.n)]
        return np.array(rows).T, np.full(len(total), CONVERGED)

    @cached_property
    def _centrings(self) -> tuple[Floats, Floats, Floats]:
        """For each centring, the shift in the total and the gap at the centre; and the normals."""
        size, unmoved = len(self.centre), np.zeros_like(self._mean)
        if not self.tests or (function := self.tests[0].function) is None:
            return unmoved[None], np.empty((1, 1, 0)), np.empty((1, 0, size))
        other = self.tests[0].truth("estimate" if self.anchor == "restricted" else "restricted")
        normals = function.jacobian(other)
        gaps = np.array([normals @ (self.centre - other), np.zeros(len(normals))])
        return np.array([self._mean - self.world.mean(other), unmoved]), gaps[None], normals[None]
