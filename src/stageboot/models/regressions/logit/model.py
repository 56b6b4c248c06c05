"""The logit model."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from pydantic import Field

from stageboot.arrays import Floats
from stageboot.errors import InputError
from stageboot.models.base import Table
from stageboot.models.regressions.base import Regression
from stageboot.models.regressions.formula import (
    Formula,
    design_matrices,
    parse_formula,
    require_more_rows,
)

if TYPE_CHECKING:
    from stageboot.estimation.problem import Problem


class Logit(Regression):
    """A logit model of a binary outcome, estimated by quasi-maximum likelihood."""

    formula: Formula = Field(kw_only=False)
    """An outcome of zeros and ones, and its regressors, such as `I(diff(u) > 0) ~ lag(x)`."""

    def problem(self, data: Table) -> "Problem":
        response, regressors = design_matrices(data, *parse_formula(self.formula))
        outcome = response.values[0]
        if (others := outcome[(outcome != 0) & (outcome != 1)]).size:
            raise InputError(
                f"the outcome {response.names[0]!r} must be 0 or 1, but holds {others[0]:g}. "
                "Recode it, or write a comparison such as I(y > 0)."
            )
        return logit_problem(regressors.values, outcome, regressors.names)


def logit_problem(regressors: Floats, outcome: Floats, names: Sequence[str]) -> "Problem":
    """From finite regressors (k, n) and an outcome (n,) of zeros and ones."""
    from stageboot.estimation.orthogonalised import stable_stage
    from stageboot.estimation.problem import Problem
    from stageboot.models.regressions.logit.stage import LogitStage

    require_more_rows(names, len(outcome))
    stage = stable_stage(lambda columns: LogitStage(names, columns, outcome), regressors)
    return Problem([stage], len(outcome))
