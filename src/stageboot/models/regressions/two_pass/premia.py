"""The second pass: the cross-sectional regression of returns on betas."""

from collections.abc import Sequence

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.compiled.linalg import solve_each
from stageboot.estimation.singular import dependent_columns
from stageboot.estimation.stage import Derivatives, Effort, Inputs, Stage
from stageboot.estimation.status import CONVERGED, FAILED


class Premia(Stage):
    """Maximises -sum(w |R[t] - B lambda|^2) / 2, for returns R (assets, n) and loadings B."""

    name = "premia"
    iterates = False

    def __init__(
        self, terms: Sequence[str], first: Sequence[Stage], returns: Floats, *, intercept: bool
    ) -> None:
        self.parameters = tuple(f"premium.{term}" for term in terms)
        self.needs = tuple(stage.name for stage in first)
        self.upper = np.full(len(terms), np.inf)
        self.lower = -self.upper
        # A premium has the units of a return divided by those of a beta.
        size, *betas = np.max([stage.typical for stage in first], axis=0)
        self.typical = size / np.array([1.0, *betas][not intercept :])
        self._returns, self._intercept = returns, intercept

    def solve(
        self, start: Floats, inputs: Inputs, weights: Floats, effort: Effort, drift: Floats
    ) -> tuple[Floats, Ints]:
        loadings = self._loadings(inputs)
        totals = np.vecdot(weights[:, None], self._returns)
        estimates = np.vecdot(loadings, totals[:, None]) - drift
        solve_each(_information(loadings, weights), estimates)
        return estimates, np.where(np.isnan(estimates).any(axis=1), FAILED, CONVERGED)

    def derivatives(
        self, params: Floats, inputs: Inputs, weights: Floats, *, scores: bool = False
    ) -> Derivatives:
        loadings = self._loadings(inputs)
        errors = self._returns - (params[:, :, None] * loadings).sum(axis=1)[:, :, None]
        value = -0.5 * np.vecdot(weights, (errors * errors).sum(axis=1))
        gradient = np.vecdot(loadings, np.vecdot(weights[:, None], errors)[:, None])
        terms = loadings @ errors if scores else None
        return Derivatives(value, gradient, -_information(loadings, weights), terms)

    def cross_hessian(
        self, params: Floats, inputs: Inputs, weights: Floats, earlier: str
    ) -> Floats:
        asset = self.needs.index(earlier)
        own = self._loadings([inputs[asset]])[:, :, 0]
        total = weights.sum(axis=1)
        # The asset's pricing error: it vanishes only if the factor model is true.
        error = np.vecdot(weights, self._returns[asset]) - total * np.vecdot(own, params)
        return beta_slopes(error, total[:, None] * own, params, intercept=self._intercept)

    def dispersion(self, params: Floats, inputs: Inputs, weights: Floats) -> float:
        value = self.derivatives(params, inputs, weights).value[0]
        return float(-2 * value / (weights.sum() * len(self._returns)))

    def diagnose(self, params: Floats, inputs: Inputs, weights: Floats) -> str | None:
        information = _information(self._loadings(inputs), weights)[0]
        if columns := dependent_columns(information, self.parameters):
            return f"the assets' betas are collinear for {columns}. Add assets, or drop a factor."
        return None

    def _loadings(self, inputs: Inputs) -> Floats:
        """(B, k, assets): the betas, after a row of ones if there is an intercept."""
        found = np.stack([one.params for one in inputs], axis=2)
        found[:, 0] = 1.0
        return np.ascontiguousarray(found[:, not self._intercept :])


def beta_slopes(error: Floats, loadings: Floats, params: Floats, *, intercept: bool) -> Floats:
    """The gradient's derivative in one asset's first pass.

    Its pricing error (B,) and its loadings (B, k) come multiplied by their weight.
    """
    block = error[:, None, None] * np.eye(params.shape[1])
    block -= loadings[:, :, None] * params[:, None, :]
    # The first pass's own intercept has no effect.
    return np.concatenate([np.zeros((*params.shape, 1)), block[:, :, intercept:]], axis=2)


def _information(loadings: Floats, weights: Floats) -> Floats:
    return weights.sum(axis=1)[:, None, None] * np.vecdot(loadings[:, :, None], loadings[:, None])
