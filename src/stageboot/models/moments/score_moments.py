"""The score of a likelihood model, as moment conditions."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from pydantic import Field, field_validator

from stageboot.errors import InputError
from stageboot.models.base import Model, StagedModel, Table
from stageboot.models.moments.base import EstimatedByMoments
from stageboot.models.registry import build_model

if TYPE_CHECKING:
    from stageboot.estimation.moments.function import Moments


def _built(given: Any) -> StagedModel:
    if isinstance(given, Mapping) and isinstance(given.get("type"), str):
        given = build_model(given)
    if not isinstance(given, StagedModel):
        raise ValueError("must be a likelihood model, such as {type: logit, formula: y ~ x}.")
    return given


class ScoreMoments(EstimatedByMoments):
    """The score equations of a likelihood model, taken as moment conditions.

    The estimates are the likelihood's, and the methods and tests of moment models apply.
    """

    of: Any = Field(kw_only=False)
    """A model of one stage, such as `{type: logit, formula: y ~ x}`."""

    @field_validator("of")
    @classmethod
    def _is_likelihood(cls, given: Any) -> Any:
        settings = _built(given).model_dump(mode="json")
        return given if isinstance(given, Model) else {"type": given["type"], **settings}

    def bind(self, data: Table) -> "Moments":
        from stageboot.estimation.moments.scores import StageScores
        from stageboot.estimation.orthogonalised import Orthogonalised

        problem = _built(self.of).problem(data)
        if len(problem.stages) > 1:
            names = ", ".join(stage.name for stage in problem.stages)
            raise InputError(
                f"ScoreMoments needs a model of one stage, but this one has {len(problem.stages)} "
                f"({names}). Estimate them jointly, or bootstrap the model itself."
            )
        if isinstance(stage := problem.stages[0], Orthogonalised):
            stage.require_gradient("ScoreMoments")
        return StageScores(problem)

    def _rows_ahead(self) -> int:
        return _built(self.of)._rows_ahead()
