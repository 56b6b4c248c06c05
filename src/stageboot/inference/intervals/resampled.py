"""Replicates with the replicator that drew them, and the intervals and tests from the two."""

from collections.abc import Mapping, Sequence

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import EstimationError
from stageboot.estimation.quantities import Quantities
from stageboot.estimation.status import FAILED
from stageboot.inference.estimate import Wanted
from stageboot.inference.hypotheses import nulls_on_bounds
from stageboot.inference.intervals import from_draws
from stageboot.inference.intervals.first_order import robust_p_value
from stageboot.inference.intervals.from_draws import ROBUST, Ends
from stageboot.inference.intervals.spread import Spread, kinds_of
from stageboot.inference.methods.replicates import MAX_REDRAWS, Replicates, Replicator
from stageboot.lazy import pd

REDRAWN_SHARE_TO_WARN = 0.05


class Resampled:
    default_kind = ROBUST

    def __init__(self, replicator: Replicator, replicates: Replicates, seed: int) -> None:
        self.replicator, self.replicates, self.seed = replicator, replicates, seed
        self.fit, self.scheme, self.options = replicator.fit, replicator.scheme, replicator.options
        self.length, self.length_rules = replicator.choice.value, replicator.choice.rules
        self.replications = len(replicates.status)
        self.redraws = int(replicates.redraws.sum())
        self.failures = int(np.count_nonzero(replicates.status == FAILED))
        if self.failures > self.replications - 2:
            raise EstimationError(
                f"{self.failures} of {self.replications} replicates failed, each on "
                f"{MAX_REDRAWS + 1} draws. The sample may be too short for this model and "
                f"{self.scheme.size_key}; the method 'fast' needs no re-estimation."
            )

    @property
    def kinds(self) -> tuple[str, ...]:
        """The kinds of interval on offer."""
        return kinds_of(self.options)

    @property
    def cautions(self) -> list[str]:
        """What a user should know about these draws, in plain words."""
        found = [self.replicator.choice.caution] if self.replicator.choice.caution else []
        redrawn = np.count_nonzero(self.replicates.redraws)
        if redrawn > REDRAWN_SHARE_TO_WARN * self.replications:
            found.append(
                f"{redrawn} of {self.replications} replicates failed and were redrawn, more than "
                f"{REDRAWN_SHARE_TO_WARN:.0%}. The draws leave out the hardest samples, so "
                "intervals may be too short."
            )
        if self.failures:
            found.append(
                f"{self.failures} replicates still failed after {MAX_REDRAWS} redraws and are "
                "left out."
            )
        return found + nulls_on_bounds(self.options.tests, self.fit)

    def too_few_draws(self, kind: str, level: float) -> str | None:
        """A caution if an end of this interval would lie beyond the most extreme draw."""
        needed = from_draws.draws_needed(level, self._tails(kind))
        if self.replications - self.failures >= needed:
            return None
        return (
            f"the {100 * level:g}% {kind} interval needs at least {needed:,} replications. With "
            "fewer it ends at the most extreme draw, and is too short."
        )

    def tests(self) -> "pd.DataFrame":
        rows = []
        for name, original in self.replicator.statistics.items():
            p_value, error = self.p_value(name)
            robust = robust_p_value(self.fit, self.options.tests, name, p_value)
            rows.append((name, *original, p_value, original.p_value, error, robust))
        columns = ["test", "statistic", "df", "p_value", "asymptotic_p_value", "p_value_mc_error"]
        return pd.DataFrame(rows, columns=[*columns, "robust_p_value"]).set_index("test")

    def interval_table(
        self,
        source: str,
        levels: Sequence[float],
        kinds: Sequence[str],
        functions: Mapping[str, str],
    ) -> "pd.DataFrame":
        """Every interval in long form, with the Monte Carlo error of each number."""
        spread, parts = self.spread(self.fit.all_quantities(functions)), []
        for kind in kinds:
            errors = spread.errors(kind)
            for level, ends in zip(levels, spread.ends(kind, levels), strict=True):
                parts.append(spread.first_order.rows(source, kind, level, ends.columns(*errors)))
        return pd.concat(parts, ignore_index=True)

    def tables(self) -> "dict[str, pd.DataFrame]":
        """Further results of this kind of bootstrap, by the name under which they are stored."""
        return {}

    def p_value(self, test: str) -> tuple[float, float]:
        """A test's bootstrap p-value, and its Monte Carlo error."""
        draws = self.replicates.usable([f"statistic:{test}"])[:, 0]
        return from_draws.p_value(draws, self.replicator.statistics[test].value)

    def spread(self, quantities: Quantities) -> Spread:
        return Spread(self.replicator, self.replicates, quantities)

    def deviations(self, quantities: Quantities) -> Floats:
        return self.spread(quantities).deviations

    def errors_of(self, quantities: Quantities) -> tuple[Floats, Floats]:
        """Standard errors, and their Monte Carlo errors."""
        return self.spread(quantities).errors("normal")

    def ends_of(self, quantities: Quantities, kind: str, level: float) -> Ends:
        return self.spread(quantities).ends(kind, [level])[0]

    def spelled_out(self, wanted: Wanted) -> Wanted:
        """`wanted`, with the names of the bootstrap's own functions resolved."""
        texts = [wanted] if isinstance(wanted, str) else wanted
        if texts is None or isinstance(texts, Mapping):
            return texts
        return {text: self.options.functions.get(text, text) for text in texts}

    def _tails(self, kind: str) -> int:
        """How many tails of the draws this kind of interval reads."""
        return 0 if kind == "normal" else 1 if kind.startswith(("symmetric", ROBUST)) else 2
