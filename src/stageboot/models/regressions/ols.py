"""Linear regression."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from pydantic import Field

from stageboot.arrays import Floats
from stageboot.models.base import StagedModel, Table
from stageboot.models.regressions.formula import (
    Formula,
    design_matrices,
    parse_formula,
    require_more_rows,
)

if TYPE_CHECKING:
    from stageboot.estimation.problem import Problem


class Ols(StagedModel):
    """A linear regression, estimated by least squares."""

    formula: Formula = Field(kw_only=False)
    """The regression, such as `y ~ x + lag(y, 1)`. Rows lost to lags are dropped."""

    def problem(self, data: Table) -> "Problem":
        response, regressors = design_matrices(data, *parse_formula(self.formula))
        return ols_problem(regressors.values, response.values[0], regressors.names)


def ols_problem(regressors: Floats, response: Floats, names: Sequence[str]) -> "Problem":
    """From finite regressors (k, n) and a response (n,)."""
    from stageboot.estimation.least_squares import LeastSquares
    from stageboot.estimation.problem import Problem

    require_more_rows(names, len(response))
    return Problem([LeastSquares("ols", names, regressors, response)], len(response))
