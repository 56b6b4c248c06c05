"""A finished moving-average bootstrap: regions, and what is read from them."""

import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NoReturn, get_args

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import BootstrapWarning, InputError, suggestion
from stageboot.estimation.quantities import Quantities
from stageboot.inference.estimate import Wanted
from stageboot.inference.intervals import from_draws
from stageboot.inference.intervals.resampled import Resampled
from stageboot.inference.moments.resampled import MomentResampled
from stageboot.inference.moving_average.distributions import ChiSquare, Draws
from stageboot.inference.moving_average.method import PIVOT, SIGNED_PIVOT, MovingAverage
from stageboot.inference.moving_average.options import Rival, Shape
from stageboot.inference.moving_average.region import (
    KINDS,
    TABULATED_LEVELS,
    Region,
    Side,
    SignedRegion,
)
from stageboot.inference.moving_average.surfaces import Polynomial, taylor_derivatives
from stageboot.inference.moving_average.wald import BlockWald, wald_covariance, wald_region
from stageboot.lazy import pd

REGIONS = get_args(Shape) + get_args(Rival)

_BLOCK_REPLICATIONS = 499


class Regions(Resampled):
    """It draws a statistic, not parameters, so it has intervals but no standard errors."""

    default_kind = "profile"
    replicator: MovingAverage

    @property
    def kinds(self) -> tuple[str, ...]:
        return KINDS

    @property
    def cautions(self) -> list[str]:
        found, worth = super().cautions, self.replicator.statistic.ceiling
        if self.options.variance_at == "tested" and worth < 2 * self._pivots.quantile(0.95):
            found.append(
                f"with this {self.scheme.size_key} the sample is worth {worth:.0f} independent "
                "units, and the statistic cannot exceed that. It can barely reject, so expect "
                f"very wide or unbounded sets. Use a shorter {self.scheme.size_key}."
            )
        conditions = self.replicator.fit.moments.conditions
        if left_out := np.delete(conditions, self.replicator.kept).tolist():
            found.append(
                f"the smoothed moments have a singular variance. {', '.join(map(repr, left_out))} "
                f"follows from the others and is left out, so the statistic has "
                f"{self.replicator.df} degrees of freedom and not {len(conditions)}."
            )
        return found

    def region(self, name: str | None = None) -> Region:
        name = name or self.options.region
        if name not in REGIONS:
            raise InputError(f"there is no region {name!r}. {suggestion(name, REGIONS)}")
        if name not in self._regions:
            self._regions[name] = self._new_region(name)
        return self._regions[name]

    def confidence_curves(self, of: Wanted = None) -> "pd.DataFrame":
        from stageboot.inference.moving_average.curves import confidence_curves

        quantities = self.fit.quantities(self.spelled_out(of))
        return confidence_curves(self.region(), quantities, self._covariance)

    def region_surface(self, x: str, y: str, kind: str = "profile") -> "pd.DataFrame":
        from stageboot.inference.moving_average.curves import region_surface

        names = self.fit.names
        for name in (x, y):
            if name not in names:
                raise InputError(f"there is no parameter {name!r}. {suggestion(name, names)}")
        if x == y:
            raise InputError(f"a surface needs two different parameters, but both are {x!r}.")
        pair = names.index(x), names.index(y)
        return region_surface(self.region(), self._covariance, pair, kind)

    def interval_table(
        self,
        source: str,
        levels: Sequence[float],
        kinds: Sequence[str],
        functions: Mapping[str, str],
    ) -> "pd.DataFrame":
        everything = {
            name: functions.get(name, name) for name in self.fit.all_quantities(functions).names
        }
        parts = [
            self.region().intervals(levels, kind, of=None if kind == "slice" else everything)
            for kind in kinds
        ]
        table = pd.concat(parts, ignore_index=True)
        table.insert(2, "source", source)
        table.insert(5, "std_error", np.nan)
        return table.assign(std_error_mc_error=np.nan)

    def tables(self) -> "dict[str, pd.DataFrame]":
        names = dict.fromkeys([self.options.region, *self.options.compare_with])
        compared = {name: self.region(name).intervals(TABULATED_LEVELS) for name in names}
        sides: tuple[Side, ...] = ("lower", "upper")
        one_sided = {side: self.region().intervals(TABULATED_LEVELS, side=side) for side in sides}
        found = {
            "regions": _stacked(compared, "region"),
            "one_sided": _stacked(one_sided, "side"),
            "confidence_curves": self.confidence_curves(),
        }
        if len(self.fit.names) > 1:
            found["region_surface"] = self.region_surface(*self.fit.names[-2:])
        if len(self.fit.names) > 2:
            found["region_slice"] = self.region_surface(
                self.fit.names[-2], self.fit.names[-1], "slice"
            )
        return found

    def p_value(self, test: str) -> tuple[float, float]:
        draws = self.replicates.usable([PIVOT])[:, 0]
        if self.replicator.df == 1:
            share = self.region("exact").p_value(self.replicator.nearest[test])
            return share, (share * (2 - share) / len(draws)) ** 0.5
        return from_draws.p_value(draws, self.replicator.statistics[test].value)

    def spread(self, quantities: Quantities) -> NoReturn:
        raise InputError(
            "the method 'moving_average' draws a statistic, not parameters, so it has no standard "
            "errors. Use conf_int, or the fit's own std_errors."
        )

    def _tails(self, kind: str) -> int:
        return 2 if isinstance(self.region(), SignedRegion) else 1

    @cached_property
    def _regions(self) -> dict[str, Region]:
        return {}

    @cached_property
    def _pivots(self) -> Draws:
        return Draws(self.replicates.usable([PIVOT])[:, 0])

    @cached_property
    def _covariance(self) -> Floats:
        return wald_covariance(self.replicator.fit)

    @cached_property
    def _expansion(self) -> tuple[float, Floats, Floats, Floats]:
        return taylor_derivatives(self.replicator.statistic)

    def _new_region(self, name: str) -> Region:
        fit, statistic = self.replicator.fit, self.replicator.statistic
        if name == "exact":
            return (
                self._signed_region()
                if self.replicator.df == 1
                else Region(fit, statistic, self._pivots)
            )
        if name == "chi_square":
            return Region(fit, statistic, ChiSquare(self.replicator.df))
        if name == "wald":
            return wald_region(fit)
        if name == "block_wald":
            refits = BlockWald(fit)
            boot = MomentResampled(refits, refits.run(self.seed, 0, _BLOCK_REPLICATIONS), self.seed)
            for caution in boot.cautions:
                warnings.warn(f"block_wald: {caution}", BootstrapWarning, stacklevel=3)
            return wald_region(fit, boot.replicates)
        height, first, second, third = self._expansion
        surface = Polynomial(statistic, (height, first, second, third * (name == "cubic")))
        return Region(fit, surface, self._pivots)

    def _signed_region(self) -> Region:
        statistic = self.replicator.statistic
        sign = np.sign(self.replicator.fit.slopes[self.replicator.kept[0], 0])
        draws = Draws(sign * self.replicates.usable([SIGNED_PIVOT])[:, 0])
        return SignedRegion(
            self.replicator.fit, statistic, draws, lambda theta: sign * statistic.signed(theta)
        )


def _stacked(parts: "Mapping[Any, pd.DataFrame]", label: str) -> "pd.DataFrame":
    return pd.concat(parts, names=[label]).reset_index(label).reset_index(drop=True)
