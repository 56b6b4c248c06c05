"""Linear regression."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from pydantic import Field

from stageboot.arrays import Floats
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


class Ols(Regression):
    """A linear regression, estimated by least squares."""

    formula: Formula = Field(kw_only=False)
    """The regression, such as `y ~ x + lag(y, 1)`. Rows lost to lags are dropped."""

    def problem(self, data: Table) -> "Problem":
        response, regressors = design_matrices(data, *parse_formula(self.formula))
        return ols_problem(regressors.values, response.values[0], regressors.names)


def ols_problem(regressors: Floats, response: Floats, names: Sequence[str]) -> "Problem":
    """From finite regressors (k, n) and a response (n,)."""
    from stageboot.estimation.least_squares import LeastSquares
    from stageboot.estimation.orthogonalised import stable_stage
    from stageboot.estimation.problem import Problem

    require_more_rows(names, len(response))
    stage = stable_stage(lambda columns: LeastSquares("ols", names, columns, response), regressors)
    return Problem([stage], len(response))
