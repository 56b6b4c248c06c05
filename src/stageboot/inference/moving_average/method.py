"""The moving-average method: draw smoothed moments at the estimates, and refit nothing."""

import warnings
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.errors import BootstrapWarning, EstimationError, InputError
from stageboot.estimation.expressions import Restrictions
from stageboot.estimation.moments.function import Moments
from stageboot.estimation.quantities import Function
from stageboot.estimation.status import CONVERGED
from stageboot.inference.methods.replicates import Replicator, Statistic
from stageboot.inference.moments.estimate import MomentEstimate
from stageboot.inference.moving_average.pivots import Pivots
from stageboot.inference.moving_average.statistic import MomentStatistic
from stageboot.inference.moving_average.surfaces import Coordinates
from stageboot.inference.moving_average.variants import (
    Combined,
    FlatTop,
    OwnBandwidths,
    independent_columns,
    prewhitened,
)
from stageboot.inference.options import OVERIDENTIFICATION, Options
from stageboot.longrun.windows import SMOOTHING_KERNELS
from stageboot.resampling.resampler import Draw
from stageboot.resampling.schemes import KernelBlock, NonoverlappingBlock, Scheme, StationaryBlock

PIVOT, SIGNED_PIVOT = "statistic:pivot", "statistic:signed_pivot"


class MovingAverage(Replicator):
    """Algorithms 1 and 2 of La Vecchia, Moor and Scaillet, up to the quantiles."""

    fit: MomentEstimate

    def __init__(self, fit: MomentEstimate, scheme: Scheme, options: Options) -> None:
        if isinstance(scheme, StationaryBlock | NonoverlappingBlock):
            raise InputError(
                "the method 'moving_average' slides one window along the moments, but stationary "
                "blocks have random lengths and non-overlapping ones do not slide. Use kernel, "
                "moving or circular blocks."
            )
        if getattr(scheme, "units", None) is not None:
            raise InputError(
                "the method 'moving_average' draws as many units as there are. Remove units."
            )
        super().__init__(fit, scheme, options)
        units = self.resampler.pool_sums(fit.scores)
        self.kept = independent_columns(units)
        """The moments in the statistic: all but those that make their variance singular."""
        if len(self.kept) < len(fit.names):
            raise self._collinear()
        moments = fit.moments
        if len(self.kept) < len(moments.conditions):
            moments = Combined(moments, self.kept)
        self.statistic = self._statistic_of(moments)
        pool, self.df = self.statistic.units.shape
        one_for_each = scheme.model_copy(update={"units": pool})
        self.resampler = one_for_each.resampler(fit.n, self.choice.value)
        self.names = (PIVOT, SIGNED_PIVOT) if self.df == 1 else (PIVOT,)
        self._pivots = Pivots(self.statistic.units)
        if np.isnan(self._pivots.of(np.arange(pool)[None])[0][0]):
            raise self._collinear()
        self._restrictions = {name: self._bound(name) for name in options.tests}

    def compute(self, draw: Draw) -> tuple[Floats, Ints]:
        squares, sums = self._pivots.of(draw.starts)
        columns = [squares]
        if self.df == 1:
            columns.append(np.copysign(np.sqrt(squares), sums[:, 0]))
        return np.column_stack(columns), np.full(len(squares), CONVERGED)

    def check(self) -> None:
        if self._restrictions:
            super().check()

    @cached_property
    def statistics(self) -> dict[str, Statistic]:
        heights = {name: self.statistic.height(at[None])[0] for name, at in self.nearest.items()}
        return {name: Statistic(float(height), self.df) for name, height in heights.items()}

    @cached_property
    def nearest(self) -> dict[str, Floats]:
        """Where Q is least, freely and under each test's restrictions: is that in the region?"""
        least = {name: self._least(name, one) for name, one in self._restrictions.items()}
        if self.df > len(self.fit.names):
            try:
                free = self._least(OVERIDENTIFICATION, Coordinates(np.arange(0)))
                least = {OVERIDENTIFICATION: free, **least}
            except EstimationError:
                text = "the statistic's minimum was not found, so overidentification is not tested."
                warnings.warn(text, BootstrapWarning, stacklevel=2)
        return {f"{name}:region": point for name, point in least.items()}

    def _statistic_of(self, moments: Moments) -> MomentStatistic:
        options, estimates = self.options, self.fit.estimates
        given = estimates, self.resampler, options.variance_at
        if options.bandwidths is not None:
            return OwnBandwidths(moments, *given, self._windows(options.bandwidths))
        if options.long_run == "flat_top":
            return FlatTop(moments, *given)
        statistic = MomentStatistic(moments, *given)
        if options.long_run == "prewhitened":
            units, statistic = (
                statistic.units,
                MomentStatistic(prewhitened(moments, estimates), *given),
            )
            statistic.units = units  # The draws stay as they are.
        return statistic

    def _windows(self, bandwidths: Sequence[float]) -> list[Floats]:
        conditions, scheme = self.fit.moments.conditions, self.scheme
        if not isinstance(scheme, KernelBlock) or self.options.long_run != "window":
            raise InputError("bandwidths needs kernel blocks, and long_run to be 'window'.")
        if len(bandwidths) != len(conditions):
            raise InputError(
                f"bandwidths has {len(bandwidths)} numbers, but needs one for each of these "
                f"{len(conditions)} moments, in this order: {', '.join(conditions)}."
            )
        for bandwidth in bandwidths:  # Each must leave enough units.
            KernelBlock(scheme.kernel, bandwidth).choose(self.fit.n, self.fit.rule_columns)
        kernel = SMOOTHING_KERNELS[scheme.kernel]
        return [kernel.window(bandwidths[index], self.fit.n) for index in self.kept]

    def _collinear(self) -> EstimationError:
        return EstimationError(
            f"the {len(self.fit.moments.conditions)} moments are collinear once smoothed with a "
            f"{self.scheme.size_key} of {self.choice.value:g}. Drop a redundant moment, or use a "
            "shorter one."
        )

    def _bound(self, test: str) -> Function:
        try:
            return Restrictions(self.options.tests[test].restrictions).bind(self.fit.names)
        except InputError as error:
            raise InputError(f"test {test!r}: {error}") from None

    def _least(self, test: str, restriction: Function) -> Floats:
        """One search goes straight to the restrictions, and another follows the valley there."""
        surface = self.statistic
        points = np.tile(surface.centre, (2, 1))
        gap = restriction.value(surface.centre)
        for share in (0.75, 0.5, 0.25, 0.1) if gap.size else ():
            nearer = surface.minimize(restriction, share * gap[None], points[1:])[0]
            points[1] = nearer[0] if np.isfinite(nearer).all() else points[1]
        points, settled = surface.minimize(restriction, np.zeros((2, gap.size)), points)
        heights = surface.height(points)
        if not np.isfinite(heights[settled]).any():
            raise EstimationError(
                f"test {test!r}: no minimum of the statistic was found. Its restrictions may "
                "contradict each other or the parameters' bounds."
            )
        return points[np.nanargmin(heights)]
