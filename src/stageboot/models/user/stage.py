"""One stage of a user's model, as the user describes it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from numbers import Real

from stageboot.arrays import Floats
from stageboot.errors import InputError, suggestion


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
    """

    name: str
    loglik: Callable[[dict[str, float]], Floats]
    start: Mapping[str, float]
    _: KW_ONLY
    bounds: Mapping[str, tuple[float | None, float | None]] = field(default_factory=dict)
    scores: Callable[[dict[str, float]], Floats] | None = None

    def __post_init__(self) -> None:
        if problem := _problem_with(self):
            raise InputError(f"stage {self.name!r}: {problem}")


def limits(stage: LikelihoodStage, parameter: str) -> tuple[float, float]:
    lower, upper = stage.bounds.get(parameter, (None, None))
    return -math.inf if lower is None else lower, math.inf if upper is None else upper


def _problem_with(stage: LikelihoodStage) -> str | None:
    if not (isinstance(stage.name, str) and stage.name):
        return "its name must be text."
    if not (callable(stage.loglik) and (stage.scores is None or callable(stage.scores))):
        return "loglik and scores must be functions of a dict of parameters."
    if not (isinstance(stage.start, Mapping) and stage.start and isinstance(stage.bounds, Mapping)):
        return "start and bounds must be dicts by parameter name, such as start={'mu': 0.0}."
    for name, ends in stage.bounds.items():
        if name not in stage.start:
            return f"{name!r} has bounds but no start. {suggestion(name, map(str, stage.start))}"
        pair = isinstance(ends, tuple | list) and len(ends) == 2
        if not (pair and all(isinstance(end, Real | None) for end in ends)):
            return f"the bounds of {name!r} must be (lower, upper), but are {ends!r}."
    for name, value in stage.start.items():
        if not (isinstance(name, str) and name):
            return f"a parameter's name must be text, but is {name!r}."
        if not (isinstance(value, Real) and math.isfinite(value)):
            return f"the start of {name!r} must be a finite number, but is {value!r}."
        lower, upper = limits(stage, name)
        if not (lower <= value <= upper and lower < upper):
            return f"{name!r} starts at {value:g}, which needs room within ({lower:g}, {upper:g})."
    return None
