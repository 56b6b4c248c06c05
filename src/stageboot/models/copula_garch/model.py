"""GARCH margins, then a copula on their probability transforms."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar, Literal

from stageboot.errors import InputError
from stageboot.models.base import StagedModel, Table
from stageboot.models.inputs import return_columns

if TYPE_CHECKING:
    from stageboot.estimation.problem import Problem

FEWEST_ROWS = 50


class CopulaGarch(StagedModel):
    """AR(1)-GARCH(1,1)-t margins, each in three steps, and a copula."""

    positional: ClassVar[tuple[str, ...]] = ("copula",)

    copula: Literal["clayton"] = "clayton"
    """The copula family."""

    def problem(self, data: Table) -> "Problem":
        from stageboot.estimation.problem import Problem
        from stageboot.models.copula_garch.stages import Clayton
        from stageboot.models.garch.margin import margin_stages

        columns = return_columns(data, FEWEST_ROWS)
        if len(columns) < 2:
            raise InputError(f"a copula needs two or more series, but got {list(columns)}.")
        margins = [margin_stages(name, values) for name, values in columns.items()]
        stages = [stage for margin in margins for stage in margin]
        copula = Clayton([margin[-1].name for margin in margins])
        return Problem([*stages, copula], len(next(iter(columns.values()))) - 1)

    def first_stage_series(self, columns: Sequence[str]) -> list[str]:
        return list(columns)
