"""Two-step GMM when moments and restrictions are linear: one sweep replaces every search."""

from copy import copy
from functools import cached_property
from typing import cast

import numpy as np

from stageboot.arrays import Floats
from stageboot.estimation.moments.criterion import Minimum, linear_minimum, swept
from stageboot.estimation.moments.estimators import REPLICATE, Solution
from stageboot.estimation.moments.samples import DrawnSample
from stageboot.inference.moments.contrast import Centring, Contrast
from stageboot.inference.moments.estimate import MomentEstimate
from stageboot.inference.moments.methods import MomentRefit
from stageboot.inference.moments.restricted import Restricted, under
from stageboot.inference.options import Options
from stageboot.resampling.schemes import Scheme


def refit(fit: MomentEstimate, scheme: Scheme, options: Options) -> MomentRefit:
    """The quicker of the two ways to the same values."""
    tests = [under(fit, name, test) for name, test in options.tests.items()]
    linear = fit.sample.is_linear and all(
        not test.hypothesis.moments and test.function and test.function.is_linear for test in tests
    )
    linear &= all(test.hypothesis.restricted_by == "efficient" for test in tests)
    plain = fit.settings.estimator == "two_step" and not options.studentize and len(tests) <= 1
    return (LinearTwoStep if linear and plain else MomentRefit)(fit, scheme, options)


class _Swept(Solution, Contrast):
    """What `swept` found. Its last two rows are the centrings, the anchor's after the other's."""

    _free_row = -1

    def __init__(
        self, sample: DrawnSample, centre: Floats, anchor: Centring, found: Floats
    ) -> None:
        self.centre, self.anchor, (self._free, self._bound) = centre, anchor, -found
        self.steps = self._free[-1, : len(centre)].T
        self.two_step = self._minimum(self._free, -1)
        super().__init__(sample, "two_step", centre[None], REPLICATE, known=self.two_step.params)

    @property
    def free(self) -> Minimum:
        return self._minimum(self._free, self._free_row)

    def about_estimate(self) -> Contrast:
        other = copy(self)
        other._free_row = self._row("estimate")
        return other

    def restricted(self, centring: Centring) -> Minimum:
        return self._minimum(self._bound, self._row(centring))

    def excess(self, centring: Centring, *, at_restricted: bool) -> Floats:
        row = self._row(centring)
        return self._bound[row, row] - self._free[row, row]

    def separation(self, centring: Centring) -> Floats:
        row, free = self._row(centring), self._free_row
        return self._bound[row, row] + self._free[free, free] - 2 * self._free[row, free]

    def _row(self, centring: Centring) -> int:
        return -1 if centring == self.anchor else -2

    def _minimum(self, found: Floats, row: int) -> Minimum:
        size = len(self.centre)
        params, multipliers = self.centre + found[row, :size].T, found[row, size:-2].T
        return Minimum(params, found[row, row], np.empty(0), multipliers)


class LinearTwoStep(MomentRefit):
    def estimate(self, sample: DrawnSample) -> Solution:
        centre, (shifts, gaps, normals) = self.centre[None], self._centrings
        total, slopes = sample.tangent(centre)
        first = linear_minimum(centre, total, slopes, self.fit.first_metric, None).params
        found = swept(sample.variance(first), total[:, None] + shifts, slopes, gaps, normals)
        return _Swept(sample, self.centre, self.anchor, found)

    def errors(self, estimate: Solution) -> Floats:
        return cast(_Swept, estimate).steps

    def contrast(self, test: Restricted, estimate: Solution, sample: DrawnSample) -> Contrast:
        return cast(_Swept, estimate)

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
