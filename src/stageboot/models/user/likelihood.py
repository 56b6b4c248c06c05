"""A user's own model, given as the log-likelihood of each stage."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import wraps
from numbers import Real
from typing import TYPE_CHECKING, Any

from stageboot.arrays import Floats
from stageboot.errors import InputError, suggestion
from stageboot.models.base import StagedModel, Table
from stageboot.models.inputs import checked_weights
from stageboot.models.user.guard import UserColumns, user_code

if TYPE_CHECKING:
    from stageboot.estimation.problem import Problem
    from stageboot.inference.estimate import Fit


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


class LikelihoodModel(StagedModel):
    """A user's model, estimated in stages by quasi-maximum likelihood.

    A subclass defines `stages` and, if it wants calibration, `simulate(fit, rng)`. Its annotated
    attributes are its settings: keyword arguments in Python, and keys of `model` in a config.
    """

    def __init_subclass__(cls, **named: Any) -> None:
        super().__init_subclass__(**named)
        if simulate := vars(cls).get("simulate"):

            @wraps(simulate)
            def guarded(*values: Any, **keywords: Any) -> Table:
                with user_code(f"{cls.__name__}.simulate"):
                    return simulate(*values, **keywords)

            cls.simulate = guarded  # type: ignore[method-assign]

    @abstractmethod
    def stages(self, data: Mapping[str, Floats]) -> Sequence[LikelihoodStage]:
        """The stages in order, given the data's columns as NumPy arrays, oldest row first."""

    def problem(self, data: Table) -> "Problem":
        from stageboot.models.user.stages import bound_problem

        what = f"{type(self).__name__}.stages"
        with user_code(what):
            stages = self.stages(UserColumns(data))
        listed = isinstance(stages, list | tuple) and stages
        if not (listed and all(isinstance(stage, LikelihoodStage) for stage in stages)):
            raise InputError(f"{what} must return a list of one or more LikelihoodStage.")
        return bound_problem(stages)

    def estimate(
        self, data: Table, weights: Any = None, known: Mapping[str, float] | None = None
    ) -> "Fit":
        from stageboot.models.user.stages import UserFit

        problem = self.problem(data)
        return UserFit(problem, checked_weights(weights, problem.n), known, model=self, data=data)
