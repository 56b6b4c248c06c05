"""An expansion as its profiles see it: a valley around the estimates, and what lies past its rim.

A cubic falls without limit in some direction. At a level below the lowest point of the rim, its
region has a closed piece around the estimates. At a higher level that piece spills over, and
nothing parts it from the rest. With the ground past the rim raised to that point, one surface gives
both sets, and has a least value for a search to find.
"""

import math

import numpy as np

from stageboot.arrays import Bools, Floats
from stageboot.estimation.moments.descent import descend
from stageboot.estimation.quantities import Function
from stageboot.inference.moving_average.surfaces import STAGES, Derivatives, Polynomial, Surface

# The rim is sought along rays, which each round draws nearer to the best so far.
_RAYS, _ROUNDS, _NARROWING = 1000, 25, 0.7
# Distances of further starts, as multiples of the target's own distance from the estimates.
_SPREAD = np.geomspace(0.5, 100, 32)


def profiled(surface: Surface) -> Surface:
    """The surface whose least values are the profiles of `surface`."""
    if isinstance(surface, Polynomial) and math.isfinite((basin := Basin(surface)).rim):
        return basin
    return surface


class Basin(Surface):
    local = True
    # Far out a cubic is steep enough to push a search off its target.
    stages = (*STAGES, (1e11, 1e-7))

    @np.errstate(all="ignore")
    def __init__(self, plain: Polynomial) -> None:
        self.centre, self.lower, self.upper = plain.centre, plain.lower, plain.upper
        self.information, self._plain = plain.information, plain
        start, lower, upper = self.centre[None], self.lower[None], self.upper[None]
        self._bottom = descend(lambda x, _: plain.derivatives(x), start, lower, upper, 1e-12, 0)[0]
        self._has_valley = bool(np.isfinite(self._bottom).all())
        self.rim = self._lowest_crest() if self._has_valley else 0.0
        """The level at which the valley spills; without a valley, the statistic's least value."""

    @np.errstate(all="ignore")
    def derivatives(self, theta: Floats) -> Derivatives:
        heights, gradients, hessians = self._plain.derivatives(theta)
        raised = heights < self.rim
        if self._has_valley:
            raised &= self._crests(theta - self._bottom)[0] < 1
        gradients[raised], hessians[raised] = 0.0, 2 * self.information
        return np.where(raised, self.rim, heights), gradients, hessians

    def minimize(
        self, function: Function, targets: Floats, starts: Floats, *, near: bool = False
    ) -> tuple[Floats, Bools]:
        """No descent from the valley need lead past the rim, so scattered starts join each one."""
        count, size = starts.shape
        gaps = (targets - function.value(self.centre)) / self.scales(function)
        moves = np.random.default_rng(0).normal(size=(len(_SPREAD), size)) @ self.axes
        reach = np.outer(_SPREAD, 1 + np.linalg.norm(gaps, axis=1))
        every = np.concatenate([starts[None], self.centre + reach[:, :, None] * moves[:, None]])
        points, settled = super().minimize(
            function, np.tile(targets, (len(every), 1)), every.reshape(-1, size), near=near
        )
        # Of solutions that are as low as each other, one that converged is preferred.
        ranks = np.nan_to_num(self.height(points), nan=np.inf) - 1e-3 * settled
        best = ranks.reshape(-1, count).argmin(axis=0) * count + np.arange(count)
        return points[best], settled[best]

    def _crests(self, moves: Floats) -> tuple[Floats, Floats]:
        """The multiple of each move from the bottom at which the ground turns down, and its height.

        Both are NaN if it never does.
        """
        height, first, second, third = self._plain.along(self._bottom, moves)
        # No move within the bounds falls at first, but for rounding.
        first = np.maximum(first, 0.0)
        root = np.sqrt(second**2 - 3 * first * third)
        at = np.where(second < 0, first / (root - second), (second + root) / (-3 * third))
        at = np.where(np.isfinite(at) & ((second < 0) | (third < 0)), at, np.nan)
        return at, height + at * (first + at * (second + at * third))

    def _lowest_crest(self) -> float:
        """Infinite if there is none within the bounds."""
        rng, best, least = np.random.default_rng(0), self._bottom, math.inf
        spread = np.geomspace(1, 1000, _RAYS)[:, None]
        for _ in range(_ROUNDS):
            scatter = spread * rng.normal(size=(_RAYS, len(best))) @ self.axes
            moves = np.clip(best + scatter, self.lower, self.upper) - self._bottom
            at, heights = self._crests(moves)
            crests = self._bottom + at[:, None] * moves
            within = ((crests >= self.lower) & (crests <= self.upper)).all(axis=1)
            lowest = np.argmin(np.where(within, heights, np.inf))
            if within[lowest] and heights[lowest] < least:
                best, least = crests[lowest], float(heights[lowest])
            if math.isfinite(least):
                spread = spread * _NARROWING
        return least
