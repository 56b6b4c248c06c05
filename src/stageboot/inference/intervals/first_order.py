"""What a fit's influence terms say of some quantities, and how that completes their intervals.

The papers' intervals are kept as they are, except for a quantity that involves an estimate on a
bound. The `robust` one is a symmetric one, widened to allow for dependence of any length.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import compress, product

import numpy as np

from stageboot.arrays import Bools, Floats, Ints
from stageboot.errors import InputError, suggestion
from stageboot.estimation.expressions import ParameterFunction, Restrictions
from stageboot.estimation.quantities import Function, Quantities
from stageboot.inference.estimate import Estimate
from stageboot.inference.intervals.cosines import Cosines, cosine_errors, cosine_p_value
from stageboot.inference.intervals.from_draws import ROBUST, Ends, normal_quantile
from stageboot.inference.options import Hypothesis, Sandwich
from stageboot.lazy import pd
from stageboot.longrun.hac import weighted_variances

MUCH_WIDER = 1.5
"""The robust interval is much wider if it is this many times as long as the usual one."""

# Divided among the quantities. Small, since each has several tests and heavy tails mislead them.
_FALSE_ALARMS = 0.001
SANDWICH_SOURCES = {"normal": "sandwich", ROBUST: "robust sandwich"}
"""By kind. No bootstrap can have a space in its name."""

_EVERYWHERE = np.array([[-np.inf], [np.inf]])


class FirstOrder:
    """Every array has an entry for each quantity. Its `errors` are those of one HAC estimate."""

    def __init__(self, fit: Estimate, quantities: Quantities) -> None:
        self.fit, self.quantities = fit, quantities
        self.values = quantities.values(fit.estimates)
        self.unidentified = quantities.depend_on(fit.unidentified, fit.estimates)
        self.on_bound = quantities.depend_on(fit.held, fit.estimates) & ~self.unidentified

    @cached_property
    def influence(self) -> Floats:
        """Terms (n, Q) whose sums are the errors; for a quantity on a bound, were it lifted."""
        fit = self.fit
        terms = self.quantities.linearised(fit.estimates, fit.influence)
        if self.on_bound.any():
            released = self.quantities.linearised(fit.estimates, fit.released_influence)
            terms[:, self.on_bound] = released[:, self.on_bound]
        terms[:, self.unidentified] = np.nan
        return terms

    @cached_property
    def cosines(self) -> Cosines:
        return cosine_errors(self.influence)

    def sandwich_errors(self, sandwich: Sandwich) -> Floats:
        fit = self.fit
        errors = fit.errors_of(self.quantities, fit.long_run(sandwich).total)
        if (released := self.on_bound & np.isfinite(self.influence).all(axis=0)).any():
            variance = fit.variance_by(sandwich)(self.influence[:, released])
            errors[released] = np.sqrt(np.diag(variance))
        return errors

    def induced_errors(self, lag_weights: Floats) -> Floats:
        """By the HAC weights of a bootstrap's scheme."""
        return np.sqrt(weighted_variances(self.influence, lag_weights))

    @np.errstate(invalid="ignore", divide="ignore")
    def widening(self, errors: Floats, level: float | None = None) -> Floats:
        """The robust interval over the symmetric one; without a level, the same for the errors."""
        if level is None:
            return np.fmax(self.cosines.errors / errors, 1.0)
        return np.fmax(self.cosines.reach(level) / (normal_quantile(level) * errors), 1.0)

    def reported(self, errors: Floats, kind: str) -> Floats:
        """The standard errors that go with a kind of interval. The papers have none on a bound."""
        if kind == ROBUST:
            return errors * self.widening(errors)
        return np.where(self.on_bound, np.nan, errors)

    def moving(self, errors: Floats) -> Bools:
        """Whose robust interval is much wider, for a reason that is very unlikely to be chance."""
        beyond_chance = self.cosines.least_p_values < _FALSE_ALARMS / len(errors)
        return beyond_chance & (self.widening(errors, 0.95) >= MUCH_WIDER)

    def normal_ends(self, errors: Floats, level: float) -> Ends:
        """Those of a quantity on a bound are left to `completed`."""
        reach = np.where(self.on_bound, np.nan, normal_quantile(level) * errors)
        exact = np.full(len(reach), np.nan)
        return Ends(self.values - reach, self.values + reach, exact, exact)

    def completed(self, ends: Ends, errors: Floats, kind: str, level: float) -> Ends:
        """The interval of this kind, from the papers' `ends`: for `robust`, the symmetric ones."""
        factor = np.ones(len(errors))
        if kind == ROBUST:
            factor = self.widening(errors, level)
            ends = ends.stretched(self.values, factor)
        if self.on_bound.any():
            ends = ends.holding(*self._released_ends(errors * factor, level))
        return ends.cut(*np.where(self.on_bound | (kind == ROBUST), self.ranges, _EVERYWHERE))

    def rows(
        self, source: str, kind: str, level: float, columns: Mapping[str, Floats]
    ) -> "pd.DataFrame":
        """A row for each quantity, with the status that explains an unusual interval."""
        lower, upper = columns["lower"], columns["upper"]
        cases = {
            "not_identified": self.unidentified,
            "on_bound": self.on_bound,
            "undefined": np.isnan(lower),
            "reaches_bound": (kind == ROBUST) & np.equal([lower, upper], self.ranges).any(axis=0),
        }
        status = np.select(list(cases.values()), list(cases), "converged")
        labels = {"parameter": self.quantities.names, "estimate": self.values}
        what = {"source": source, "interval": kind, "level": level}
        table = pd.DataFrame({**labels, **what, **columns, "piece": 0, "status": status})
        if kind == ROBUST:
            table["df"] = np.where(np.isnan(lower), np.nan, self.cosines.df)
        return table

    def by_period(self, count: int) -> tuple[Ints, Floats]:
        """Where equal periods start and end, and their estimates (count, Q), to first order."""
        cuts = np.linspace(0, self.fit.n, count + 1).round().astype(np.int64)
        centred = self.influence - self.influence.mean(axis=0)
        moves = np.add.reduceat(centred, cuts[:-1]) * (self.fit.n / np.diff(cuts))[:, None]
        return cuts, np.clip(self.values + moves, *self.ranges)

    @cached_property
    def ranges(self) -> Floats:
        """The least and the greatest value (2, Q) that the model allows, as far as is known."""
        space = self.fit.space
        known = {id(self.fit.functions[name]): ends for name, ends in space.function_ranges.items()}

        def limits(member: int | Function) -> Floats | tuple[float, float]:
            if isinstance(member, int):
                return space.lower[member], space.upper[member]
            if not (isinstance(member, ParameterFunction) and member.is_linear):
                return known.get(id(member), (-np.inf, np.inf))
            rises = member.jacobian(self.fit.estimates)[0] > 0
            corners = np.where([~rises, rises], space.upper, space.lower)
            return np.where(np.isnan(ends := member.value(corners)[:, 0]), _EVERYWHERE[:, 0], ends)

        return np.array([limits(member) for member in self.quantities.members]).T

    def _released_ends(self, errors: Floats, level: float) -> Floats:
        """The normal interval (2, Q) that ignores the bounds; NaN for a quantity that is on none.

        A function can be flat on a bound, as a tail dependence is. So its interval also takes in
        its values where each parameter that is on one has moved to an end of its own interval.
        """
        fit, z, inverted = self.fit, normal_quantile(level), list(self.fit.space.inverted)
        by_reciprocal = np.array([member in inverted for member in self.quantities.members])
        ends = _moved(self.values, np.outer([-z, z], errors), by_reciprocal)
        terms = fit.released_influence
        bound = terms[:, fit.held & ~fit.unidentified]
        with np.errstate(invalid="ignore"):
            moves = z * (bound / np.linalg.norm(bound, axis=0)).T @ terms
        by_reciprocal = np.isin(np.arange(len(fit.names)), inverted)
        points = _moved(fit.estimates, np.vstack([-moves, moves]), by_reciprocal)
        reached = np.vstack([ends, self.quantities.values(np.clip(points, *fit.bounds))])
        hull = np.fmin.reduce(reached), np.fmax.reduce(reached)
        return np.where(self.on_bound & np.isfinite(errors), hull, np.nan)


@np.errstate(invalid="ignore", divide="ignore")
def _moved(values: Floats, moves: Floats, by_reciprocal: Bools) -> Floats:
    """Degrees of freedom fall along their reciprocal, whose estimate is nearer normal."""
    return np.where(by_reciprocal & (moves < 0), values / (1 - moves / values), values + moves)


def sandwich_kind(kind: str | None, sandwich: Sandwich) -> str:
    """The kind of a fit's own interval. HAC settings ask for that estimator's, unless told."""
    if kind is not None and kind not in SANDWICH_SOURCES:
        hint = suggestion(kind, SANDWICH_SOURCES)
        raise InputError(f"a fit alone has no {kind!r} interval. {hint}")
    return kind or ("normal" if sandwich.is_set else ROBUST)


def sandwich_table(
    fit: Estimate, levels: Sequence[float], sandwich: Sandwich, functions: Mapping[str, str]
) -> "pd.DataFrame":
    """The naive, sandwich and robust intervals, laid out as in `Resampled.interval_table`."""
    last = FirstOrder(fit, fit.quantities(list(compress(fit.names, fit.last_stage))))
    errors = np.where(fit.unidentified, np.nan, fit.naive_errors())[fit.last_stage]
    parts = [
        last.rows("naive", "normal", level, last.normal_ends(errors, level).columns(errors))
        for level in levels
    ]
    found = FirstOrder(fit, fit.all_quantities(functions))
    errors = found.sandwich_errors(sandwich)
    for (kind, source), level in product(SANDWICH_SOURCES.items(), levels):
        ends = found.completed(found.normal_ends(errors, level), errors, kind, level)
        parts.append(found.rows(source, kind, level, ends.columns(found.reported(errors, kind))))
    return pd.concat(parts, ignore_index=True)


def robust_p_value(
    fit: Estimate, tests: Mapping[str, Hypothesis], label: str, usual: float
) -> float:
    """That of TEST:wald, no less than the `usual` one; NaN for any other statistic's label."""
    name, _, statistic = label.rpartition(":")
    if statistic != "wald" or tests[name].moments:
        return np.nan
    function = Restrictions(tests[name].restrictions).bind(fit.names)
    terms = fit.influence @ function.jacobian(fit.estimates).T
    return max(usual, cosine_p_value(function.value(fit.estimates), terms))
