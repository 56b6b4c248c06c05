"""What inference reads of a fitted model, whether it came from likelihoods or from moments."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from stageboot.arrays import Bools, Floats, Ints, Table
from stageboot.errors import InputError
from stageboot.estimation.python_function import python_function
from stageboot.estimation.quantities import Function, Quantities
from stageboot.estimation.space import ParameterSpace
from stageboot.estimation.status import CONVERGED, NOT_IDENTIFIED, ON_BOUND
from stageboot.inference.options import Options, Sandwich
from stageboot.lazy import pd
from stageboot.longrun.hac import LongRun, weighted_autocovariances
from stageboot.resampling.resampler import Resampler
from stageboot.resampling.schemes import RuleColumns

Wanted = str | Sequence[str] | Mapping[str, str | Callable[[Any], float]] | None
"""Parameters, built-in functions, expressions or Python functions. None is every parameter."""


class Estimate(ABC):
    """Estimates, and the terms from which their sampling error follows."""

    by_moments: ClassVar[bool] = False
    data: "Table | None"
    """The table that was fitted, if there is one. Contributions belong to its last n rows."""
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
    def refuse(self, options: Options) -> None:
        """Raise an InputError if these options do not apply to this kind of estimate."""

    @property
    @abstractmethod
    def functions(self) -> Mapping[str, Function]:
        """The built-in functions of the parameters, by name."""

    @property
    def cautions(self) -> list[str]:
        """What a user should know about these estimates, in plain words."""
        return self.space.cautions(self.estimates)

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """The least and the greatest value of each parameter."""
        return self.space.lower, self.space.upper

    @property
    def row_labels(self) -> "pd.Index":
        """The dates of the contributions, or else their numbers among themselves."""
        return pd.Index(getattr(self.data, "index", range(self.n)))[-self.n :]

    @cached_property
    def unidentified(self) -> Bools:
        return self.space.unidentified(self.estimates)

    @cached_property
    def codes(self) -> Ints:
        """The status of each parameter."""
        codes = np.where(self.held, ON_BOUND, CONVERGED)
        return np.where(self.unidentified, NOT_IDENTIFIED, codes)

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

    def variance_by(self, sandwich: Sandwich) -> Callable[[Floats], Floats]:
        """From any terms (n, k) to the variance of their sum, at this estimate's bandwidth."""
        return lambda terms: sandwich.estimate(terms, self.rule_columns(sandwich.rule_on)).total

    def covariance_for(self, sandwich: Sandwich | None, resampler: Resampler) -> Floats:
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
        if callable(wanted):
            raise InputError("give a function a name: of={'half_life': function}.")
        texts = self.names if wanted is None else [wanted] if isinstance(wanted, str) else wanted
        named = texts if isinstance(texts, Mapping) else {text: text for text in texts}
        given = {k: self._python(k, one) if callable(one) else one for k, one in named.items()}
        return Quantities.named(given, self.names, self.functions)

    def _python(self, label: object, function: Callable[[Any], float]) -> Function:
        steps = 1e-5 * np.linalg.norm(self.released_influence, axis=0) + 1e-8 * abs(self.estimates)
        known = self.names, self.functions, self.estimates
        return python_function(str(label), function, *known, np.fmax(steps, 1e-300))

    def all_quantities(self, functions: Mapping[str, str]) -> Quantities:
        """The parameters, the built-in functions, and the user's `functions`."""
        own = {name: name for name in (*self.names, *self.functions)}
        for name, text in functions.items():
            if own.setdefault(name, text) != text:
                raise InputError(f"the function {name!r} has the name of a parameter. Rename it.")
        return self.quantities(own)
