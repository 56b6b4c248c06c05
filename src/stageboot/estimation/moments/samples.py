"""What an estimator sees of the moments: the original sample, or a batch of replicates.

Either is a set of units whose sum has mean zero at the true parameters: smoothed observations in
the first case, and drawn blocks or windows, recentred, in the second.
"""

import copy
import math
from abc import ABC, abstractmethod

import numpy as np

from stageboot.arrays import Bools, Floats, Ints
from stageboot.compiled.packs import LANES
from stageboot.estimation.linear_kernels import outer_products
from stageboot.estimation.moments import gel
from stageboot.estimation.moments.function import LinearMoments, Moments, affine
from stageboot.estimation.moments.linear_kernels import fill_unit_variances
from stageboot.estimation.moments.settings import Tilting
from stageboot.longrun.hac import Hac
from stageboot.longrun.smoothing import smooth
from stageboot.memo import memo
from stageboot.resampling.kernels import total_blocks
from stageboot.resampling.resampler import Draw, Resampler

Rows = Ints | slice
"""The replicates that the rows of a batch of parameters belong to."""
ALL = slice(None)


class Sample(ABC):
    moments: Moments
    count = 1
    """How many samples the batch holds."""
    scale = 1.0
    """The factor that takes the units' outer products to the variance of their sum."""
    hac: Hac | None = None
    tilting: Tilting | None = None

    @memo
    def is_linear(self) -> bool:
        return isinstance(self.moments, LinearMoments)

    @abstractmethod
    def tangent(self, params: Floats, rows: Rows = ALL) -> tuple[Floats, Floats]:
        """The sum (B, q) of the units, and its derivatives (B or 1, P, q)."""

    @abstractmethod
    def likelihood(self, params: Floats, rows: Rows = ALL) -> Floats:
        """The function (B,) whose gradient is the sum's first P elements, if the model has one."""

    @abstractmethod
    def units(self, params: Floats, rows: Rows = ALL) -> Floats:
        """(B, q, m)."""

    @abstractmethod
    def unit_slopes(self, params: Floats, rows: Rows = ALL) -> Floats:
        """(B or 1, P, q, m)."""

    @abstractmethod
    def variance(self, params: Floats) -> Floats:
        """An estimate (B, q, q) of the variance of the sum."""

    @property
    def present(self) -> Bools | bool:
        """Which places (B or 1, m) hold a unit."""
        return True


class WholeSample(Sample):
    """The original moments, smoothed by a `window` that adds up to 1, or else with a `hac`.

    With a `tilting`, their variance is taken under its implied probabilities.
    """

    def __init__(
        self,
        moments: Moments,
        window: Floats,
        *,
        centre: bool = False,
        hac: Hac | None = None,
        tilting: Tilting | None = None,
    ) -> None:
        self.moments, self.window, self.centre = moments, window, centre
        self.hac, self.tilting = hac, tilting
        self.scale = 1 / float(window @ window)
        if isinstance(moments, LinearMoments):
            self.terms = self._smoothed(moments.terms[None])
            self._sums = self.terms.sum(axis=3)
        else:
            self._weights = self._smoothed(np.ones((1, moments.n)))

    def of(self, moments: Moments) -> "WholeSample":
        """Other moments, treated alike."""
        return WholeSample(
            moments, self.window, centre=self.centre, hac=self.hac, tilting=self.tilting
        )

    def tangent(self, params: Floats, rows: Rows = ALL) -> tuple[Floats, Floats]:
        if self.is_linear:
            return affine(self._sums, params), self._sums[:, 1:]
        return self.moments.totals(params, np.repeat(self._weights, len(params), axis=0))

    def likelihood(self, params: Floats, rows: Rows = ALL) -> Floats:
        return self.moments.likelihood(params, np.repeat(self._weights, len(params), axis=0))

    def units(self, params: Floats, rows: Rows = ALL) -> Floats:
        if self.is_linear:
            return affine(self.terms, params)
        return self._smoothed(self.moments.values(params))

    def unit_slopes(self, params: Floats, rows: Rows = ALL) -> Floats:
        if self.is_linear:
            return self.terms[:, 1:]
        return self._smoothed(self.moments.jacobian(params))

    def variance(self, params: Floats) -> Floats:
        units = self.units(params)
        if self.hac is not None:
            undefined = np.full((units.shape[1],) * 2, np.nan)
            return np.array(
                [self.hac.estimate(u.T).total if np.isfinite(u).all() else undefined for u in units]
            )
        if self.tilting is not None:
            found = gel.tilt(self.tilting, units)
            chances = np.where(np.isnan(found.value)[:, None], np.nan, found.probabilities())
            return outer_products(units, chances * (self.moments.n * self.scale))
        if self.centre:
            units = units - units.sum(axis=2, keepdims=True) / self.moments.n
        return outer_products(units, np.full((1, self.moments.n), self.scale))

    def _smoothed(self, terms: Floats) -> Floats:
        if len(self.window) > 1:
            terms = smooth(terms.reshape(-1, self.moments.n).T, self.window).T.reshape(terms.shape)
        return np.ascontiguousarray(terms)


def running_sums(moments: LinearMoments, resampler: Resampler) -> Floats:
    """Rows (1 + P, q) such that the sum of a unit's terms is the difference of two.

    Spare rows let a kernel read past the end.
    """
    sums = resampler.running_sums(moments.terms.reshape(-1, moments.n).T)
    running = np.zeros((len(sums) + LANES, *moments.terms.shape[:2]))
    running[: len(sums)] = sums.reshape(-1, *running.shape[1:])
    return running


class World:
    """The bootstrap population of some moments. Linear ones may bring their `running_sums`."""

    def __init__(
        self, moments: Moments, resampler: Resampler, running: Floats | None = None
    ) -> None:
        self.moments, self.resampler = moments, resampler
        if running is None and isinstance(moments, LinearMoments):
            running = running_sums(moments, resampler)
        self._running, self._mean_weights = running, resampler.mean_weights()

    def mean(self, params: Floats) -> Floats:
        """The expectation (q,) of a replicate's sum at parameters (P,)."""
        return np.vecdot(self.moments.values(params[None])[0], self._mean_weights)

    def sample(self, draw: Draw, mean: Floats) -> "DrawnSample":
        if self._running is None:
            return DrawnSample(self, draw, mean)
        return _LinearDrawnSample(self, draw, mean, self._running)


class DrawnSample(Sample):
    """Replicates less a `mean`, which makes true the parameters at which it was taken."""

    def __init__(self, world: World, draw: Draw, mean: Floats) -> None:
        self.world, self.draw, self.mean = world, draw, mean
        self.moments, self.count = world.moments, len(draw.starts)

    def recentred(self, mean: Floats) -> "DrawnSample":
        other = copy.copy(self)
        other.mean = mean
        return other

    @property
    def _mean_per_step(self) -> Floats:
        """Each unit has a share of the mean in proportion to its length."""
        return self.mean / self.draw.lengths[0].sum()

    @memo
    def _weights(self) -> Floats:
        return self.world.resampler.weights(self.draw)

    @property
    def present(self) -> Bools:
        return self.draw.lengths > 0

    def tangent(self, params: Floats, rows: Rows = ALL) -> tuple[Floats, Floats]:
        total, slopes = self.moments.totals(params, self._weights[rows])
        return total - self.mean, slopes

    def likelihood(self, params: Floats, rows: Rows = ALL) -> Floats:
        drift = np.vecdot(params, self.mean[: params.shape[1]])
        return self.moments.likelihood(params, self._weights[rows]) - drift

    def units(self, params: Floats, rows: Rows = ALL) -> Floats:
        draw = self._of(rows)
        sums = self.world.resampler.unit_sums(
            draw, np.ascontiguousarray(self.moments.values(params))
        )
        return sums - self._mean_per_step[:, None] * draw.lengths[:, None]

    def unit_slopes(self, params: Floats, rows: Rows = ALL) -> Floats:
        slopes = np.ascontiguousarray(self.moments.jacobian(params))
        stacked = slopes.reshape(len(params), -1, self.moments.n)
        return self.world.resampler.unit_sums(self._of(rows), stacked).reshape(
            *slopes.shape[:3], -1
        )

    def variance(self, params: Floats) -> Floats:
        return outer_products(self.units(params), np.ones((1, self.draw.starts.shape[1])))

    def _of(self, rows: Rows) -> Draw:
        starts, lengths = self.draw
        return Draw(starts[rows], lengths if len(lengths) == 1 else lengths[rows])


class _LinearDrawnSample(DrawnSample):
    """The same from running sums, in time m and not n."""

    def __init__(self, world: World, draw: Draw, mean: Floats, running: Floats) -> None:
        super().__init__(world, draw, mean)
        self._running, self._sums = running, np.empty((self.count, *running.shape[1:]))
        total_blocks(*draw, running.reshape(len(running), -1), self._sums.reshape(self.count, -1))
        self._slopes = np.ascontiguousarray(self._sums[:, 1:])

    def tangent(self, params: Floats, rows: Rows = ALL) -> tuple[Floats, Floats]:
        return affine(self._sums[rows], params) - self.mean, self._slopes[rows]

    def variance(self, params: Floats) -> Floats:
        q = len(self.mean)
        scratch = np.empty((self.draw.starts.shape[1], LANES * math.ceil(q / LANES)))
        variances = np.empty((self.count, q, q))
        terms = self._running, self._mean_per_step, np.ascontiguousarray(params)
        fill_unit_variances(*self.draw, *terms, scratch, variances)
        return variances
