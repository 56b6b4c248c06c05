"""The statistic that is inverted: the mean of the smoothed moments against their variance."""

import math
from collections.abc import Iterator

import numpy as np

from stageboot.arrays import Floats
from stageboot.estimation.moments.function import Moments
from stageboot.inference.moving_average.options import VarianceAt
from stageboot.inference.moving_average.surfaces import Derivatives, Surface
from stageboot.longrun.smoothing import smooth
from stageboot.longrun.windows import mirrored
from stageboot.resampling.resampler import Resampler, Windows

# On a correlation matrix, this stands in for the generalised inverse where moments are collinear.
# The wide one then takes over, as the other would magnify rounding errors.
_RIDGE, _WIDE_RIDGE = 1e-13, 1e-8
_BATCH_NUMBERS = 2**16


class MomentStatistic(Surface):
    """Q(theta) = m u' inv(Omega) u, for the mean u of the scheme's units at theta (LMS, 7).

    m is the number of independent units that the sample is worth. Omega is the units' mean outer
    product at theta, which keeps Q below m; or their variance at theta, or at the estimates.
    """

    def __init__(
        self, moments: Moments, estimates: Floats, resampler: Resampler, variance_at: VarianceAt
    ) -> None:
        self.centre, self.lower, self.upper = estimates, moments.lower, moments.upper
        self._moments, self._resampler = moments, resampler
        self.worth = float(resampler.n / mirrored(resampler.lag_weights()).sum())
        terms, units = self._units(estimates[None])
        self.units = units[0].T
        """The smoothed moments (pool, q) at the estimates."""
        self._centres = variance_at != "tested"
        centred = units - units.mean(axis=2, keepdims=True)
        is_fixed = variance_at == "estimate"
        self._fixed = self._precision(terms, centred, centred=True) if is_fixed else None

    @property
    def ceiling(self) -> float:
        """About the most that Q can reach, if Omega is not centred."""
        return self.worth

    def height(self, theta: Floats) -> Floats:
        heights = np.empty(len(theta))
        for rows in self._batches(len(theta)):
            _, mean, precision = self._summary(theta[rows])
            heights[rows] = self.worth * np.vecdot(mean, np.matvec(precision, mean))
        return heights

    def signed(self, theta: Floats) -> Floats:
        """The root of Q with the sign of the one moment (LMS, 4)."""
        _, mean, precision = self._summary(theta)
        return mean[:, 0] * np.sqrt(self.worth * precision[:, 0, 0])

    def derivatives(self, theta: Floats) -> Derivatives:
        """The gradient is exact, and the Hessian that of Gauss and Newton."""
        heights, gradients = np.empty(len(theta)), np.empty(theta.shape)
        hessians = np.empty((*theta.shape, theta.shape[1]))
        for rows in self._batches(len(theta)):
            units, mean, precision = self._summary(theta[rows])
            multiplier = np.matvec(precision, mean)
            # Omega moves with theta too. That amounts to giving each unit a weight of its own.
            leaning = np.vecmat(multiplier, units) * (self._fixed is None)
            weights = self._spread((1 - leaning) / self._resampler.pool)
            with np.errstate(all="ignore"):
                slopes = self._moments.totals(theta[rows], np.ascontiguousarray(weights))[1]
            heights[rows] = self.worth * np.vecdot(mean, multiplier)
            gradients[rows] = 2 * self.worth * np.matvec(slopes, multiplier)
            hessians[rows] = 2 * self.worth * slopes @ precision @ slopes.mT
        return heights, gradients, hessians

    def _summary(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        """The units as they enter Omega, their mean, and inv(Omega)."""
        terms, units = self._units(theta)
        mean = units.mean(axis=2)
        if self._centres:
            units -= mean[:, :, None]
        if self._fixed is not None:
            return units, mean, self._fixed
        return units, mean, self._precision(terms, units, centred=self._centres)

    def _precision(self, terms: Floats, units: Floats, *, centred: bool) -> Floats:
        """inv(Omega), from the plain terms or from the units, which are already `centred`."""
        return _inverse_second_moment(units)

    def _units(self, theta: Floats) -> tuple[Floats, Floats]:
        """The terms (B, q, n) and the units (B, q, pool), NaN where any moment is undefined."""
        defined = np.isfinite(theta.sum(axis=1))
        with np.errstate(all="ignore"):
            terms = self._moments.values(np.where(defined[:, None], theta, self.centre))
            defined &= np.abs(terms).max(axis=(1, 2)) < math.sqrt(np.finfo(float).max) / 1e10
        if not defined.all():
            terms = np.where(defined[:, None, None], terms, 0.0)
        sums = self._resampler.pool_sums(terms.reshape(-1, terms.shape[2]).T)
        units = np.ascontiguousarray(sums.T).reshape(*terms.shape[:2], -1)
        units[~defined] = np.nan
        return terms, units

    def _spread(self, on_units: Floats) -> Floats:
        """The weights (B, n) on contributions that come from weights (B, pool) on units."""
        resampler, columns = self._resampler, np.nan_to_num(on_units.T)
        if isinstance(resampler, Windows):
            return resampler.pool_sums(columns).T
        n, length = resampler.n, round(resampler.n / self.worth)
        padded = np.vstack([columns, np.zeros((n + length - len(columns), len(on_units)))])
        height = resampler.pool_sums(np.ones((n, 1)))[0, 0] / length
        covered = smooth(padded, height * (np.arange(2 * length - 1) < length))
        covered[:length] += covered[n:]  # Circular blocks run on into the start.
        return covered[:n].T

    def _batches(self, count: int) -> Iterator[slice]:
        size = max(_BATCH_NUMBERS // self.units.size, 1)
        return (slice(first, first + size) for first in range(0, count, size))


def _inverse_second_moment(units: Floats) -> Floats:
    products = units @ units.mT / units.shape[2]
    sizes = np.sqrt(np.diagonal(products, axis1=1, axis2=2))
    sizes = np.where(sizes > 0, sizes, 1.0)
    scale = sizes[:, :, None] * sizes[:, None, :]
    correlation, identity = products / scale, np.eye(units.shape[1])
    inverse = np.linalg.inv(correlation + _RIDGE * identity)
    singular = np.abs(inverse).max(axis=(1, 2)) > 0.01 / _RIDGE
    if singular.any():
        inverse[singular] = np.linalg.inv(correlation[singular] + _WIDE_RIDGE * identity)
    return inverse / scale
