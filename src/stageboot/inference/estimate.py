"""What every fitted model offers, whether it came from likelihoods or from moments."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from stageboot.arrays import Bools, Floats, Ints
from stageboot.errors import BootstrapWarning, InputError, suggestion
from stageboot.estimation.quantities import Function, Quantities
from stageboot.estimation.space import ParameterSpace
from stageboot.estimation.status import CONVERGED, NOT_IDENTIFIED, ON_BOUND, STATUS_NAMES
from stageboot.inference.intervals.first_order import FirstOrder
from stageboot.inference.intervals.from_draws import ROBUST
from stageboot.inference.options import MethodName, Options, Run, Sandwich
from stageboot.longrun.hac import LongRun, weighted_autocovariances
from stageboot.resampling.schemes import SCHEMES, RuleColumns, Scheme, default_scheme
from stageboot.results.presentation import FitPresentation

if TYPE_CHECKING:
    import pandas as pd

    from stageboot.inference.methods.replicates import Replicator
    from stageboot.resampling.resampler import Resampler
    from stageboot.results.bootstrap import Bootstrap

Wanted = str | Sequence[str] | Mapping[str, str] | None
"""Parameters, built-in functions or expressions, perhaps by name. None is every parameter."""

SANDWICH_SOURCES = {"normal": "sandwich", ROBUST: "robust sandwich"}
"""By kind. No bootstrap can have a space in its name."""

PERIODS = 8


class Fit(FitPresentation, ABC):
    """Estimates, and the terms from which their sampling error follows.

    Attributes without pandas in their type serve the methods and the studies; users read
    `params`, `status`, `std_errors`, `covariance`, `conf_int` and `bootstrap`.
    """

    model: Any
    """The model that was fitted."""
    data: Any
    """The table that it was fitted to. Contributions belong to its last n rows."""
    n: int
    names: tuple[str, ...]
    stage_names: tuple[str, ...]
    """The stage of each parameter."""
    estimates: Floats
    space: ParameterSpace
    held: Bools
    """Which parameters the papers' first-order inference takes as known."""

    @property
    @abstractmethod
    def scores(self) -> Floats:
        """The scores or moments (n, q) of all stages at the estimate."""

    @property
    @abstractmethod
    def influence(self) -> Floats:
        """Terms (n, P) whose sum is the estimation error, to first order."""

    @property
    @abstractmethod
    def released_influence(self) -> Floats:
        """The same if the bounds were lifted, so that a parameter on one has an error too."""

    @abstractmethod
    def naive_errors(self) -> Floats:
        """Textbook standard errors (P,) of the last stage; NaN for the other stages."""

    @abstractmethod
    def replicator(self, scheme: Scheme, options: Options) -> "Replicator":
        """The method of `options` for this fit, or an InputError that says why there is none."""

    @property
    def functions(self) -> Mapping[str, Function]:
        """The built-in functions of the parameters, by name."""
        return {}

    @property
    def cautions(self) -> list[str]:
        """What a user should know about these estimates, in plain words."""
        return self.space.cautions(self.estimates)

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """The least and the greatest value of each parameter."""
        return self.space.lower, self.space.upper

    @cached_property
    def unidentified(self) -> Bools:
        return self.space.unidentified(self.estimates)

    @cached_property
    def codes(self) -> Ints:
        """The status of each parameter."""
        codes = np.where(self.held, ON_BOUND, CONVERGED)
        return np.where(self.unidentified, NOT_IDENTIFIED, codes)

    @cached_property
    def params(self) -> "pd.Series":
        return by_parameter(self.estimates, self.names, "estimate")

    @property
    def status(self) -> "pd.Series":
        """`converged`, `on_bound` or `not_identified`, for each parameter."""
        return by_parameter([STATUS_NAMES[code] for code in self.codes], self.names, "status")

    def covariance(self, *settings: Any, **named: Any) -> "pd.DataFrame":
        """The stacked HAC sandwich, with the arguments of `std_errors`.

        It is NaN for a parameter that is on a bound or not identified.
        """
        import pandas as pd

        total = self.long_run(Sandwich(*settings, **named)).total
        unknown = self.held | self.unidentified
        total[unknown] = total[:, unknown] = np.nan
        return pd.DataFrame(total, index=self.params.index, columns=list(self.names))

    def std_errors(
        self, *settings: Any, of: Wanted = None, kind: str = "normal", **named: Any
    ) -> "pd.Series":
        """Standard errors that account for every stage and for serial dependence.

        Parameters
        ----------
        kernel : {"bartlett", "parzen", "qs", "none"}
        bandwidth : float or {"auto", "andrews", "newey_west"}
        prewhiten, standardize, column_weights, rule_on, centre
            As in the config's `sandwich` section.
        of : str, list or dict, optional
            Parameters, built-in functions or expressions. By default, every parameter.
        kind : {"normal", "robust"}
            The interval that they go with. The sandwich's own, `normal`, takes an estimate on a
            bound as known, and gives it NaN.
        """
        sandwich, found = Sandwich(*settings, **named), FirstOrder(self, self.quantities(of))
        errors = found.reported(found.sandwich_errors(sandwich), sandwich_kind(kind, sandwich))
        return by_parameter(errors, found.quantities.names, "std_error")

    def naive_std_errors(self) -> "pd.Series":
        """The last stage's own inverse Hessian, which ignores earlier stages and dependence."""
        return by_parameter(self.naive_errors(), self.names, "std_error")[self.last_stage]

    def conf_int(
        self, level: float = 0.95, *, kind: str | None = None, of: Wanted = None, **named: Any
    ) -> "pd.DataFrame":
        """Intervals without a bootstrap, as columns lower and upper.

        Parameters
        ----------
        kind : {"robust", "normal"}, optional
            `normal` is the estimate +- z times `std_errors(**named)`. `robust` widens that to allow
            for dependence of any length, and is the default unless `named` changes a setting.
        """
        sandwich, found = Sandwich(**named), FirstOrder(self, self.quantities(of))
        kind, errors = sandwich_kind(kind, sandwich), found.sandwich_errors(sandwich)
        return found.frame(found.completed(found.normal_ends(errors, level), errors, kind, level))

    def periods(self, count: int = PERIODS, *, of: Wanted = None) -> "pd.DataFrame":
        """The estimates in each of `count` equal periods of the sample, to first order.

        The columns are parameter, first, last and estimate. `first` and `last` label rows of the
        data.
        """
        import pandas as pd

        if not (isinstance(count, int | np.integer) and 1 <= count <= self.n):
            raise InputError(f"count must be a whole number from 1 to {self.n}, but is {count!r}.")
        found = FirstOrder(self, self.quantities(of))
        cuts, estimates = found.by_period(count)
        labels = pd.Index(getattr(self.data, "index", range(self.n)))[-self.n :]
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
        **options: Any,
    ) -> "Bootstrap":
        """Resample the contributions, with the same weights in every stage.

        Parameters
        ----------
        scheme : MovingBlock, CircularBlock, StationaryBlock or KernelBlock
            By default, moving blocks of automatic length; for `moving_average`, kernel windows.
        method, **options
            As for a bootstrap in the config: `steps`, `recentre`, `studentize`, `tests`, ...
        seed : int
            Replicate b depends on this and on b alone.
        progress : bool
            Show a bar in a terminal or notebook once the work proves long.
        """
        if not isinstance(scheme, Scheme | None):
            raise InputError(f"scheme must be one such as MovingBlock(), but is {scheme!r}.")
        run = Run(replications=replications, seed=seed)
        settings = Options(method=method, **options)
        replicator = self.replicator(scheme or SCHEMES[default_scheme(method)](), settings)
        replicator.check()
        replicates = replicator.run(run.seed, 0, run.replications, progress=progress)
        result = replicator.result(replicates, run.seed)
        for caution in result.cautions:
            warnings.warn(caution, BootstrapWarning, stacklevel=2)
        return result

    def interval_table(
        self, levels: Sequence[float], sandwich: Sandwich, functions: Mapping[str, str]
    ) -> "pd.DataFrame":
        """The naive, sandwich and robust intervals, laid out as in `Bootstrap.interval_table`."""
        import pandas as pd

        last = [name for name, taken in zip(self.names, self.last_stage, strict=True) if taken]
        naive, parts = FirstOrder(self, self.quantities(last)), []
        errors = np.where(self.unidentified, np.nan, self.naive_errors())[self.last_stage]
        for level in levels:
            ends = naive.normal_ends(errors, level)
            columns = {"std_error": errors, "lower": ends.lower, "upper": ends.upper}
            parts.append(naive.rows("naive", "normal", level, columns))
        found = FirstOrder(self, self.all_quantities(functions))
        errors = found.sandwich_errors(sandwich)
        for kind, source in SANDWICH_SOURCES.items():
            own = found.reported(errors, kind)
            for level in levels:
                ends = found.completed(found.normal_ends(errors, level), errors, kind, level)
                columns = {"std_error": own, "lower": ends.lower, "upper": ends.upper}
                parts.append(found.rows(source, kind, level, columns))
        return pd.concat(parts, ignore_index=True)

    def interval_rows(
        self,
        quantities: Quantities,
        source: str,
        kind: str,
        level: float,
        columns: Mapping[str, Floats],
    ) -> "pd.DataFrame":
        return FirstOrder(self, quantities).rows(source, kind, level, columns)

    def tests(self) -> "pd.DataFrame":
        """The tests that come with the fit, if any, with their asymptotic p-values."""
        import pandas as pd

        return pd.DataFrame(columns=["test", "statistic", "df", "p_value"]).set_index("test")

    def tables(self) -> "dict[str, pd.DataFrame]":
        """Further results of this kind of fit, by the name under which they are stored."""
        return {}

    @cached_property
    def last_stage(self) -> Bools:
        return np.array(self.stage_names) == self.stage_names[-1]

    def rule_columns(self, which: RuleColumns) -> Floats:
        """The terms on which a rule chooses a block length or a bandwidth."""
        if which == "scores":
            return self.scores
        free = self.last_stage & ~self.held
        return self.influence[:, self.last_stage] if free.any() else self.influence

    def long_run(self, sandwich: Sandwich) -> LongRun:
        """The covariance of the estimates, zero for held ones, and the bandwidth behind it."""
        return sandwich.estimate(self.influence, self.rule_columns(sandwich.rule_on))

    def covariance_for(self, sandwich: Sandwich | None, resampler: "Resampler") -> Floats:
        """The covariance by `sandwich`, or else by the HAC weights that a scheme induces."""
        if sandwich is None:
            return weighted_autocovariances(self.influence, resampler.lag_weights())
        return self.long_run(sandwich).total

    def errors_of(self, quantities: Quantities, covariance: Floats) -> Floats:
        """As the papers have them: NaN for a quantity that is on a bound or not identified."""
        errors = quantities.std_errors(self.estimates, covariance)
        unknown = quantities.depend_on(self.held | self.unidentified, self.estimates)
        return np.where(unknown, np.nan, errors)

    def quantities(self, wanted: Wanted = None) -> Quantities:
        texts = self.names if wanted is None else [wanted] if isinstance(wanted, str) else wanted
        named = texts if isinstance(texts, Mapping) else {text: text for text in texts}
        return Quantities.named(named, self.names, self.functions)

    def all_quantities(self, functions: Mapping[str, str]) -> Quantities:
        """The parameters, the built-in functions, and the user's `functions`."""
        own = {name: name for name in (*self.names, *self.functions)}
        for name, text in functions.items():
            if own.setdefault(name, text) != text:
                raise InputError(f"the function {name!r} has the name of a parameter. Rename it.")
        return self.quantities(own)


def sandwich_kind(kind: str | None, sandwich: Sandwich) -> str:
    """The kind of a fit's own interval. HAC settings ask for that estimator's, unless told."""
    if kind is not None and kind not in SANDWICH_SOURCES:
        raise InputError(
            f"a fit alone has no {kind!r} interval. {suggestion(kind, SANDWICH_SOURCES)}"
        )
    return kind or ("normal" if sandwich.is_set else ROBUST)


def by_parameter(values: Any, names: Sequence[str], label: str) -> "pd.Series":
    import pandas as pd

    return pd.Series(values, index=pd.Index(names, name="parameter"), name=label, copy=True)
