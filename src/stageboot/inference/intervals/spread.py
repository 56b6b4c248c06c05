"""The standard errors and intervals that a bootstrap's draws give some quantities."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import InputError, suggestion
from stageboot.estimation.quantities import Quantities
from stageboot.inference.intervals.first_order import FirstOrder
from stageboot.inference.intervals.from_draws import (
    PLAIN_KINDS,
    ROBUST,
    STUDENTIZED_KINDS,
    Ends,
    Interval,
    std_error,
)
from stageboot.inference.methods.replicates import Replicates, Replicator
from stageboot.inference.options import Options


def kinds_of(options: Options) -> tuple[str, ...]:
    return (*PLAIN_KINDS, *(STUDENTIZED_KINDS if options.studentize else ()), ROBUST)


class Spread:
    def __init__(
        self, replicator: Replicator, replicates: Replicates, quantities: Quantities
    ) -> None:
        self.replicator, self.replicates, self.quantities = replicator, replicates, quantities
        self.first_order = FirstOrder(fit := replicator.fit, quantities)
        # A function's spread depends on its slope, so take it at the estimates, not at a null.
        shift = fit.estimates - replicator.centre
        values = quantities.values(replicates.usable(fit.names) + shift)
        values[:, ~np.isfinite(values).all(axis=0) | self.first_order.unidentified] = np.nan
        self.deviations = values - self.first_order.values
        """Draws (B, Q) less their value in the bootstrap world. NaN where there is no interval."""

    @cached_property
    def induced(self) -> Floats:
        """The standard errors that the draws would have if the estimator were linear."""
        return self.first_order.induced_errors(self.replicator.resampler.lag_weights())

    def errors(self, kind: str) -> tuple[Floats, Floats]:
        """The standard errors that go with a kind of interval, and their Monte Carlo errors."""
        self._require_offered(kind)
        errors, noise = std_error(self.deviations)
        on_bound = self.first_order.on_bound
        if kind != ROBUST:
            return np.where(on_bound, np.nan, errors), np.where(on_bound, np.nan, noise)
        raised = on_bound & ~(errors >= self.induced)
        errors, noise = np.where(raised, self.induced, errors), np.where(raised, np.nan, noise)
        factor = self.first_order.widening(self.induced)
        return factor * errors, factor * noise

    def ends(self, kind: str, levels: Sequence[float]) -> list[Ends]:
        interval = self._interval(kind)
        found = [interval.ends(level) for level in levels]
        if kind != ROBUST and not self.first_order.on_bound.any():
            return found
        return [
            self.first_order.completed(ends, self.induced, kind, level)
            for ends, level in zip(found, levels, strict=True)
        ]

    def _require_offered(self, kind: str) -> None:
        kinds = kinds_of(self.replicator.options)
        if kind in STUDENTIZED_KINDS and kind not in kinds:
            raise InputError(
                f"the {kind!r} interval needs a bootstrap with studentize set to true."
            )
        if kind not in kinds:
            raise InputError(f"this bootstrap has no {kind!r} interval. {suggestion(kind, kinds)}")

    def _interval(self, kind: str) -> Interval:
        self._require_offered(kind)
        pivots, scales = self.deviations, np.ones(len(self.quantities.names))
        if kind in STUDENTIZED_KINDS:
            with np.errstate(divide="ignore", invalid="ignore"):
                pivots = pivots / self._replicate_errors()
            # Replicates take an estimate on a bound as known, so its t ratios mean nothing.
            pivots[:, self.first_order.on_bound] = np.nan
            scales = self.replicator.fit.errors_of(self.quantities, self.replicator.covariance)
        drawn = "symmetric" if kind == ROBUST else kind
        return Interval(drawn, self.first_order.values, pivots, scales)

    def _replicate_errors(self) -> Floats:
        for name in self.quantities.names:
            if f"std_error:{name}" not in self.replicates.names:
                raise InputError(
                    f"the replicates have no standard error of {name!r}. List it under the "
                    "bootstrap's functions to get a studentized interval."
                )
        return self.replicates.usable([f"std_error:{name}" for name in self.quantities.names])
