"""The stage that estimates the correlation target."""

from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from stageboot.arrays import Floats, Ints
from stageboot.estimation.linear_kernels import outer_products
from stageboot.estimation.stage import Derivatives, Effort, Inputs, Reaction, Solved, Stage
from stageboot.estimation.status import CONVERGED, FAILED
from stageboot.memo import memo
from stageboot.models.margins.margin import MarginParts


class Target(Stage):
    """The weighted mean of z z' for standardised residuals z, which it hands on as (B, N, n).

    Its parameters are the lower triangle, row by row. The diagonal is near 1 but is estimated
    too, which keeps the matrix positive definite. If `negative`, the same for min(z, 0) follows.
    """

    name = "target"
    iterates, has_diagonal_hessian = False, True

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
        products = [x[:, self.pairs[0]] * x[:, self.pairs[1]] for x in self.parts(z)]
        errors = np.concatenate(products, axis=1) if self.negative else products[0]
        errors -= params[:, :, None]
        value = -0.5 * np.vecdot(weights, np.einsum("bkt,bkt->bt", errors, errors))
        # Windows on one line stand for a multiple of the identity, which could fill the memory.
        line = np.zeros((len(params), 2 * (k := params.shape[1]) - 1))
        line[:, k - 1] = -weights.sum(axis=1)
        hessian = sliding_window_view(line, k, axis=1)[:, ::-1]
        gradient = self.gradient(params, inputs, weights)
        return Derivatives(value, gradient, hessian, errors if scores else None)

    def gradient(self, params: Floats, inputs: Inputs, weights: Floats) -> Floats:
        sums = self._sums(self.output(params, inputs), weights)
        return sums - weights.sum(axis=1, keepdims=True) * params

    def reaction(self, at: Solved, weights: Floats) -> Reaction:
        return _TargetReaction(at, weights)

    def output(self, params: Floats, inputs: Inputs) -> Floats:
        return np.stack([*map(self.read, self.margins, inputs)], axis=1)

    def read(self, margin: MarginParts, last: Solved) -> Floats:
        """One series' z (B, n)."""
        return margin.residuals(last)

    def changed(self, at: Solved, moved: Solved) -> Iterator[tuple[int, Floats]]:
        """The place and the new z of each series whose margin has moved."""
        for place, (before, after) in enumerate(zip(at.inputs, moved.inputs, strict=True)):
            if after is not before:
                yield place, self.read(self.margins[place], after)

    def _sums(self, z: Floats, weights: Floats) -> Floats:
        return np.hstack([outer_products(x, weights)[:, *self.pairs] for x in self.parts(z)])

    def parts(self, z: Floats) -> list[Floats]:
        """What each target is the mean product of."""
        return [z, np.minimum(z, 0.0)] if self.negative else [z]


class _TargetReaction(Reaction):
    """A series moves only its own row and column of each target."""

    def gradient(self, moved: Solved) -> Floats:
        target, found = cast(Target, self.at.stage), np.zeros(self.at.params.shape)
        places = target.matrix(np.arange(float(target.size))).astype(np.int64)
        for series, z in target.changed(self.at, moved):
            for part, (old, new) in enumerate(zip(self._parts, target.parts(z), strict=True)):
                change = np.vecdot(old, (self.weights * (new - old[:, series]))[:, None])
                change[:, series] *= 2
                found[:, part * target.size + places[series]] += change
        return found

    @memo
    def _parts(self) -> list[Floats]:
        return cast(Target, self.at.stage).parts(self.at.output)
