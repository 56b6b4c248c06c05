"""All that is known of one analysis, and the interval to quote from it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stageboot.arrays import Floats
from stageboot.errors import InputError, suggestion
from stageboot.inference.estimate import Estimate
from stageboot.inference.intervals.first_order import MUCH_WIDER, SANDWICH_SOURCES, FirstOrder
from stageboot.inference.intervals.from_draws import ROBUST
from stageboot.inference.intervals.resampled import Resampled
from stageboot.inference.options import Sandwich, preferred
from stageboot.reporting.answers import Answers
from stageboot.resampling.schemes import MovingBlock, Scheme
from stageboot.results.fit import PERIODS, Fit
from stageboot.results.wrapper import inner

USUAL_LEVEL = 0.95

# The interval to quote is the first of these that the preferred bootstrap has.
KINDS_BY_PREFERENCE = (
    *(ROBUST, "symmetric_studentized", "symmetric", "studentized", "percentile", "basic"),
    *("normal", "profile", "slice"),
)

_TEST_COLUMNS = [
    *("test", "statistic", "df", "asymptotic_p_value"),
    *("bootstrap", "p_value", "p_value_mc_error", "robust_p_value"),
]


class Quote(NamedTuple):
    source: str
    kind: str
    level: float

    def rows(self, table: pd.DataFrame) -> pd.DataFrame:
        """The rows of a table of intervals, or of their calibration, that are about this one."""
        same = (table["source"] == self.source) & (table["interval"] == self.kind)
        return table[same & (table["level"] == self.level)]


@dataclass(frozen=True)
class Findings:
    """What summaries, figures and the report are made from. Tables are as they are stored."""

    fit: Fit[Any]
    inference: pd.DataFrame
    bootstraps: Mapping[str, Resampled] = field(default_factory=dict)
    sandwich: Sandwich = field(default_factory=Sandwich)
    functions: Mapping[str, str] = field(default_factory=dict)
    sensitivity: pd.DataFrame = field(default_factory=pd.DataFrame)
    checks: pd.DataFrame = field(default_factory=pd.DataFrame)
    calibration: pd.DataFrame = field(default_factory=pd.DataFrame)
    further: Mapping[tuple[str, str], pd.DataFrame] = field(default_factory=dict)
    """The `tables()` of each bootstrap, by source and name."""
    notes: Sequence[Mapping[str, str]] = ()
    """What reading the data decided and dropped."""
    fit_cautions: Sequence[str] = ()
    """What was warned of while fitting, which a fit from stored estimates cannot know."""
    answers: Answers = field(default_factory=Answers)
    own_tests: pd.DataFrame | None = None
    """The tests without a bootstrap, if there are more than come with the fit."""
    kind: str | None = None
    """The kind of interval to quote, if the user has named one."""

    @cached_property
    def quote(self) -> Quote:
        if self.bootstraps:
            runs = self.bootstraps.items()
            source = preferred({name: (b.options, b.replications) for name, b in runs})
        else:
            source = SANDWICH_SOURCES[self.kind or ROBUST]
        rows = self.inference[self.inference["source"] == source]
        kind = self.kind or min(set(rows["interval"]), key=KINDS_BY_PREFERENCE.index)
        level = min(set(rows["level"]), key=lambda level: (abs(level - USUAL_LEVEL), -level))
        return Quote(source, kind, float(level))

    @property
    def estimate(self) -> Estimate:
        return inner(self.fit)

    @property
    def scheme(self) -> Scheme:
        """The scheme of the quoted bootstrap, for which the sensitivity is computed."""
        return self.bootstraps[self.quote.source].scheme if self.bootstraps else MovingBlock()

    @cached_property
    def estimates(self) -> pd.Series:
        """The parameters in order, then the functions of them."""
        found = self.inference.drop_duplicates("parameter").set_index("parameter")["estimate"]
        in_order = dict.fromkeys([*self.estimate.names, *found.index])
        return found[[name for name in in_order if name in found.index]]

    @cached_property
    def errors(self) -> pd.DataFrame:
        """The papers' standard errors: a row for each of `estimates`, a column for each source."""
        rows = self.inference[self.inference["interval"] != ROBUST].dropna(subset="std_error")
        rows = rows.drop_duplicates(["parameter", "source"])
        wide = rows.pivot(index="parameter", columns="source", values="std_error")
        return wide.reindex(index=self.estimates.index, columns=rows["source"].unique())

    @cached_property
    def widening(self) -> pd.DataFrame:
        """How each of `estimates`' robust interval compares with the usual one.

        `factor` is the ratio of their lengths, and `error` the usual standard error. A quantity
        `moves` if its differences between periods are too large to be chance.
        """
        quantities = self.estimate.quantities(self.spelled_out(self.estimates.index))
        found, boot = FirstOrder(self.estimate, quantities), self.bootstraps.get(self.quote.source)
        if boot is not None and has_draws(boot):
            errors = found.induced_errors(boot.replicator.resampler.lag_weights())
        else:
            errors = found.sandwich_errors(self.sandwich)
        moves = found.moving(errors)
        columns = {"factor": found.widening(errors, USUAL_LEVEL), "error": errors, "moves": moves}
        return pd.DataFrame(columns, index=self.estimates.index)

    @cached_property
    def much_wider(self) -> pd.DataFrame:
        """Those rows of `widening`: first the ones that move, and then the widest."""
        wide = self.widening[self.widening["factor"] >= MUCH_WIDER]
        return wide.sort_values(["moves", "factor"], ascending=False)

    def periods(self, name: str) -> pd.DataFrame:
        return self.fit.periods(min(PERIODS, self.fit.n), of=self.spelled_out([name]))

    def spelled_out(self, names: Iterable[str]) -> dict[str, str]:
        """The expression behind each name."""
        functions = dict(self.functions)
        for boot in self.bootstraps.values():
            functions = {**boot.options.functions, **functions}
        return {name: functions.get(name, name) for name in names}

    @cached_property
    def tests(self) -> pd.DataFrame:
        """Each bootstrap's tests, after those of the fit that no bootstrap repeats."""
        drawn = [boot.tests().assign(bootstrap=name) for name, boot in self.bootstraps.items()]
        own = self.fit.tests() if self.own_tests is None else self.own_tests
        own = own.rename(columns={"p_value": "asymptotic_p_value"})
        own = own.drop(index=[name for table in drawn for name in table.index], errors="ignore")
        rows = [row for table in (own, *drawn) for row in table.reset_index().to_dict("records")]
        return pd.DataFrame(rows, columns=_TEST_COLUMNS)

    @property
    def interval_notes(self) -> list[str]:
        """What sets a kind of interval apart, where its method says so."""
        noted = self.inference.reindex(columns=["interval", "note"]).dropna().drop_duplicates()
        return [f"The {kind} interval is {note}." for kind, note in noted.to_numpy() if note]

    def leading(self, most: int) -> list[str]:
        """Everything if it numbers at most `most`; else the parameters; else the last stage's."""
        if len(self.estimates) <= most:
            return list(self.estimates.index)
        fit = self.estimate
        taken = fit.last_stage | (len(fit.names) <= most)
        names = [fit.names[place] for place in np.flatnonzero(taken)]
        return [name for name in names if name in self.estimates.index][:most]

    def last_stage_first(self, names: Sequence[str]) -> list[str]:
        """`names`, led by those that the analysis is usually about."""
        last = {self.estimate.names[place] for place in np.flatnonzero(self.estimate.last_stage)}
        return sorted(names, key=lambda name: name not in last)

    def draws(self, name: str) -> dict[str, Floats]:
        """Each bootstrap's draws of a parameter or function, moved to lie about its estimate."""
        found = {}
        for source, boot in self.bootstraps.items():
            if has_draws(boot):
                quantity = self.estimate.quantities(self.spelled_out([name]))
                centre = quantity.values(self.estimate.estimates)
                found[source] = centre + boot.deviations(quantity)[:, 0]
        return found


def has_draws(boot: Resampled) -> bool:
    """Whether the replicates are parameters. A moving-average bootstrap draws a pivot alone."""
    return boot.fit.names[0] in boot.replicates.names


def fitted_series(fit: Fit[Any]) -> dict[str, pd.DataFrame]:
    """`Model.fitted_series`, each kind as a table by date."""
    tables = {}
    for kind, columns in fit.model.fitted_series(fit).items():
        if columns:
            tables[kind] = table = pd.DataFrame(columns)
            if isinstance(data := inner(fit).data, pd.DataFrame | pd.Series):
                index = data.index[-len(table) :]
                table.index = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    return tables


def require_known(what: str, names: Sequence[str], known: Sequence[str] | pd.Index) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"there is no {what} {name!r}. {suggestion(name, known)}")
