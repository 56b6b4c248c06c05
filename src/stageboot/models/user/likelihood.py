"""A user's own model, given as the log-likelihood of each stage."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import wraps
from typing import TYPE_CHECKING, Any

from stageboot.arrays import Floats
from stageboot.errors import InputError
from stageboot.models.base import StagedModel, Table
from stageboot.models.user.guard import UserColumns, user_code
from stageboot.models.user.stage import LikelihoodStage

if TYPE_CHECKING:
    from stageboot.estimation.problem import Problem
    from stageboot.inference.staged_estimate import StagedEstimate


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
        from stageboot.models.user.objective import bound_problem

        what = f"{type(self).__name__}.stages"
        with user_code(what):
            stages = self.stages(UserColumns(data))
        listed = isinstance(stages, list | tuple) and stages
        if not (listed and all(isinstance(stage, LikelihoodStage) for stage in stages)):
            raise InputError(f"{what} must return a list of one or more LikelihoodStage.")
        return bound_problem(stages)

    def _estimate_class(self) -> "type[StagedEstimate]":
        from stageboot.models.user.objective import UserEstimate

        return UserEstimate
