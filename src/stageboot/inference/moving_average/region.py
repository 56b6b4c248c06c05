"""A confidence region: the parameters that a statistic does not reject."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import InputError, suggestion
from stageboot.estimation.quantities import Function
from stageboot.inference.estimate import Wanted
from stageboot.inference.intervals.from_draws import require_level
from stageboot.inference.moments.estimate import MomentEstimate
from stageboot.inference.moving_average.basin import profiled
from stageboot.inference.moving_average.distributions import Draws, Reference
from stageboot.inference.moving_average.sections import Height, Profile, Section, Slice, Threshold
from stageboot.inference.moving_average.sets import ConfidenceSet
from stageboot.inference.moving_average.surfaces import Coordinates, Surface
from stageboot.lazy import pd

Side = Literal["both", "lower", "upper"]
Member = int | Function
"""A parameter's index, or a scalar function of the parameters."""

KINDS = ("profile", "slice")
TABULATED_LEVELS = (0.9, 0.95, 0.99)
_NOTES = {
    "profile": "conservative: the shadow of the joint region",
    "slice": "a slice: the other parameters are held at their estimates",
}
_COLUMNS = ["parameter", "estimate", "interval", "level", "piece"]
_ENDS = ["lower", "lower_mc_error", "upper", "upper_mc_error"]


class Region:
    """The parameters at which a statistic is no larger than a quantile of its distribution.

    `params` is a mapping by name, such as `fit.params`, or a sequence in that order.
    """

    def __init__(self, fit: MomentEstimate, surface: Surface, reference: Reference) -> None:
        self.fit: Any = fit
        """The fit. A bootstrap that hands the region to a user puts the user's own here."""
        self.estimate, self.surface, self.reference = fit, surface, reference
        self._sections: dict[tuple[str, Any], Section | None] = {}

    def statistic(self, params: Any) -> float:
        """The statistic at these parameters; infinite where the model is undefined."""
        height = float(self.height(self._point(params)[None])[0])
        return math.inf if math.isnan(height) else height

    def p_value(self, params: Any) -> float:
        """The p-value of the hypothesis that these are the true parameters."""
        return float(self.p_values(self.height(self._point(params)[None]))[0])

    def slice_p_value(self, params: Mapping[str, float]) -> float:
        """The p-value of some of the parameters, with the others held at their estimates.

        Those with a p-value above 5% make up the 95% slice. It ignores the others' error.
        """
        known = dict(zip(self.estimate.names, self.estimate.estimates, strict=True))
        for name in params:
            if name not in known:
                raise InputError(f"there is no parameter {name!r}. {suggestion(name, known)}")
        return self.p_value(known | dict(params))

    def critical_value(self, level: float = 0.95) -> float:
        """The largest statistic in the region."""
        require_level(level)
        return self._thresholds(level)[0].height

    def contains(self, params: Any, level: float = 0.95) -> bool:
        """Whether the region of this level holds these parameters."""
        return self.admits(self.statistic(params), level)

    def intervals(
        self,
        level: float | Sequence[float] = 0.95,
        kind: str = "profile",
        *,
        of: Wanted = None,
        side: Side = "both",
    ) -> "pd.DataFrame":
        """A row for each piece of each set, with a `status` for its shape.

        The arguments are those of the bootstrap's `conf_int`, and `level` may be a list.
        """
        levels = np.atleast_1d(level).tolist()
        quantities = self.estimate.quantities(of)
        estimates = quantities.values(self.estimate.estimates)
        sets = [self.sets(member, kind, levels, side) for member in quantities.members]
        note = _NOTES[kind] if len(self.estimate.names) > 1 else ""
        rows = [
            (name, estimate, kind, one, piece, *ends, found[place].status, note)
            for place, one in enumerate(levels)
            for name, estimate, found in zip(quantities.names, estimates, sets, strict=True)
            for piece, ends in enumerate(found[place].rows)
        ]
        table = pd.DataFrame(rows, columns=[*_COLUMNS, *_ENDS, "status", "note"])
        return table[[*_COLUMNS, "lower", "upper", *_ENDS[1::2], "status", "note"]]

    def height(self, theta: Floats) -> Floats:
        return self.surface.height(theta)

    @cached_property
    def profiled(self) -> tuple[Surface, Height]:
        """The surface that a profile minimises, and the height that it reports."""
        surface = profiled(self.surface)
        return surface, self.height if surface is self.surface else surface.height

    def admits(self, statistic: float, level: float) -> bool:
        require_level(level)
        return all(one.sign * statistic <= one.height for one in self._thresholds(level))

    def p_values(self, heights: Floats) -> Floats:
        return np.nan_to_num(self.reference.tail(heights))

    def distribution(self, heights: Floats) -> Floats:
        """The confidence distribution along a section, from its heights in order."""
        half = self.p_values(heights) / 2
        return np.where(np.arange(len(half)) <= np.argmax(half), half, 1 - half)

    def section(self, member: Member, kind: str) -> Section | None:
        """None for a function's slice, and for a function that is flat or undefined."""
        if kind not in KINDS:
            raise InputError(f"this bootstrap has no {kind!r} interval. {suggestion(kind, KINDS)}")
        kind = (
            kind
            if len(self.estimate.names) > 1
            else "slice"
            if isinstance(member, int)
            else "profile"
        )
        key = kind, getattr(member, "texts", member if isinstance(member, int) else id(member))
        if key not in self._sections:
            self._sections[key] = self._new_section(member, kind)
        return self._sections[key]

    def sets(
        self, member: Member, kind: str, levels: Sequence[float], side: Side = "both"
    ) -> list[ConfidenceSet]:
        if side not in get_args(Side):
            raise InputError(f"there is no side {side!r}. {suggestion(side, get_args(Side))}")
        for level in levels:
            require_level(level)
            if side != "both" and level <= 0.5:
                raise InputError(f"a one-sided interval needs a level above 0.5, not {level!r}.")
        section = self.section(member, kind)
        if section is None:
            return [ConfidenceSet(absent="undefined") for _ in levels]
        if side == "both":
            return self._two_sided(section, levels)
        both = self._two_sided(section, [2 * level - 1 for level in levels])
        return [found.one_sided(side, *section.bounds) for found in both]

    def _two_sided(self, section: Section, levels: Sequence[float]) -> list[ConfidenceSet]:
        return section.below([self._thresholds(level)[0] for level in levels])

    def _thresholds(self, level: float) -> list[Threshold]:
        return [Threshold(self.reference.quantile(level), self.reference.quantile_error(level))]

    def _new_section(self, member: Member, kind: str) -> Section | None:
        surface = self.surface
        if isinstance(member, int):
            if kind == "slice":
                return Slice(surface, self.height, member)
            bounds = float(surface.lower[member]), float(surface.upper[member])
            return Profile(*self.profiled, Coordinates(np.array([member])), bounds)
        usable = surface.scales(member)[0] > 0 and np.isfinite(member.value(surface.centre)).all()
        if kind == "slice" or not usable:
            return None
        ranges = self.estimate.moments.function_ranges
        known = [ranges[name] for name in ranges if self.estimate.functions[name] is member]
        return Profile(*self.profiled, member, known[0] if known else (-math.inf, math.inf))

    def _point(self, params: Any) -> Floats:
        names = self.estimate.names
        try:
            listed = [params[name] for name in names] if hasattr(params, "keys") else params
            point = np.array(listed, dtype=float).reshape(len(names))
            if np.isfinite(point).all():
                return point
        except (KeyError, TypeError, ValueError):
            pass
        raise InputError(f"params needs a finite number for each of {', '.join(names)}.")


class SignedRegion(Region):
    """Algorithm 1, for one moment: the statistic keeps its sign, and the tails are equal.

    `signed` is the root of the surface that rises through zero at the estimate.
    """

    reference: Draws

    def __init__(
        self, fit: MomentEstimate, surface: Surface, reference: Draws, signed: Height
    ) -> None:
        super().__init__(fit, surface, reference)
        self._signed = signed

    def height(self, theta: Floats) -> Floats:
        return self._signed(theta)

    def p_values(self, heights: Floats) -> Floats:
        return np.nan_to_num(self.reference.both_tails(heights))

    def distribution(self, heights: Floats) -> Floats:
        return 1 - self.reference.tail(heights)

    def _two_sided(self, section: Section, levels: Sequence[float]) -> list[ConfidenceSet]:
        halves = section.below([one for level in levels for one in self._thresholds(level)])
        return [up.intersection(down) for up, down in zip(halves[::2], halves[1::2], strict=True)]

    def _thresholds(self, level: float) -> list[Threshold]:
        reference, tails = self.reference, {1.0: (1 + level) / 2, -1.0: (1 - level) / 2}
        return [
            Threshold(sign * reference.quantile(tail), reference.quantile_error(tail), sign)
            for sign, tail in tails.items()
        ]
