"""The stage that estimates the correlation target."""

from collections.abc import Sequence

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.estimation.linear_kernels import outer_products
from stageboot.estimation.stage import Derivatives, Effort, Inputs, Stage
from stageboot.estimation.status import CONVERGED, FAILED
from stageboot.models.margins.margin import MarginParts


class Target(Stage):
    """The weighted mean of z z' for standardised residuals z, which it hands on as (B, N, n).

    Its parameters are the lower triangle, row by row. The diagonal is near 1 but is estimated
    too, which keeps the matrix positive definite. If `negative`, the same for min(z, 0) follows.
    """

    name = "target"
    iterates = False

    def __init__(self, margins: Sequence[MarginParts], *, negative: bool = False) -> None:
        self.margins, self.needs = margins, tuple(margin.last for margin in margins)
        self.labels = series = tuple(margin.series for margin in margins)
        self.pairs = np.tril_indices(len(series))
        self.negative, self.size = negative, len(self.pairs[0])
        self.parameters = tuple(
            f"{prefix}.{series[j]}.{series[i]}"
            for prefix in ("target", "target.negative")[: 1 + negative]
            for i, j in zip(*self.pairs, strict=True)
        )
        self.typical = np.ones(len(self.parameters))
        self.upper = np.full(len(self.parameters), np.inf)
        self.lower = -self.upper

    def matrix(self, params: Floats) -> Floats:
        """(..., N, N) from the lower triangles with which `params` (..., k) begin."""
        found = np.empty((*params.shape[:-1], len(self.labels), len(self.labels)))
        found[..., *self.pairs] = found[..., *self.pairs[::-1]] = params[..., : self.size]
        return found

    def solve(
        self, start: Floats, inputs: Inputs, weights: Floats, effort: Effort, drift: Floats
    ) -> tuple[Floats, Ints]:
        total = weights.sum(axis=1, keepdims=True)
        estimates = (self._sums(self.output(start, inputs), weights) - drift) / total
        return estimates, np.where(total[:, 0] > 0, CONVERGED, FAILED)

    def derivatives(
        self, params: Floats, inputs: Inputs, weights: Floats, *, scores: bool = False
    ) -> Derivatives:
        z = self.output(params, inputs)
        products = [x[:, self.pairs[0]] * x[:, self.pairs[1]] for x in self._parts(z)]
        errors = np.concatenate(products, axis=1) if self.negative else products[0]
        errors -= params[:, :, None]
        value = -0.5 * np.vecdot(weights, (errors * errors).sum(axis=1))
        hessian = -weights.sum(axis=1)[:, None, None] * np.eye(params.shape[1])
        gradient = self.gradient(params, inputs, weights)
        return Derivatives(value, gradient, hessian, errors if scores else None)

    def gradient(self, params: Floats, inputs: Inputs, weights: Floats) -> Floats:
        sums = self._sums(self.output(params, inputs), weights)
        return sums - weights.sum(axis=1, keepdims=True) * params

    def output(self, params: Floats, inputs: Inputs) -> Floats:
        pairs = zip(self.margins, inputs, strict=True)
        return np.stack([margin.residuals(last) for margin, last in pairs], axis=1)

    def _sums(self, z: Floats, weights: Floats) -> Floats:
        return np.hstack([outer_products(x, weights)[:, *self.pairs] for x in self._parts(z)])

    def _parts(self, z: Floats) -> list[Floats]:
        return [z, np.minimum(z, 0.0)] if self.negative else [z]
