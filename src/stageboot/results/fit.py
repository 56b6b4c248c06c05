"""A fitted model, as users hold it."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Generic, Literal, Protocol, Self, TypeVar, Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from stageboot.arrays import Floats, Table
from stageboot.errors import (
    BootstrapWarning,
    DataWarning,
    EstimationWarning,
    InputError,
    StagebootWarning,
)
from stageboot.estimation.quantities import Quantities
from stageboot.estimation.status import STATUS_NAMES
from stageboot.inference.estimate import Estimate, Wanted
from stageboot.inference.hypotheses import nulls_on_bounds, staged_statistics
from stageboot.inference.intervals.first_order import (
    FirstOrder,
    robust_p_value,
    sandwich_kind,
    sandwich_table,
)
from stageboot.inference.intervals.poles import pole_cautions
from stageboot.inference.intervals.resampled import Resampled
from stageboot.inference.methods.replicates import Replicates, Replicator, Statistic, replicator_for
from stageboot.inference.methods.table import METHODS
from stageboot.inference.options import MethodName, Options, Run, Sandwich
from stageboot.inference.staged_estimate import StagedEstimate
from stageboot.lazy import pd
from stageboot.outputs import likelihood, paths, risk
from stageboot.outputs.copula_checks import CopulaChecks, copula_checks
from stageboot.outputs.described import Meaningless
from stageboot.outputs.settings import Forecast, Risk
from stageboot.resampling.schemes import SCHEMES, Scheme
from stageboot.results.bootstrap import Bootstrap
from stageboot.results.keys import Bandwidth, HacKeys, Hypotheses, Kernel, OptionKeys, SandwichKeys
from stageboot.results.wrapper import (
    Summary,
    Wrapper,
    as_intervals,
    by_parameter,
    forwarded,
    presenter,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PERIODS = 8

# Settings take more spellings, such as a list for a tuple, than their fields' types show.
_sandwich: Callable[..., Sandwich] = Sandwich
_options: Callable[..., Options] = Options


class Estimator(Protocol):
    """What a fit asks of its model."""

    def estimate(
        self, data: Table, weights: ArrayLike | None, known: Mapping[str, float] | None
    ) -> "Fit[Any]": ...

    def tables(self, fit: "Fit[Any]") -> "dict[str, pd.DataFrame]": ...

    def fitted_series(self, fit: "Fit[Any]") -> Mapping[Any, Mapping[str, Floats]]: ...


M = TypeVar("M", bound=Estimator, covariant=True)


class Fit(Wrapper[Estimate], Generic[M]):
    """The result of `model.fit(data)`: estimates, their errors, and the way to a bootstrap.

    Wherever a method takes `of`, that names parameters, built-in functions or expressions, as text,
    a list, or a dict by name. In a dict, a value may be any Python function of the parameters. The
    default is every parameter. A plot goes on the axes `ax`, or on a new figure, and returns them.
    """

    _former = """all_quantities bounds codes covariance_for errors_of estimates functions held
        influence interval_rows interval_table last_bread last_stage long_run naive_errors names
        problem quantities replicator rule_columns scores solved stage_names weighted
        weights"""

    n: int = forwarded(
        "n", "The number of observations: the last rows of the data, after those that supply lags."
    )
    cautions: list[str] = forwarded(
        "cautions",
        "What you should know about these estimates. `model.fit` gives each as a warning.",
    )

    def __init__(self, model: M, data: Table, weights: ArrayLike | None, found: Estimate) -> None:
        super().__init__(found)
        self._model, self._data = model, data
        self._weights = None if weights is None else np.array(weights)

    @property
    def model(self) -> M:
        """The model that was fitted."""
        return self._model

    @property
    def data(self) -> Table:
        """A copy of the table that it was fitted to."""
        return self._data

    @cached_property
    def params(self) -> "pd.Series":
        """The estimates, by parameter."""
        return by_parameter(self._inner.estimates, self._inner.names, "estimate")

    @property
    def status(self) -> "pd.Series":
        """`converged`, `on_bound` or `not_identified`, for each parameter."""
        return by_parameter(np.array(STATUS_NAMES)[self._inner.codes], self._inner.names, "status")

    @property
    def loglik(self) -> float:
        """The whole model's log-likelihood. If it has none, NaN and a warning that says why."""
        return self._criterion("loglik")

    @property
    def aic(self) -> float:
        """Akaike's criterion: twice the number of parameters, less twice `loglik`."""
        return self._criterion("aic")

    @property
    def bic(self) -> float:
        """Schwarz's criterion: log(n) times the number of parameters, less twice `loglik`."""
        return self._criterion("bic")

    @property
    def objectives(self) -> "pd.Series":
        """What each stage maximised, at the estimates. A moment model has no such stages."""
        found = pd.Series(likelihood.objectives(self._inner), name="objective", dtype=float)
        return found.rename_axis("stage")

    def paths(self, of: str | Sequence[str] | None = None) -> "pd.DataFrame":
        """What the model says of each row, by date.

        The columns are SERIES.mean, .volatility, .residual and .transform; the dependence, as
        copula.rho, copula.theta or dcc.rho.A.B; hedge.A.B; and a user's STAGE.STATE. `of` picks
        some. With over ten series, a pair's hedge ratios and tau come only if they are named.
        """
        return paths.paths(self._inner, of)

    def forecast(self, horizon: int = 10) -> "pd.DataFrame":
        """Means, volatilities and dependence after the sample, by rows ahead from 1.

        A volatility is the root of the expected variance of that row's innovation.
        """
        return paths.forecasts(self._inner, Forecast(horizon=horizon))

    def risk(
        self, portfolio: Mapping[str, float] | None = None, tail: float = 0.01, horizon: int = 1
    ) -> "pd.Series":
        """A portfolio's `value_at_risk` and `expected_shortfall`, as positive losses.

        Parameters
        ----------
        portfolio : dict, optional
            The weight of each series; equal by default. The portfolio's return is the weighted
            sum of the series' returns, added up over the horizon, in the units of the data.
        tail : float
            The probability of a greater loss.
        horizon : int
            How many rows after the sample the portfolio is held.
        """
        found = risk.risk(self._inner, Risk.of(portfolio, tail, horizon))
        return found["estimate"].droplevel("tail")

    def past_risk(
        self, portfolio: Mapping[str, float] | None = None, tail: float = 0.01
    ) -> "pd.DataFrame":
        """By date: the portfolio's `return`, its `value_at_risk`, and whether it was `exceeded`."""
        return risk.past_risk(self._inner, Risk.of(portfolio, tail, 1))

    def quantile_dependence(self, level: float = 0.95) -> "pd.DataFrame":
        """The chance that one series is beyond a quantile, given that another is.

        The columns are the `data`'s, its pointwise band `lower` to `upper`, and the `model`'s.
        """
        if self._copula_checks is None:
            raise InputError(f"{type(self.model).__name__} has no built-in copula to check.")
        return self._copula_checks.quantile_dependence(level)

    def tables(self) -> "dict[str, pd.DataFrame]":
        """The tables that are customary for this model by name, such as those of two passes."""
        return self.model.tables(self)

    def conf_int(
        self,
        level: float = 0.95,
        *,
        kind: Literal["robust", "normal"] | None = None,
        of: Wanted = None,
        **settings: Unpack[SandwichKeys],
    ) -> "pd.DataFrame":
        """Intervals without a bootstrap, as columns lower and upper.

        Parameters
        ----------
        level : float
        kind : {"robust", "normal"}, optional
            `normal` is the estimate +- z times `std_errors(**settings)`. `robust` widens that to
            allow for dependence of any length, and is the default unless a setting is changed.
        of : str, list or dict, optional
        **settings
            Those of `std_errors`.
        """
        sandwich, found = _sandwich(**settings), self._first_order(of)
        errors = found.sandwich_errors(sandwich)
        ends = found.normal_ends(errors, level)
        ends = found.completed(ends, errors, sandwich_kind(kind, sandwich), level)
        for caution in pole_cautions(self._inner, found.quantities, level):
            warnings.warn(caution, EstimationWarning, stacklevel=2)
        return as_intervals(ends.lower, ends.upper, found.quantities.names)

    def std_errors(
        self,
        kernel: Kernel = None,
        bandwidth: Bandwidth = "auto",
        *,
        of: Wanted = None,
        kind: Literal["robust", "normal"] = "normal",
        **settings: Unpack[HacKeys],
    ) -> "pd.Series":
        """Standard errors that account for every stage and for serial dependence.

        Parameters
        ----------
        kernel, bandwidth, **settings
            The HAC estimate, as in the config's `sandwich` section.
        of : str, list or dict, optional
        kind : {"normal", "robust"}
            The interval that they go with. `normal` takes an estimate on a bound as known, and
            gives it NaN.
        """
        sandwich = _sandwich(kernel=kernel, bandwidth=bandwidth, **settings)
        found = self._first_order(of)
        errors = found.reported(found.sandwich_errors(sandwich), sandwich_kind(kind, sandwich))
        return by_parameter(errors, found.quantities.names, "std_error")

    def covariance(
        self, kernel: Kernel = None, bandwidth: Bandwidth = "auto", **settings: Unpack[HacKeys]
    ) -> "pd.DataFrame":
        """The covariance behind `std_errors`, with its settings, and NaN where that has NaN."""
        fit = self._inner
        total = fit.long_run(_sandwich(kernel=kernel, bandwidth=bandwidth, **settings)).total
        total[fit.held | fit.unidentified] = total[:, fit.held | fit.unidentified] = np.nan
        return pd.DataFrame(total, index=self.params.index, columns=list(fit.names))

    def naive_std_errors(self) -> "pd.Series":
        """The last stage's textbook errors, which ignore earlier stages and dependence."""
        fit = self._inner
        return by_parameter(fit.naive_errors(), fit.names, "std_error")[fit.last_stage]

    def periods(self, count: int = PERIODS, *, of: Wanted = None) -> "pd.DataFrame":
        """The estimates in each of `count` equal periods of the sample, to first order.

        Returns
        -------
        DataFrame
            parameter, the `first` and `last` row of the period, and estimate.
        """
        if not (isinstance(count, int | np.integer) and 1 <= count <= self.n):
            raise InputError(f"count must be a whole number from 1 to {self.n}, but is {count!r}.")
        found = self._first_order(of)
        cuts, estimates = found.by_period(count)
        labels = self._inner.row_labels
        edges = {"first": labels[cuts[:-1]], "last": labels[cuts[1:] - 1]}
        parts = [
            pd.DataFrame({"parameter": name, **edges, "estimate": column})
            for name, column in zip(found.quantities.names, estimates.T, strict=True)
        ]
        return pd.concat(parts, ignore_index=True)

    def bootstrap(
        self,
        scheme: Scheme | None = None,
        method: MethodName = "full",
        replications: int = 999,
        seed: int = 0,
        *,
        progress: bool = True,
        threads: int = 1,
        **options: Unpack[OptionKeys],
    ) -> Bootstrap[Self]:
        """Resample the observations, with the same weights in every stage.

        Parameters
        ----------
        scheme : MovingBlock, CircularBlock, StationaryBlock, NonoverlappingBlock or KernelBlock
            By default, moving blocks of automatic length; for `moving_average`, kernel windows.
        method : {"full", "fast", "second_stage_fast", "k_step", "moving_average"}
        replications : int
        seed : int
            Replicate b depends on this and on b alone.
        progress : bool
            Show a bar in a terminal or notebook once the work proves long.
        threads : int
            How many cores to use. The draws are the same for any number. A model whose functions
            are plain Python, not a `RecursionStage`, runs on one.
        **options
            As for a bootstrap in the config: `steps`, `recentre`, `studentize`, `tests`, ...
        """
        if not isinstance(scheme, Scheme | None):
            raise InputError(f"scheme must be one such as MovingBlock(), but is {scheme!r}.")
        run = Run(replications=replications, seed=seed, threads=threads)
        settings = _options(method=method, **options)
        scheme = scheme or SCHEMES[METHODS[method].scheme]()
        replicator = replicator_for(self._inner, scheme, settings)
        replicator.check()
        replicates = replicator.run(
            run.seed, 0, run.replications, progress=progress, threads=run.threads
        )
        result = self._result(replicator, replicates, run.seed)
        for caution in result.cautions:
            warnings.warn(caution, BootstrapWarning, stacklevel=2)
        return result

    def tests(
        self, hypotheses: Hypotheses = (), **settings: Unpack[SandwichKeys]
    ) -> "pd.DataFrame":
        """Chi-square tests without a bootstrap. A moment model adds its J test.

        Parameters
        ----------
        hypotheses : str, list or dict
            Written as a bootstrap's `tests` are: `"a = b"` is a Wald test, and
            `{"name": {"restrictions": "a = b", "statistics": ["wald", "lm"]}}` both kinds.
        **settings
            Those of `std_errors`, for a model that is estimated in stages.

        Returns
        -------
        DataFrame
            By test: statistic, df and p_value. A Wald test also has a `robust_p_value`, which
            allows for dependence of any length and is the one to quote.
        """
        options = _options(tests=hypotheses)
        rows = [
            (
                label,
                *one,
                one.p_value,
                robust_p_value(self._inner, options.tests, label, one.p_value),
            )
            for label, one in self._statistics(options, _sandwich(**settings)).items()
        ]
        for caution in nulls_on_bounds(options.tests, self._inner):
            warnings.warn(caution, EstimationWarning, stacklevel=2)
        columns = ["test", "statistic", "df", "p_value", "robust_p_value"]
        return pd.DataFrame(rows, columns=columns).set_index("test")

    def checks(self) -> "pd.DataFrame":
        """Tests of the residuals, their squares, the transforms, and a built-in copula."""
        from stageboot.inference.checks import model_checks

        copula = self._copula_checks.tests() if self._copula_checks else []
        return model_checks(self.model.fitted_series(self), copula)

    def summary(
        self,
        level: float = 0.95,
        *,
        kind: Literal["robust", "normal"] | None = None,
        **settings: Unpack[SandwichKeys],
    ) -> Summary:
        """Estimates, standard errors, intervals and warnings, with the arguments of `conf_int`."""
        return presenter().fit_summary(self, level, kind, _sandwich(**settings))

    def plot_periods(self, parameter: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """The estimate in each period; by default, of the last stage's first parameter."""
        return presenter().plot_periods(self, parameter, ax)

    def plot_volatility(self, series: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """The fitted volatility of a series; by default, the first."""
        return presenter().plot_series("volatility", "volatility", self, [series], ax)

    def plot_residuals(self, series: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """The autocorrelations of a series' standardised residuals and of their squares."""
        return presenter().plot_series("autocorrelation", "residual", self, [series], ax)

    def plot_transforms(
        self, series: str | None = None, against: str | None = None, *, ax: "Axes | None" = None
    ) -> "Axes":
        """A histogram of a series' probability transforms, or a scatter `against` another's."""
        if against is None:
            return presenter().plot_series("uniformity", "transform", self, [series], ax)
        return presenter().plot_series("transform_pair", "transform", self, [series, against], ax)

    def __repr__(self) -> str:
        size = f"{len(self.params):,} parameter{'s' * (len(self.params) != 1)}"
        return f"<Fit of {type(self.model).__name__}: {size}, {self.n:,} observations>"

    def __reduce__(self) -> tuple[Callable[..., "Fit[Any]"], tuple[object, ...]]:
        """Stages hold compiled code, so a copy binds its own to the same estimates."""
        known = dict(zip(self._inner.names, self._inner.estimates.tolist(), strict=True))
        return restored_fit, (self.model, self.data, known, self._weights)

    @cached_property
    def _copula_checks(self) -> CopulaChecks | None:
        return copula_checks(self._inner)

    def _criterion(self, name: str) -> float:
        try:
            return likelihood.statistics(self._inner)[name]
        except Meaningless as error:
            warnings.warn(f"this model has no {name}: {error}", StagebootWarning, stacklevel=3)
            return np.nan

    def _statistics(self, options: Options, sandwich: Sandwich) -> dict[str, Statistic]:
        self._inner.refuse(options)
        return staged_statistics(cast(StagedEstimate, self._inner), options.tests, sandwich)

    def _first_order(self, of: Wanted) -> FirstOrder:
        return FirstOrder(self._inner, self._inner.quantities(of))

    def _result(self, replicator: Replicator, replicates: Replicates, seed: int) -> Bootstrap[Self]:
        return Bootstrap(self, Resampled(replicator, replicates, seed))

    def _former_replicator(self, scheme: Scheme, options: Options) -> Replicator:
        replicator = replicator_for(self._inner, scheme, options)
        vars(replicator)["result"] = partial(self._result, replicator)
        return replicator

    def _former_interval_table(self, *values: Any, **named: Any) -> "pd.DataFrame":
        return sandwich_table(self._inner, *values, **named)

    def _former_interval_rows(
        self, quantities: Quantities, *values: Any, **named: Any
    ) -> "pd.DataFrame":
        return FirstOrder(self._inner, quantities).rows(*values, **named)


def restored_fit(
    model: Estimator, data: Table, known: Mapping[str, float], weights: ArrayLike | None = None
) -> Fit[Any]:
    """The fit at `known` estimates. Its warnings were given when it was made."""
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        return model.estimate(data, weights, known)


def bootstrap_of(
    fit: Fit[M], replicator: Replicator, replicates: Replicates, seed: int
) -> Bootstrap[Fit[M]]:
    return fit._result(replicator, replicates, seed)
