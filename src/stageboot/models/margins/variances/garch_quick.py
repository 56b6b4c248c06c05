"""ARCH, GARCH and GJR without MA terms or variance regressors, which need no general recursion.

They are linear in the variance, so `garch_kernels` can work on eight stretches of one sample at
once, with derivatives collected by hand.
"""

from copy import copy
from functools import cached_property

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.compiled.packs import LANES
from stageboot.estimation.linear_kernels import outer_products
from stageboot.estimation.newton_stage import NewtonStage
from stageboot.estimation.stage import Derivatives, Effort, Inputs
from stageboot.models.margins.variances.base import Variance
from stageboot.models.margins.variances.garch_kernels import filter_variance, quasi_likelihood

TERMS = ("omega", "alpha", "gamma", "beta")
_ALPHA, _GAMMA = -3, -2  # Their places among GJR's parameters.


class QuickGarch(NewtonStage):
    """The likelihood and the filter of a `Variance`, by other means."""

    skips_zero_weights, interleaves = False, True

    def __init__(self, of: Variance) -> None:
        self.parameters, self.lower, self.upper = of.parameters, of.lower, of.upper
        self.joint, self.mean, self.own = of.joint, of.mean.linear, list(of.coefficients)
        self.objective = quasi_likelihood(of.means, "gamma" in self.own, "beta" in self.own)

    def rows(self, inputs: Inputs) -> Floats:
        return self.mean.rows(()) if self.joint else inputs[0].output[:, None]

    def constants(self, inputs: Inputs) -> Floats:
        if self.joint:
            return self._summary
        roots = np.zeros((len(inputs[0].output), LANES))
        roots[:, 0] = np.sqrt(_mean_square(inputs[0].output))
        return roots

    @cached_property
    def _summary(self) -> Floats:
        """A few pseudo-observations that have the data's mean cross-products; padded to jets."""
        rows = self.mean.rows(())[0]
        products = np.einsum("it,jt->ij", rows, rows) / rows.shape[1]
        sizes = np.sqrt(np.diag(products)) + np.finfo(float).tiny ** 0.5
        roots, axes = np.linalg.eigh(products / np.outer(sizes, sizes))
        summary = np.zeros((len(rows), (len(rows) + LANES - 1) // LANES * LANES))
        summary[:, : len(rows)] = sizes[:, None] * axes * np.sqrt(np.maximum(roots, 0))
        return summary.reshape(1, -1)

    def filter(self, params: Floats, residuals: Floats, *, standardize: bool) -> Floats:
        terms, found = np.zeros((len(params), 4)), np.empty(residuals.shape)
        terms[:, [*map(TERMS.index, self.own)]] = params[:, -len(self.own) :]
        filter_variance(residuals, terms, _mean_square(residuals), standardize, found)
        return found


class QuickGjr(QuickGarch):
    """The kernel takes alpha + gamma in gamma's place, so that the search stays in a box."""

    def solve(
        self, start: Floats, inputs: Inputs, weights: Floats, effort: Effort, drift: Floats
    ) -> tuple[Floats, Ints]:
        boxed, drift = copy(self), drift.copy()
        boxed.lower = self.lower.copy()
        boxed.lower[_GAMMA] = 0.0
        drift[_ALPHA] -= drift[_GAMMA]
        found, status = NewtonStage.solve(boxed, _summed(start), inputs, weights, effort, drift)
        found[:, _GAMMA] -= found[:, _ALPHA]
        return found, status

    def derivatives(
        self, params: Floats, inputs: Inputs, weights: Floats, *, scores: bool = False
    ) -> Derivatives:
        found = super().derivatives(_summed(params), inputs, weights, scores=scores)
        for part in (found.gradient, found.hessian, found.hessian.swapaxes(1, 2), found.scores):
            if part is not None:
                part[:, _ALPHA] += part[:, _GAMMA]
        return found


def _summed(params: Floats) -> Floats:
    summed = params.copy()
    summed[..., _GAMMA] += params[..., _ALPHA]
    return summed


def _mean_square(residuals: Floats) -> Floats:
    n = residuals.shape[1]
    return outer_products(residuals[:, None], np.full((1, n), 1 / n))[:, 0, 0]
