"""A statistic along one quantity, with the other parameters fixed or minimised out; and its sets.

A grid finds the pieces of a set, and a root finder their ends. A piece that falls between two
points of the grid, or a minimum that no neighbour leads to, can be missed.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from stageboot.arrays import Bools, Floats, Ints
from stageboot.estimation.quantities import Function
from stageboot.inference.moving_average.sets import ConfidenceSet, End
from stageboot.inference.moving_average.surfaces import Surface

# Distances from the estimate in standard errors. A set that holds the last is unbounded.
_REACH = np.concatenate([np.arange(0.0, 6, 0.4), 6 * 1.25 ** np.arange(10), np.logspace(2, 6, 5)])
# A model is often undefined on a bound, so the search stops this many standard errors short.
_SHORT_OF_BOUND = np.array([1e-3, 1e-2, 1e-1])
_SHORT_STEPS = 5

# Differences in the statistic: one that counts as a gain, one that no root should leave, and the
# height above the minimum at which a solution is too poor to start from.
_BETTER = 1e-3
_JUMP = 0.05
_WORTH_HANDING_ON = 20.0

Height = Callable[[Floats], Floats]
Bounds = tuple[float, float]
Bracket = tuple[int, int, int]
"""A threshold's number, a place on the grid inside its set, and the next one outside."""


class Track(NamedTuple):
    """Parameters (G, p) at which a quantity has G given values, and the statistic there.

    The statistic is NaN where there are none. Unless `settled`, it only bounds the minimum.
    """

    points: Floats
    heights: Floats
    settled: Bools


class Threshold(NamedTuple):
    """The set where sign * statistic <= height, and the Monte Carlo error of that height."""

    height: float
    error: float
    sign: float = 1.0


class Section(ABC):
    """`height` is the surface's own, or its signed root."""

    _tolerances: Mapping[str, float] = MappingProxyType({"xatol": 1e-9, "fatol": 1e-8})

    def __init__(
        self, surface: Surface, height: Height, centre: float, scale: float, bounds: Bounds
    ) -> None:
        self.surface, self.height = surface, height
        self.centre, self.scale, self.bounds = centre, scale, bounds

    @abstractmethod
    def solve(self, values: Floats, starts: Floats) -> Track: ...

    @cached_property
    def grid(self) -> Floats:
        least, most = self.bounds
        margins = _SHORT_OF_BOUND * min(self.scale, most - least)
        parts = [self.centre - self.scale * _REACH, self.centre + self.scale * _REACH]
        parts += [least + margins, most - margins]
        if math.isfinite(most - least):
            parts.append(np.linspace(least, most, 21))
        values = np.concatenate(parts)
        within = (values >= least + margins[0]) & (values <= most - margins[0])
        steps = np.round((values[within & np.isfinite(values)] - self.centre) / self.scale, 9)
        return self.centre + self.scale * np.union1d(steps, 0.0)

    @cached_property
    def path(self) -> Track:
        """The solutions on the grid."""
        return self.solve(self.grid, np.tile(self.surface.centre, (len(self.grid), 1)))

    def at(self, values: Floats) -> Track:
        """The solutions elsewhere, from the lower of the two nearest on the grid."""
        above = np.clip(np.searchsorted(self.grid, values), 1, len(self.grid) - 1)
        heights = np.nan_to_num(self.path.heights, nan=np.inf)
        return self.solve(values, self.path.points[above - (heights[above - 1] <= heights[above])])

    def below(self, thresholds: Sequence[Threshold]) -> list[ConfidenceSet]:
        """The set under each threshold. All their ends are found together."""
        while True:
            runs = [self._runs(threshold) for threshold in thresholds]
            brackets = [
                (number, inner, outer)
                for number, found in enumerate(runs)
                for first, last in found
                for inner, outer in ((first, first - 1), (last, last + 1))
                if 0 <= outer < len(self.grid)
            ]
            if not self._improve_outside(brackets):
                break
        ends = dict(zip(brackets, self._crossings(brackets, thresholds), strict=True))
        edges = [End(bound, "bound" if math.isfinite(bound) else "open") for bound in self.bounds]
        # Without a minimum at the estimate's own value, nothing shows that a set is empty.
        absent = "empty" if self.path.settled[self._middle] else "failed"
        return [
            ConfidenceSet(
                tuple(
                    (
                        ends.get((number, first, first - 1), edges[0]),
                        ends.get((number, last, last + 1), edges[1]),
                    )
                    for first, last in found
                ),
                absent,
            )
            for number, found in enumerate(runs)
        ]

    def _improve_outside(self, brackets: list[Bracket]) -> bool:
        """Look for lower solutions just outside the sets. Returns whether any was found."""
        return False

    @property
    def _middle(self) -> int:
        return int(np.searchsorted(self.grid, self.centre))

    def _runs(self, threshold: Threshold) -> list[tuple[int, int]]:
        """The first and last place of each stretch of the grid that lies in the set."""
        inside = threshold.sign * self.path.heights <= threshold.height
        changes = np.flatnonzero(np.diff(inside, prepend=False, append=False))
        runs = [(int(first), int(stop) - 1) for first, stop in changes.reshape(-1, 2)]
        if self.surface.local:
            return [run for run in runs if run[0] <= self._middle <= run[1]]
        return runs

    def _crossings(self, brackets: list[Bracket], thresholds: Sequence[Threshold]) -> list[End]:
        """Where the statistic meets its threshold, between an inner and an outer place."""
        from scipy.optimize.elementwise import find_root

        if not brackets:
            return []
        numbers, inner, outer = np.array(brackets).T
        heights, errors, signs = np.array(thresholds)[numbers].T
        within, beyond = self.grid[inner], self.grid[outer]
        starts = self.path.points[inner]
        outside = Track(starts.copy(), self.path.heights[outer], self.path.settled[outer])

        def gaps(found: Floats, rows: Ints) -> Floats:
            return np.clip(np.nan_to_num(signs[rows] * found - heights[rows], nan=1e3), -1e3, 1e3)

        def excess(shares: Floats, rows: Ints) -> Floats:
            if np.all(shares == 0) or np.all(shares == 1):
                return gaps(self.path.heights[(outer if shares[0] else inner)[rows]], rows)
            found = self.solve(within[rows] + shares * (beyond - within)[rows], starts[rows])
            gap = gaps(found.heights, rows)
            starts[rows[gap <= 0]] = found.points[gap <= 0]
            for nearest, part in zip(outside, found, strict=True):
                nearest[rows[gap > 0]] = part[gap > 0]
            return gap

        rows = np.arange(len(brackets))
        ends = np.zeros(len(rows)), np.ones(len(rows))
        root = find_root(excess, ends, args=(rows,), tolerances=dict(self._tolerances))
        values = within + root.x * (beyond - within)
        rise = np.abs(self.path.heights[outer] - self.path.heights[inner])
        noise = errors * np.abs(beyond - within) / rise

        def end(row: int) -> End:
            if root.success[row] and outside.settled[row]:
                if abs(root.f_x[row]) < _JUMP:
                    return End(float(values[row]), "crossing", float(noise[row]))
                if np.isnan(outside.heights[row]):
                    return End(float(values[row]), "bound")  # The edge of the model's domain.
            return End(float(within[row]), "failed")

        return [end(row) for row in range(len(rows))]


class Slice(Section):
    """One parameter moves, and the others stay at their estimates."""

    def __init__(self, surface: Surface, height: Height, index: int) -> None:
        bounds = float(surface.lower[index]), float(surface.upper[index])
        scale = float(surface.information[index, index]) ** -0.5
        super().__init__(surface, height, float(surface.centre[index]), scale, bounds)
        self._index = index

    def solve(self, values: Floats, starts: Floats) -> Track:
        points = np.array(starts)
        points[:, self._index] = values
        return Track(points, self.height(points), np.ones(len(values), dtype=bool))


class Profile(Section):
    """The least statistic among the parameters that give a quantity each value."""

    def __init__(
        self, surface: Surface, height: Height, quantity: Function, bounds: Bounds
    ) -> None:
        centre = float(quantity.value(surface.centre)[0])
        super().__init__(surface, height, centre, float(surface.scales(quantity)[0]), bounds)
        self._quantity = quantity
        # An expansion is cheap to solve, and can cross its threshold very steeply.
        self._tolerances = {"xatol": 1e-10 if surface.local else 1e-4, "fatol": 1e-4}
        self._walked: set[tuple[int, int]] = set()

    def solve(self, values: Floats, starts: Floats, *, near: bool = True) -> Track:
        points, settled = self.surface.minimize(self._quantity, values[:, None], starts, near=near)
        return Track(points, self.height(points), settled)

    @cached_property
    def path(self) -> Track:
        """Each solution also serves its neighbours as a start, for as long as that helps them."""
        starts = np.tile(self.surface.centre, (len(self.grid), 1))
        found = self.solve(self.grid, starts, near=False)
        if self.surface.local or starts.shape[1] == 1:
            return found
        sources = np.arange(len(self.grid))
        ceiling = np.nanmin(found.heights, initial=np.inf) + _WORTH_HANDING_ON
        while (sources := sources[found.heights[sources] < ceiling]).size:
            pairs = np.concatenate([[sources, sources + 1], [sources, sources - 1]], axis=1)
            givers, takers = pairs[:, (pairs[1] >= 0) & (pairs[1] < len(self.grid))]
            sources = _keep_better(
                found, takers, self.solve(self.grid[takers], found.points[givers])
            )
        return found

    def _improve_outside(self, brackets: list[Bracket]) -> bool:
        """Walk out of the set in short steps: a long one can land in another, higher valley."""
        fresh = sorted({bracket[1:] for bracket in brackets} - self._walked)
        if not fresh or len(self.surface.centre) == 1:
            return False
        self._walked.update(fresh)
        inner, outer = np.array(fresh).T
        points = self.path.points[inner]
        for values in np.linspace(self.grid[inner], self.grid[outer], _SHORT_STEPS + 1)[1:]:
            tried = self.solve(values, points)
            points = np.where(np.isnan(tried.points), points, tried.points)
        return _keep_better(self.path, outer, tried).size > 0


def _keep_better(found: Track, places: Ints, tried: Track) -> Ints:
    """Overwrite solutions with lower or surer ones. Returns the places that came out lower."""
    lower = set()
    for place, *solution in zip(places, *tried, strict=True):
        gain = np.nan_to_num(found.heights[place], nan=np.inf) - solution[1]
        if gain > _BETTER or (gain > -_BETTER and solution[2]):
            found.points[place], found.heights[place], found.settled[place] = solution
        if gain > _BETTER:
            lower.add(place)
    return np.array(sorted(lower), dtype=np.int64)
