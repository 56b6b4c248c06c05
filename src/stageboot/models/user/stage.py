"""One stage of a user's model, as the user describes it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from numbers import Real
from typing import Any

from numpy.typing import ArrayLike

from stageboot.arrays import Floats
from stageboot.errors import InputError, suggestion
from stageboot.models.user.margin import Output

Series = Mapping[str, ArrayLike | Output]


@dataclass(frozen=True)
class LikelihoodStage:
    """One step of a `LikelihoodModel`.

    Parameters
    ----------
    name : str
    loglik : callable
        Takes a dict of the parameters of this stage and of all earlier ones. Returns an array with
        each observation's log-likelihood; NaN where the parameters are impossible.
    start : dict
        This stage's parameters, with a starting value for each.
    bounds : dict, optional
        (lower, upper) for some of the parameters, with None for an open end.
    scores : callable, optional
        Like `loglik`, but returns its derivatives: a row for each observation, and a column for
        each parameter in `start`. By default they are numerical.
    series : dict, optional
        Outputs of earlier `Margin`s, by name. `loglik` and `scores` then take a second argument:
        a dict of those arrays. Only through this do ranks follow a replicate's weights.
    """

    name: str
    loglik: Callable[..., Floats]
    start: Mapping[str, float]
    _: KW_ONLY
    bounds: Mapping[str, tuple[float | None, float | None]] = field(default_factory=dict)
    scores: Callable[..., Floats] | None = None
    series: Series = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not (callable(self.loglik) and (self.scores is None or callable(self.scores))):
            _refuse(self, "loglik and scores must be functions of a dict of parameters.")
        _refuse(self, _problem_with(self, self.start))


@dataclass(frozen=True)
class RecursionStage:
    """A step of a `LikelihoodModel` that is written for one row, and compiled.

    Parameters
    ----------
    name : str
    step : callable
        `step(p, state, row)` returns this row's log-likelihood, and a dict with the next state. `p`
        holds the parameters of this stage and of earlier ones. It may use arithmetic, comparisons,
        `np.where` and NumPy's elementwise functions, but no `if` on a value.
    start : dict, or list of dicts
        This stage's parameters, with a starting value for each. Of several starts, the one that
        leads to the highest maximum is kept.
    bounds : dict, optional
        (lower, upper) for some of the parameters, with None for an open end.
    series : dict
        What `row` holds, by name: arrays, or the outputs of an earlier `Margin`.
    initial : dict or callable, optional
        The state in the first row, or a function of `p` that returns it.
    """

    name: str
    step: Callable[[Any, Any, Any], tuple[Any, Mapping[str, Any]]]
    start: Mapping[str, float] | Sequence[Mapping[str, float]]
    _: KW_ONLY
    bounds: Mapping[str, tuple[float | None, float | None]] = field(default_factory=dict)
    series: Series = field(default_factory=dict)
    initial: Mapping[str, float] | Callable[[Any], Mapping[str, Any]] | None = None

    def __post_init__(self) -> None:
        if not callable(self.step):
            _refuse(self, "step must be a function of (p, state, row).")
        if not (callable(self.initial) or isinstance(self.initial, Mapping | None)):
            _refuse(self, "initial must be a dict of numbers, or a function of p that returns one.")
        for start in self.starts:
            _refuse(self, _problem_with(self, start))
            if set(start) != set(self.starts[0]):
                _refuse(self, "every start must name the same parameters.")
        if not self.series:
            _refuse(self, "it has no data. Say what a row holds: series={'y': data['sp500']}.")

    @property
    def starts(self) -> Sequence[Any]:
        return self.start if isinstance(self.start, list | tuple) and self.start else [self.start]


OwnStage = LikelihoodStage | RecursionStage


def limits(stage: OwnStage, parameter: str) -> tuple[float, float]:
    lower, upper = stage.bounds.get(parameter, (None, None))
    return -math.inf if lower is None else lower, math.inf if upper is None else upper


def _refuse(stage: OwnStage, problem: str | None) -> None:
    if problem:
        raise InputError(f"stage {stage.name!r}: {problem}")


def _problem_with(stage: OwnStage, start: Any) -> str | None:
    if not (isinstance(stage.name, str) and stage.name):
        return "its name must be text."
    if not isinstance(stage.series, Mapping):
        return "series must be a dict by name, such as series={'x': margin.residuals}."
    if not (isinstance(start, Mapping) and start and isinstance(stage.bounds, Mapping)):
        return "start and bounds must be dicts by parameter name, such as start={'mu': 0.0}."
    for name, ends in stage.bounds.items():
        if name not in start:
            return f"{name!r} has bounds but no start. {suggestion(name, map(str, start))}"
        pair = isinstance(ends, tuple | list) and len(ends) == 2
        if not (pair and all(isinstance(end, Real | None) for end in ends)):
            return f"the bounds of {name!r} must be (lower, upper), but are {ends!r}."
    for name, value in start.items():
        if not (isinstance(name, str) and name):
            return f"a parameter's name must be text, but is {name!r}."
        if not (isinstance(value, Real) and math.isfinite(value)):
            return f"the start of {name!r} must be a finite number, but is {value!r}."
        lower, upper = limits(stage, name)
        if not (lower <= float(value) <= upper and lower < upper):
            return f"{name!r} starts at {value:g}, which needs room within ({lower:g}, {upper:g})."
    return None
