"""Weighted ranks as probability transforms, and how they answer to small changes.

With W the weight of all values up to and including z[t], and w that of the values equal to it,

    u[t] = (W - w / 2 + 1 / 2) / (sum of all weights + 1).

Negative weights can make this fall, or leave (0, 1). So u is the mean of its running maximum from
the left and its running minimum from the right, kept within the range that other weights allow.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.compiled.batches import row_of
from stageboot.compiled.jit import kernel
from stageboot.lazy import special
from stageboot.memo import memo

_KNOTS = 16
_PROBE = 1e-4  # The largest relative change in a tail probability.


class Ranks:
    """Of each row of `values` (B, n), under weights (B or 1, n), as signed log tails."""

    def __init__(self, values: Floats, weights: Floats | None) -> None:
        self.values, self.n = values, values.shape[1]
        self.weights = np.ones((1, self.n)) if weights is None else np.ascontiguousarray(weights)
        self.order = np.argsort(values, axis=1)
        self.u = np.empty(values.shape)
        _fill(np.ascontiguousarray(values), self.order, self.weights, np.empty(self.n), self.u)
        self.tails = _tails(self.u)

    def near(self, values: Floats) -> Floats:
        """The transforms of values a tiny step away, as if the sample were infinite.

        True ranks would stay put or jump. Here u moves by the density, times the part of a value's
        change that its neighbours do not share.
        """
        change = values - self.values
        for line in self._lines:  # Exactly, since heavy tails leave no near neighbours.
            change -= line * np.vecdot(self._sizes * line, change)[:, None]
        sums = np.add.reduceat(self._sorted(self._sizes * change), self._knots[:-1], axis=1)
        shared = np.take_along_axis(sums / self._masses, self._bins, axis=1)
        return _tails(self.u + self._density * (change - shared))

    def probes(self) -> Iterator[tuple[Floats, Floats, Floats]]:
        """For orthonormal patterns (B, n) that are smooth in the rank: the pattern, a tiny step
        (B, 1), and the transforms once the weights have gained the step times the pattern."""
        total, room = self.weights.sum(axis=1, keepdims=True) + 1, np.minimum(self.u, 1 - self.u)
        for pattern in _patterns(self.n):
            slope = (np.cumsum(pattern) - pattern / 2)[self._places] / total
            step = _PROBE / np.abs(slope / room).max(axis=1, keepdims=True)
            yield pattern[self._places], step, _tails(self.u + step * slope)

    def _sorted(self, x: Floats) -> Floats:
        return np.take_along_axis(x, self.order, axis=1)

    @memo
    def _places(self) -> Ints:
        places = np.empty_like(self.order)
        np.put_along_axis(places, self.order, np.arange(self.n), axis=1)
        return places

    @memo
    def _knots(self) -> Ints:
        return _knots(self.n)

    @memo
    def _bins(self) -> Ints:
        return np.searchsorted(self._knots[1:-1], np.arange(self.n), side="right")[self._places]

    @memo
    def _sizes(self) -> Floats:
        """Weights for local averages, which must not be negative."""
        return np.abs(np.broadcast_to(self.weights, self.values.shape))

    @memo
    def _masses(self) -> Floats:
        masses = np.add.reduceat(self._sorted(self._sizes), self._knots[:-1], axis=1)
        return np.where(masses > 0, masses, 1.0)

    @memo
    def _lines(self) -> list[Floats]:
        """A constant and the centred values, each with a weighted sum of squares of 1."""
        total = self._sizes.sum(axis=1, keepdims=True)
        centred = self.values - np.vecdot(self._sizes, self.values)[:, None] / total
        spread = np.vecdot(self._sizes * centred, centred)[:, None]
        return [1 / np.sqrt(total), centred / np.sqrt(spread)]

    @memo
    def _density(self) -> Floats:
        """From the slope of the normal scores between knots, where it is nearly constant."""
        scores, at = special.ndtri(self.u), self.order[:, self._knots]
        rise, run = (np.diff(np.take_along_axis(x, at, axis=1)) for x in (scores, self.values))
        slopes = np.take_along_axis(rise / np.where(run > 0, run, np.inf), self._bins, axis=1)
        return np.asarray(slopes * np.exp(-0.5 * scores * scores) / math.sqrt(2 * math.pi))


def _tails(u: Floats) -> Floats:
    return np.copysign(np.log(np.minimum(u, 1 - u)), u - 0.5)


def _knots(n: int) -> Ints:
    """Places in the sorted sample, evenly spaced in normal scores: the tails matter most."""
    scores = np.linspace(-1, 1, _KNOTS) * special.ndtri(n / (n + 1))
    return np.unique(np.rint(special.ndtr(scores) * (n + 1)).astype(np.int64) - 1)


@lru_cache(maxsize=4)
def _patterns(n: int) -> list[Floats]:
    """An orthonormal basis of the broken lines in the normal score that add up to zero."""
    scores, knots = special.ndtri(np.arange(1, n + 1) / (n + 1)), _knots(n)
    basis = [np.full(n, 1 / math.sqrt(n))]
    for peak in np.eye(len(knots))[1:]:
        hat = np.interp(scores, scores[knots], peak)
        for other in basis:  # Not by LAPACK, whose last bits may depend on its threads.
            hat -= other * (other * hat).sum()
        basis.append(hat / math.sqrt((hat * hat).sum()))
    return basis[1:]


@kernel("f2 i2 f2 F1 F2")
def _fill(values: Floats, order: Ints, weights: Floats, below: Floats, u: Floats) -> None:
    n = below.size
    for b in range(len(values)):
        z, at, own = values[b], order[b], weights[row_of(weights, b)]
        total, first, highest = 0.0, 0, -math.inf
        while first < n:
            tied, stop = own[at[first]], first + 1
            while stop < n and z[at[stop]] == z[at[first]]:
                tied += own[at[stop]]
                stop += 1
            highest = max(highest, total + 0.5 * tied)
            for place in range(first, stop):
                below[place], u[b, at[place]] = total + 0.5 * tied, highest
            total, first = total + tied, stop
        usable = total > 0.0 and math.isfinite(z[at[0]] + z[at[n - 1]])  # NaN is sorted last.
        lowest, scale = math.inf, 1.0 / (total + 1.0) if usable else math.nan
        for place in range(n - 1, -1, -1):
            lowest = min(lowest, below[place])
            middle = 0.5 * (u[b, at[place]] + lowest)
            u[b, at[place]] = (min(max(middle, 0.0), total) + 0.5) * scale
