"""The GJR variance, in which neither a rise nor a fall may lower the variance.

That is alpha >= 0 and alpha + gamma >= 0. Without the second bound a variance can be driven to zero
where a resample gives it no weight. The kernel takes alpha + gamma in gamma's place, so that the
search stays in a box; this stage translates.
"""

from copy import copy
from typing import ClassVar

from stageboot.arrays import Bools, Floats, Ints
from stageboot.estimation.stage import Derivatives, Effort, Inputs
from stageboot.models.margins.variances.base import Coefficient, Variance
from stageboot.models.margins.variances.garch import ALPHA, BETA, OMEGA, GarchVariance


class GjrVariance(GarchVariance):
    coefficients: ClassVar = {"omega": OMEGA, "alpha": ALPHA, "gamma": Coefficient(), "beta": BETA}
    _alpha, _gamma = -3, -2  # Their places among the parameters, after any of the mean's.

    def solve(
        self, start: Floats, inputs: Inputs, weights: Floats, effort: Effort, drift: Floats
    ) -> tuple[Floats, Ints]:
        boxed, drift = copy(self), drift.copy()
        boxed.lower = self.lower.copy()
        boxed.lower[self._gamma] = 0.0
        drift[self._alpha] -= drift[self._gamma]
        found, status = Variance.solve(boxed, self._summed(start), inputs, weights, effort, drift)
        found[:, self._gamma] -= found[:, self._alpha]
        return found, status

    def derivatives(
        self, params: Floats, inputs: Inputs, weights: Floats, *, scores: bool = False
    ) -> Derivatives:
        found = super().derivatives(self._summed(params), inputs, weights, scores=scores)
        for part in (found.gradient, found.hessian, found.hessian.swapaxes(1, 2), found.scores):
            if part is not None:
                part[:, self._alpha] += part[:, self._gamma]
        return found

    def on_bound(self, params: Floats) -> Bools:
        found = super().on_bound(params)
        found[..., [self._alpha, self._gamma]] |= self._summed(params)[..., self._gamma, None] <= 0
        return found

    def cautions(self, params: Floats) -> list[str]:
        found = super().cautions(params)
        if params[self._alpha] > 0 >= self._summed(params)[self._gamma]:
            found.append(
                f"{self.series}: alpha + gamma is on its bound of 0, as only rises add to the "
                "variance. Fit the negated series to get the effect of rises as one parameter."
            )
        return found

    def _summed(self, params: Floats) -> Floats:
        summed = params.copy()
        summed[..., self._gamma] += params[..., self._alpha]
        return summed
