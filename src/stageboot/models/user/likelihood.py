"""A user's own model, given as the log-likelihood of each stage."""

import inspect
import linecache
import re
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import wraps
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import InputError
from stageboot.models.base import FittedSeries, StagedModel, Table
from stageboot.models.margins.settings import fitted_margins
from stageboot.models.user.guard import UserColumns, user_code
from stageboot.models.user.margin import Margin
from stageboot.models.user.stage import OwnStage

if TYPE_CHECKING:
    from stageboot.estimation.problem import Problem
    from stageboot.inference.staged_estimate import StagedEstimate
    from stageboot.results.fit import Fit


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

    looks_ahead: ClassVar[bool] = True
    loglik_stages: ClassVar[tuple[str, ...] | None] = None
    """Of several stages of your own, the names of those that add up to the log-likelihood."""

    @abstractmethod
    def stages(self, data: Mapping[str, Floats]) -> Sequence[Margin | OwnStage]:
        """The stages in order, given the data's columns as NumPy arrays, oldest row first."""

    def problem(self, data: Table) -> "Problem":
        return self._bound(data)

    def first_stage_series(self, columns: Sequence[str]) -> list[str]:
        """Jobs are planned before the data are read. One for a column without a margin is idle."""
        source = "".join(linecache.getlines(inspect.getfile(inspect.unwrap(self.stages))))
        return list(columns) if re.search(r"\bMargin\b", source) else []

    def estimate_series(self, data: Table, series: str) -> dict[str, float]:
        if not any(getattr(one, "series", None) == series for one in self._listed(data)):
            return {}
        problem = self._bound(data, series)
        return problem.estimate(np.ones(problem.n))

    def fitted_series(self, fit: "Fit") -> FittedSeries:
        return fitted_margins(fit)

    def _listed(self, data: Table) -> Sequence[Margin | OwnStage]:
        what = f"{type(self).__name__}.stages"
        with user_code(what):
            stages = self.stages(UserColumns(data))
        listed = isinstance(stages, list | tuple) and stages
        if not (listed and all(isinstance(stage, Margin | OwnStage) for stage in stages)):
            raise InputError(
                f"{what} must return a list of one or more LikelihoodStage, RecursionStage or "
                "Margin."
            )
        return stages

    def _bound(self, data: Table, only: str | None = None) -> "Problem":
        from stageboot.models.user.binding import bound_problem

        problem = bound_problem(self._listed(data), UserColumns(data), only)
        problem.counted = self.loglik_stages
        return problem

    def _estimate_class(self) -> "type[StagedEstimate]":
        from stageboot.models.user.binding import UserEstimate

        return UserEstimate
