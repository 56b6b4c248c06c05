"""The standard errors and intervals that a bootstrap's draws give some quantities."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import InputError, suggestion
from stageboot.estimation.quantities import Quantities
from stageboot.inference.intervals.first_order import FirstOrder
from stageboot.inference.intervals.from_draws import (
    ROBUST,
    STUDENTIZED_KINDS,
    Ends,
    Interval,
    std_error,
)

if TYPE_CHECKING:
    from stageboot.results.bootstrap import Bootstrap


class Spread:
    def __init__(self, boot: "Bootstrap", quantities: Quantities) -> None:
        self.boot, self.quantities = boot, quantities
        self.deviations = boot.deviations(quantities)
        self.first_order = FirstOrder(boot.fit, quantities)

    @cached_property
    def induced(self) -> Floats:
        """The standard errors that the draws would have if the estimator were linear."""
        return self.first_order.induced_errors(self.boot.replicator.resampler.lag_weights())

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
        boot = self.boot
        if kind in STUDENTIZED_KINDS and kind not in boot.kinds:
            raise InputError(
                f"the {kind!r} interval needs a bootstrap with studentize set to true."
            )
        if kind not in boot.kinds:
            raise InputError(
                f"this bootstrap has no {kind!r} interval. {suggestion(kind, boot.kinds)}"
            )

    def _interval(self, kind: str) -> Interval:
        self._require_offered(kind)
        boot, pivots, scales = self.boot, self.deviations, np.ones(len(self.quantities.names))
        if kind in STUDENTIZED_KINDS:
            with np.errstate(divide="ignore", invalid="ignore"):
                pivots = pivots / self._replicate_errors()
            # Replicates take an estimate on a bound as known, so its t ratios mean nothing.
            pivots[:, self.first_order.on_bound] = np.nan
            scales = boot.fit.errors_of(self.quantities, boot.replicator.covariance)
        drawn = "symmetric" if kind == ROBUST else kind
        return Interval(drawn, self.first_order.values, pivots, scales)

    def _replicate_errors(self) -> Floats:
        replicates = self.boot.replicates
        for name in self.quantities.names:
            if f"std_error:{name}" not in replicates.names:
                raise InputError(
                    f"the replicates have no standard error of {name!r}. List it under the "
                    "bootstrap's functions to get a studentized interval."
                )
        return replicates.usable([f"std_error:{name}" for name in self.quantities.names])
