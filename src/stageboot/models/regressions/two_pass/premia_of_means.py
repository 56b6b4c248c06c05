"""The second pass where it is no plain sum over rows: with gaps in the returns, or GLS weights.

The assets' means and covariance are found anew from each replicate's weights. A row's score is
the gradient's derivative in that row's weight, so it carries their sampling error too.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.compiled.linalg import inverted, solve_each
from stageboot.estimation.linear_kernels import outer_products
from stageboot.estimation.singular import dependent_columns
from stageboot.estimation.stage import Derivatives, Effort, Inputs, Stage
from stageboot.estimation.status import CONVERGED, FAILED
from stageboot.models.regressions.two_pass.premia import Premia, beta_slopes


class Summary(NamedTuple):
    """The returns under a batch of weights."""

    weights: Floats
    total: Floats
    """(B, 1)."""
    shares: Floats
    """(B, assets): the part of the total weight that is on each asset's own rows."""
    means: Floats
    precision: Floats | None
    """The inverse covariance, under GLS."""

    def weigh(self, rows: Floats) -> Floats:
        """Rows (B, k, assets) times the second pass's weighting matrix."""
        if self.precision is None:
            return rows
        return np.vecdot(rows[:, :, None], self.precision[:, None])


class PremiaOfMeans(Premia):
    """Maximises -sum(w) e' W e / 2, for pricing errors e = mean(R) - B lambda. Gaps are NaN.

    GLS takes W from the returns' covariance. That gives the same premia as the residuals' does,
    and exists even if a factor is among the assets.
    """

    def __init__(
        self,
        terms: Sequence[str],
        first: Sequence[Stage],
        returns: Floats,
        *,
        intercept: bool,
        gls: bool,
    ) -> None:
        super().__init__(terms, first, returns, intercept=intercept)
        self._gls, self._present = gls, 1.0 * ~np.isnan(returns)
        self._centre = np.nanmean(returns, axis=1)
        self._deviations = np.nan_to_num(returns - self._centre[:, None])
        self._last: Summary | None = None

    def solve(
        self, start: Floats, inputs: Inputs, weights: Floats, effort: Effort, drift: Floats
    ) -> tuple[Floats, Ints]:
        found, loadings = self._summary(weights), self._loadings(inputs)
        weighed = found.total[:, :, None] * found.weigh(loadings)
        estimates = np.vecdot(weighed, found.means[:, None]) - drift
        solve_each(np.vecdot(weighed[:, :, None], loadings[:, None]), estimates)
        return estimates, np.where(np.isnan(estimates).any(axis=1), FAILED, CONVERGED)

    def derivatives(
        self, params: Floats, inputs: Inputs, weights: Floats, *, scores: bool = False
    ) -> Derivatives:
        found, loadings = self._summary(weights), self._loadings(inputs)
        errors = found.means - (params[:, :, None] * loadings).sum(axis=1)
        weighed, weighed_errors = found.weigh(loadings), found.weigh(errors[:, None])
        slope = np.vecdot(weighed, errors[:, None])
        terms = None
        if scores:
            deviations = self._spread(found)
            terms = weighed @ deviations
            if self._gls:  # The row's effect on W (Kan, Robotti and Shanken, 2013).
                terms += slope[:, :, None] - terms * (weighed_errors @ deviations)
            terms += slope[:, :, None]
        value = -0.5 * found.total[:, 0] * np.vecdot(weighed_errors[:, 0], errors)
        hessian = -found.total[:, :, None] * np.vecdot(weighed[:, :, None], loadings[:, None])
        return Derivatives(value, found.total * slope, hessian, terms)

    def cross_hessian(
        self, params: Floats, inputs: Inputs, weights: Floats, earlier: str
    ) -> Floats:
        found, loadings = self._summary(weights), self._loadings(inputs)
        errors = found.means - (params[:, :, None] * loadings).sum(axis=1)
        asset = self.needs.index(earlier)
        both = np.concatenate([errors[:, None], loadings], axis=1)
        if found.precision is None:
            own = both[:, :, asset]
        else:
            own = np.vecdot(both, found.precision[:, None, asset])
        own = own * found.total
        return beta_slopes(own[:, 0], own[:, 1:], params, intercept=self._intercept)

    def dispersion(self, params: Floats, inputs: Inputs, weights: Floats) -> float:
        if self._gls:
            return 1.0
        found = self._summary(weights)
        errors = found.means - params @ self._loadings(inputs)[0]
        squares = (self._spread(found) + errors[:, :, None]) ** 2
        return float(np.average(squares[0].mean(axis=0), weights=weights[0]))

    def diagnose(self, params: Floats, inputs: Inputs, weights: Floats) -> str | None:
        if self._gls:
            covariance = outer_products(self._spread(self._summary(weights)), weights)[0]
            assets = [name.removesuffix(".betas") for name in self.needs]
            if columns := dependent_columns(covariance, assets):
                return f"GLS weights need returns that are not collinear: {columns}. Drop an asset."
        return super().diagnose(params, inputs, weights)

    def _spread(self, found: Summary) -> Floats:
        """(B, assets, n): each row's effect on the means, times the total weight."""
        shift = (found.means - self._centre)[:, :, None]
        return (self._deviations - shift * self._present) / found.shares[:, :, None]

    @np.errstate(all="ignore")
    def _summary(self, weights: Floats) -> Summary:
        # The sandwich asks once for each asset, with the same weights.
        if (last := self._last) is not None and np.array_equal(last.weights, weights):
            return last
        total = weights.sum(axis=1, keepdims=True)
        own = np.vecdot(weights[:, None], self._present)
        shift = np.vecdot(weights[:, None], self._deviations) / np.where(own > 0, own, np.nan)
        precision = None
        if self._gls:
            products = outer_products(self._deviations[None], weights, len(weights))
            precision = inverted(products / total[:, :, None] - shift[:, :, None] * shift[:, None])
        self._last = last = Summary(
            weights.copy(), total, own / total, self._centre + shift, precision
        )
        return last
