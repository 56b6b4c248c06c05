"""A finished bootstrap, as users hold it."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from stageboot.errors import BootstrapWarning, EstimationWarning
from stageboot.inference.estimate import Wanted
from stageboot.inference.intervals.poles import pole_cautions
from stageboot.inference.intervals.resampled import Resampled
from stageboot.inference.intervals.sensitivity import Sensitivity
from stageboot.inference.intervals.spread import Spread
from stageboot.inference.methods.replicates import Replicates, replicator_for
from stageboot.inference.options import IntervalKind, Options
from stageboot.lazy import pd
from stageboot.outputs import paths, risk
from stageboot.outputs.settings import Forecast, Risk
from stageboot.resampling.schemes import Choice, Scheme
from stageboot.results.wrapper import (
    Summary,
    Wrapper,
    as_intervals,
    by_parameter,
    forwarded,
    inner,
    presenter,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

F = TypeVar("F", covariant=True)


class Bootstrap(Wrapper[Resampled], Generic[F]):
    """The result of `fit.bootstrap()`: its draws, and the intervals and tests from them.

    `of` is as for a fit. A plot is of one parameter or function, by default the last stage's first
    parameter. It goes on the axes `ax`, or on a new figure, and returns the axes.
    """

    _former = """default_kind deviations ends_of errors_of interval_table options p_value replicates
        replicator tables too_few_draws"""

    scheme: Scheme = forwarded("scheme", "The scheme that drew the units.")
    length: float = forwarded("length", "The block length or bandwidth that was used.")
    length_rules: dict[str, float] = forwarded(
        "length_rules", "What each rule that was consulted proposed for it."
    )
    seed: int = forwarded("seed", "The seed that gives these draws.")
    replications: int = forwarded("replications", "How many replicates were drawn.")
    redraws: int = forwarded("redraws", "How often a replicate failed and was drawn again.")
    failures: int = forwarded(
        "failures", "How many replicates failed on every redraw, and are left out."
    )
    kinds: tuple[str, ...] = forwarded("kinds", "The kinds of interval that `conf_int` offers.")
    cautions: list[str] = forwarded(
        "cautions",
        "What you should know about these draws. `fit.bootstrap` gives each as a warning.",
    )

    def __init__(self, fit: F, resampled: Resampled) -> None:
        super().__init__(resampled)
        self._fit = fit

    @property
    def fit(self) -> F:
        """The fit that was resampled."""
        return self._fit

    @cached_property
    def draws(self) -> "pd.DataFrame":
        """A row for each replicate, and a column for each parameter or else for the statistic."""
        table = self.table().set_index("replicate")
        names = [name for name in self._inner.fit.names if name in table]
        return table[names or list(self._inner.replicates.names)]

    @property
    def status(self) -> "pd.Series":
        """`converged`, `on_bound` or `failed`, for each replicate."""
        return self.table().set_index("replicate")["status"]

    def table(self) -> "pd.DataFrame":
        """All that the replicates yielded: replicate, status, redraws and the named values."""
        return self._inner.replicates.table()

    def conf_int(
        self, level: float = 0.95, kind: IntervalKind | None = None, *, of: Wanted = None
    ) -> "pd.DataFrame":
        """Intervals as columns lower and upper. NaN for a quantity that is not identified.

        Parameters
        ----------
        level : float
        kind : str, optional
            `robust` (the default): `symmetric`, widened to allow for dependence of any length.
            `normal`: the estimate +- z standard errors. `symmetric`: +- a quantile of
            `abs(draw - estimate)`. `percentile`: quantiles of the draws. `basic`: those, reflected.
            `studentized` and `symmetric_studentized`: from t ratios; they need `studentize=True`.
        of : str, list or dict, optional
        """
        spread, chosen = self._spread(of), kind or self._inner.default_kind
        (ends,) = spread.ends(chosen, [level])
        if caution := self._inner.too_few_draws(chosen, level):
            warnings.warn(caution, BootstrapWarning, stacklevel=2)
        for caution in pole_cautions(self._inner.fit, spread.quantities, level):
            warnings.warn(caution, EstimationWarning, stacklevel=2)
        return as_intervals(ends.lower, ends.upper, spread.quantities.names)

    def std_errors(self, of: Wanted = None, *, kind: IntervalKind = "normal") -> "pd.Series":
        """The standard deviation of the draws, or NaN for a quantity that is on a bound.

        With `kind="robust"` it is widened as the robust interval is, and a bound is no obstacle.
        """
        spread = self._spread(of)
        return by_parameter(spread.errors(kind)[0], spread.quantities.names, "std_error")

    def bands(self, name: str, level: float = 0.95) -> "pd.DataFrame":
        """One of `fit.paths()` by date, as estimate, lower and upper.

        The band is for the error in the parameters. It is pointwise: it covers each date at this
        level, not the whole path. It is widened as the robust interval is.
        """
        return paths.path_band(self._inner, name, level)

    def forecast(self, horizon: int = 10, level: float = 0.95) -> "pd.DataFrame":
        """`fit.forecast`, with a row for each quantity and horizon, and a band as in `bands`."""
        return paths.forecast_bands(self._inner, Forecast(horizon=horizon), level)

    def risk(
        self,
        portfolio: Mapping[str, float] | None = None,
        tail: float = 0.01,
        horizon: int = 1,
        level: float = 0.95,
    ) -> "pd.DataFrame":
        """`fit.risk` in rows, with a band as in `bands`, and the estimate's `simulation_error`."""
        found = risk.risk_bands(self._inner, Risk.of(portfolio, tail, horizon), level)
        return found.droplevel("tail")

    def tests(self) -> "pd.DataFrame":
        """Each test's statistic, degrees of freedom and p-values.

        `p_value` is the bootstrap's. `robust_p_value` allows for dependence of any length, as the
        robust interval does; only Wald tests of restrictions have one.
        """
        return self._inner.tests()

    def sensitivity(
        self, lengths: Sequence[float] = (), *, replications: int = 4000
    ) -> "pd.DataFrame":
        """Each standard error against the block length, as the config's `sensitivity` has it."""
        boot, study = self._inner, Sensitivity(lengths=tuple(lengths), replications=replications)
        return study.table(boot.fit, boot.scheme, boot.seed, boot.options.functions)

    def summary(self, level: float = 0.95, kind: IntervalKind | None = None) -> Summary:
        """Estimates, standard errors, intervals, tests and warnings, for a terminal or notebook."""
        return presenter().bootstrap_summary(self, level, kind)

    def plot_distribution(
        self, parameter: str | None = None, *, ax: "Axes | None" = None
    ) -> "Axes":
        """The draws against the normal approximation."""
        return presenter().plot_bootstrap("distribution", self, parameter, ax)

    def plot_intervals(
        self, parameter: str | None = None, level: float = 0.95, *, ax: "Axes | None" = None
    ) -> "Axes":
        """Every kind of interval, beside the naive and sandwich ones."""
        return presenter().plot_bootstrap("intervals", self, parameter, ax, level)

    def plot_sensitivity(self, parameter: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """The standard error against the block length or bandwidth, with the chosen one marked."""
        return presenter().plot_bootstrap("sensitivity", self, parameter, ax)

    def __repr__(self) -> str:
        fit: Any = self.fit
        return (
            f"<Bootstrap of {type(fit.model).__name__}: {self._inner.options.method}, "
            f"{self.replications:,} replications, {type(self.scheme).__name__} of "
            f"{self.scheme.size_key} {self.length:.4g}>"
        )

    def __reduce__(self) -> tuple[Callable[..., "Bootstrap[Any]"], tuple[object, ...]]:
        boot = self._inner
        drawn = boot.scheme, boot.options, boot.replicator.choice, boot.replicates, boot.seed
        return restored_bootstrap, (self.fit, *drawn)

    def _spread(self, of: Wanted) -> Spread:
        return self._inner.spread(self._inner.fit.quantities(self._inner.spelled_out(of)))


def restored_bootstrap(
    fit: Any, scheme: Scheme, options: Options, choice: Choice, replicates: Replicates, seed: int
) -> Bootstrap[Any]:
    """The bootstrap of earlier draws, at their own length whatever a rule would say today."""
    fixed = scheme.model_copy(update={scheme.size_key: choice.value})
    replicator = replicator_for(inner(fit), fixed, options)
    replicator.scheme, replicator.choice = scheme, choice
    return fit._result(replicator, replicates, seed)
