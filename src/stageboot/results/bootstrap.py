"""A finished bootstrap: its draws, and the standard errors, intervals and tests from them."""

import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import BootstrapWarning, EstimationError
from stageboot.estimation.quantities import Quantities
from stageboot.estimation.status import FAILED
from stageboot.inference.estimate import Wanted, by_parameter
from stageboot.inference.hypotheses import nulls_on_bounds
from stageboot.inference.intervals import from_draws
from stageboot.inference.intervals.first_order import robust_p_value
from stageboot.inference.intervals.from_draws import PLAIN_KINDS, ROBUST, STUDENTIZED_KINDS, Ends
from stageboot.inference.intervals.spread import Spread
from stageboot.inference.methods.replicates import MAX_REDRAWS, Replicates, Replicator
from stageboot.results.presentation import BootstrapPresentation

if TYPE_CHECKING:
    import pandas as pd

REDRAWN_SHARE_TO_WARN = 0.05


class Bootstrap(BootstrapPresentation):
    """The result of `fit.bootstrap`."""

    def __init__(self, replicator: Replicator, replicates: Replicates, seed: int) -> None:
        self.replicator, self.replicates, self.seed = replicator, replicates, seed
        self.fit, self.scheme, self.options = replicator.fit, replicator.scheme, replicator.options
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
    def length(self) -> float:
        """The block length or bandwidth that was used."""
        return self.replicator.choice.value

    @property
    def length_rules(self) -> dict[str, float]:
        """What each rule that was consulted proposed."""
        return dict(self.replicator.choice.rules)

    @property
    def kinds(self) -> tuple[str, ...]:
        """The kinds of interval on offer."""
        return (*PLAIN_KINDS, *(STUDENTIZED_KINDS if self.options.studentize else ()), ROBUST)

    @property
    def default_kind(self) -> str:
        return ROBUST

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

    @cached_property
    def draws(self) -> "pd.DataFrame":
        """A row for each replicate, and a column for each parameter."""
        table = self.table().set_index("replicate")
        return table[[name for name in self.fit.names if name in table]]

    @property
    def status(self) -> "pd.Series":
        """`converged`, `on_bound` or `failed`, for each replicate."""
        return self.table().set_index("replicate")["status"]

    def table(self) -> "pd.DataFrame":
        """All that the replicates yielded: replicate, status, redraws and the named values."""
        return self.replicates.table()

    def std_errors(self, of: Wanted = None, *, kind: str = "normal") -> "pd.Series":
        """The standard deviation of the draws, or NaN for a quantity that is on a bound.

        With `kind="robust"` it is widened as the robust interval is, and a bound is no obstacle.
        """
        quantities = self._quantities(of)
        errors = Spread(self, quantities).errors(kind)[0]
        return by_parameter(errors, quantities.names, "std_error")

    def conf_int(
        self, level: float = 0.95, kind: str | None = None, *, of: Wanted = None
    ) -> "pd.DataFrame":
        """Intervals as columns lower and upper. NaN for a quantity that is not identified.

        Parameters
        ----------
        kind : str
            `robust` (the default): `symmetric`, widened to allow for dependence of any length.
            `normal`: the estimate +- z standard errors. `symmetric`: +- a quantile of
            |draw - estimate|. `percentile`: quantiles of the draws. `basic`: those, reflected.
            `studentized` and `symmetric_studentized`: from t ratios; they need `studentize=True`.
        of : str, list or dict, optional
            Parameters, built-in functions or expressions. By default, every parameter.
        """
        import pandas as pd

        quantities, kind = self._quantities(of), kind or self.default_kind
        found = self.ends_of(quantities, kind, level)
        if caution := self.too_few_draws(kind, level):
            warnings.warn(caution, BootstrapWarning, stacklevel=2)
        index = pd.Index(quantities.names, name="parameter")
        return pd.DataFrame({"lower": found.lower, "upper": found.upper}, index=index)

    def tests(self) -> "pd.DataFrame":
        """Each test's statistic, degrees of freedom and p-values.

        `p_value` is the bootstrap's. `robust_p_value` allows for dependence of any length, as the
        robust interval does; only Wald tests of restrictions have one.
        """
        import pandas as pd
        from scipy.special import chdtrc

        rows = []
        for name, original in self.replicator.statistics.items():
            p_value, error = self.p_value(name)
            asymptotic = chdtrc(original.df, max(original.value, 0.0))
            robust = robust_p_value(self.fit, self.options.tests, name, p_value)
            rows.append((name, original.value, original.df, p_value, asymptotic, error, robust))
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
        import pandas as pd

        quantities = self.fit.all_quantities(functions)
        spread, parts = Spread(self, quantities), []
        for kind in kinds:
            errors, noise = spread.errors(kind)
            for level, found in zip(levels, spread.ends(kind, levels), strict=True):
                columns = {"std_error": errors, "lower": found.lower, "upper": found.upper}
                columns["std_error_mc_error"] = noise
                columns |= {
                    "lower_mc_error": found.lower_error,
                    "upper_mc_error": found.upper_error,
                }
                parts.append(spread.first_order.rows(source, kind, level, columns))
        return pd.concat(parts, ignore_index=True)

    def tables(self) -> "dict[str, pd.DataFrame]":
        """Further results of this kind of bootstrap, by the name under which they are stored."""
        return {}

    def p_value(self, test: str) -> tuple[float, float]:
        """A test's bootstrap p-value, and its Monte Carlo error."""
        draws = self.replicates.usable([f"statistic:{test}"])[:, 0]
        return from_draws.p_value(draws, self.replicator.statistics[test].value)

    def deviations(self, quantities: Quantities) -> Floats:
        """Draws (B, Q) less their value in the bootstrap world. NaN where there is no interval."""
        # A function's spread depends on its slope, so take it at the estimates, not at a null.
        shift = self.fit.estimates - self.replicator.centre
        values = quantities.values(self.replicates.usable(self.fit.names) + shift)
        undefined = ~np.isfinite(values).all(axis=0)
        values[:, undefined | quantities.depend_on(self.fit.unidentified, self.fit.estimates)] = (
            np.nan
        )
        return values - quantities.values(self.fit.estimates)

    def errors_of(self, quantities: Quantities) -> tuple[Floats, Floats]:
        """Standard errors, and their Monte Carlo errors."""
        return Spread(self, quantities).errors("normal")

    def ends_of(self, quantities: Quantities, kind: str, level: float) -> Ends:
        return Spread(self, quantities).ends(kind, [level])[0]

    def _tails(self, kind: str) -> int:
        """How many tails of the draws this kind of interval reads."""
        return 0 if kind == "normal" else 1 if kind.startswith(("symmetric", ROBUST)) else 2

    def _quantities(self, wanted: Wanted) -> Quantities:
        return self.fit.quantities(self._spelled_out(wanted))

    def _spelled_out(self, wanted: Wanted) -> Wanted:
        """`wanted`, with the names of the bootstrap's own functions resolved."""
        texts = [wanted] if isinstance(wanted, str) else wanted
        if texts is None or isinstance(texts, Mapping):
            return texts
        return {text: self.options.functions.get(text, text) for text in texts}
