"""A scheme at one sample size and length: it draws units, and a unit is a row of weights.

A replicate's weights are the sum of its units' rows, and add up to about n.
"""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.errors import InputError
from stageboot.longrun.smoothing import smooth
from stageboot.longrun.windows import HAC_KERNELS, induced_lag_weights
from stageboot.resampling import kernels

_COLUMNS_IN_CACHE = 32


class Draw(NamedTuple):
    """The units of B replicates: where each starts (B, m), and its length (B or 1, m).

    A window "starts" at its centre and has length 1. Unused places have length 0.
    """

    starts: Ints
    lengths: Ints


class Resampler(ABC):
    n: int
    pool: int
    """How many different units there are."""
    count: int
    """How many a replicate draws; for stationary blocks, on average."""
    rescale = 1.0
    """The factor on deviations that makes up for drawing other than the natural count."""
    probabilities: Floats | None = None
    unit_weight: float
    """The sum of the weights in one whole unit."""
    signed = False
    """Whether some weights are negative."""

    _lengths: Ints
    _cumulative: Floats = np.empty(0)
    _guide: Ints = np.empty(0, dtype=np.int64)

    def with_probabilities(self, probabilities: Floats) -> Self:
        """The same scheme, drawing each unit of the pool with its own probability."""
        if probabilities.shape != (self.pool,) or not probabilities.min() >= 0:
            raise InputError(f"this scheme needs {self.pool} probabilities, none of them negative.")
        other = copy.copy(self)
        cumulative = np.cumsum(probabilities)
        other.probabilities = probabilities / cumulative[-1]
        other._cumulative = cumulative / cumulative[-1]
        # A power of two, so that the grid is exact; and fine, so that searches end at once.
        grid = np.arange(size := 4 << self.pool.bit_length()) / size
        other._guide = np.searchsorted(other._cumulative, grid, side="right")
        return other

    def draw(self, seed: int, replicates: Ints, attempt: int = 0) -> Draw:
        lengths = self._draw_lengths(seed, replicates, attempt)
        starts = np.empty((len(replicates), lengths.shape[1]), dtype=np.int64)
        chances = self._cumulative, self._guide
        kernels.draw_starts(seed, replicates, attempt, self.pool, *chances, starts)
        return Draw(starts, lengths)

    def totaller(self, terms: Floats) -> Callable[[Draw], Floats]:
        """A function that gives `weights(draw) @ terms` in time m, not n, for (n, k) terms."""
        firsts = range(0, terms.shape[1], _COLUMNS_IN_CACHE)
        strips = [self.running_sums(terms[:, i : i + _COLUMNS_IN_CACHE]) for i in firsts]

        def totals(draw: Draw) -> Floats:
            parts = [np.empty((len(draw.starts), running.shape[1])) for running in strips]
            for running, found in zip(strips, parts, strict=True):
                kernels.total_blocks(*draw, running, found)
            return parts[0] if len(parts) == 1 else np.hstack(parts)

        return totals

    def running_sums(self, terms: Floats) -> Floats:
        """Rows such that a unit's weighted sum is row start + length less row start."""
        stepped = self._per_step(terms)
        running = np.zeros((len(stepped) + 1, terms.shape[1]))
        np.cumsum(stepped, axis=0, out=running[1:])
        return running

    def _draw_lengths(self, seed: int, replicates: Ints, attempt: int) -> Ints:
        return self._lengths

    def unit_starts(self) -> Ints:
        """Where each unit of the pool starts."""
        return np.arange(self.pool)

    def chances(self) -> Floats:
        """The probability of drawing each unit of the pool."""
        uniform = self.probabilities is None
        return np.full(self.pool, 1 / self.pool) if uniform else np.asarray(self.probabilities)

    @abstractmethod
    def _per_step(self, terms: Floats) -> Floats:
        """Rows such that a unit's sum is that of `length` rows from its `start`."""

    @abstractmethod
    def weights(self, draw: Draw) -> Floats:
        """(B, n)."""

    @abstractmethod
    def unit_sums(self, draw: Draw, terms: Floats) -> Floats:
        """Each drawn unit's weighted sum (B, k, m) of terms (B or 1, k, n)."""

    @abstractmethod
    def pool_sums(self, terms: Floats) -> Floats:
        """The weighted sum (pool, k) of (n, k) terms over each whole unit that can be drawn."""

    @abstractmethod
    def mean_weights(self) -> Floats:
        """The expectation (n,) of a replicate's weights."""

    @abstractmethod
    def lag_weights(self) -> Floats:
        """The weights of the HAC estimate that the bootstrap variance of a mean approaches."""


class Blocks(Resampler):
    """Blocks of one length. Without a `count`, the last is cut short so that they cover n."""

    def __init__(self, n: int, length: int, *, wraps: bool, count: int | None = None) -> None:
        self.n, self.length, self.wraps = n, length, wraps
        self.pool = n if wraps else n - length + 1
        self.count = count or math.ceil(n / length)
        self._lengths = np.full((1, self.count), length)
        if count is None:
            self._lengths[0, -1] = n - (self.count - 1) * length
        self._height = n / int(self._lengths.sum())
        self.rescale, self.unit_weight = self._height**-0.5, self._height * length

    def weights(self, draw: Draw) -> Floats:
        weights = np.empty((len(draw.starts), self.n))
        kernels.fill_blocks(*draw, self._height, weights)
        return weights

    def unit_sums(self, draw: Draw, terms: Floats) -> Floats:
        sums = np.empty((len(draw.starts), terms.shape[1], draw.starts.shape[1]))
        running = np.zeros((terms.shape[1], self.n + 1))
        kernels.sum_blocks(*draw, self._height, terms, running, sums)
        return sums

    def pool_sums(self, terms: Floats) -> Floats:
        return self.totaller(terms)(Draw(self.unit_starts()[:, None], np.array([[self.length]])))

    def mean_weights(self) -> Floats:
        times_covered = (self._lengths > np.arange(self.length)[:, None]).sum(axis=1)
        covered = np.convolve(self.chances(), self._height * times_covered)
        covered[: len(covered) - self.n] += covered[self.n :]
        return covered[: self.n]

    def lag_weights(self) -> Floats:
        return HAC_KERNELS["bartlett"].lag_weights(self.length, self.n)

    def _per_step(self, terms: Floats) -> Floats:
        return self._height * (np.vstack([terms, terms[: self.length]]) if self.wraps else terms)


class DisjointBlocks(Blocks):
    """The sample cut into whole blocks (Carlstein, 1986). Rows after the last are never drawn."""

    def __init__(self, n: int, length: int, count: int | None = None) -> None:
        super().__init__(n, length, wraps=False, count=count or n // length)
        self.pool = n // length

    def draw(self, seed: int, replicates: Ints, attempt: int = 0) -> Draw:
        numbers, lengths = super().draw(seed, replicates, attempt)
        return Draw(numbers * self.length, lengths)

    def unit_starts(self) -> Ints:
        return np.arange(self.pool) * self.length

    def mean_weights(self) -> Floats:
        covered = np.repeat(self._height * self.count * self.chances(), self.length)
        return np.pad(covered, (0, self.n - len(covered)))


class GeometricBlocks(Blocks):
    """Wrapping blocks of random length (Politis and Romano, 1994)."""

    def __init__(self, n: int, mean_length: float) -> None:
        super().__init__(n, n, wraps=True)
        self.mean_length = mean_length
        self.count = math.ceil(n / mean_length)

    def pool_sums(self, terms: Floats) -> Floats:
        raise InputError(
            "stationary blocks have random lengths, so there is no fixed set of units to give "
            "probabilities to. Use moving, circular or kernel blocks."
        )

    def mean_weights(self) -> Floats:
        return np.ones(self.n)

    def lag_weights(self) -> Floats:
        lags = np.arange(min(self.n, math.ceil(40 * self.mean_length)))
        return (1 - lags / self.n) * (1 - 1 / self.mean_length) ** lags

    def _draw_lengths(self, seed: int, replicates: Ints, attempt: int) -> Ints:
        width = self.count + 4 * math.isqrt(self.count)
        while True:
            lengths = np.zeros((len(replicates), width), dtype=np.int64)
            needed = kernels.draw_lengths(
                seed, replicates, attempt, self.n, float(self.mean_length), lengths
            )
            if needed <= width:
                return lengths
            width = needed


class Windows(Resampler):
    """A kernel's window around each observation, cut off at the ends of the sample."""

    def __init__(self, n: int, window: Floats, count: int | None = None) -> None:
        self.n = self.pool = n
        natural = n * (window**2).sum() / window.sum() ** 2
        self.count = count or max(round(natural), 2)
        self.rescale = math.sqrt(self.count / natural)
        self.signed = bool(window.min() < 0)
        self.unit_weight = n / self.count
        self.window = window * (self.unit_weight / window.sum())
        self._lengths = np.ones((1, self.count), dtype=np.int64)
        # Window by window costs count * width; beyond this, one FFT for each replicate is cheaper.
        self._direct = self.count * min(len(window), n) < 150 * n + 100_000

    def weights(self, draw: Draw) -> Floats:
        weights = np.zeros((len(draw.starts), self.n))
        if self._direct:
            kernels.add_windows(draw.starts, self.window, weights)
        else:
            for row, centres in zip(weights, draw.starts, strict=True):
                counts = np.bincount(centres, minlength=self.n).astype(float)
                row[:] = self.pool_sums(counts[:, None])[:, 0]
        return weights

    def unit_sums(self, draw: Draw, terms: Floats) -> Floats:
        sums = np.empty((len(draw.starts), terms.shape[1], self.count))
        if self._direct:
            kernels.sum_windows(draw.starts, self.window, terms, sums)
            return sums
        for b, centres in enumerate(draw.starts):
            if b < len(terms):
                pooled = self.pool_sums(terms[b].T)
            sums[b] = pooled[centres].T
        return sums

    def pool_sums(self, terms: Floats) -> Floats:
        return smooth(terms, self.window)

    def mean_weights(self) -> Floats:
        return self.count * self.pool_sums(self.chances()[:, None])[:, 0]

    def lag_weights(self) -> Floats:
        return induced_lag_weights(self.window, self.n)

    def _per_step(self, terms: Floats) -> Floats:
        return self.pool_sums(terms)
