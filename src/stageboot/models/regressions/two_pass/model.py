"""The two-pass estimator of a linear factor model."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from stageboot.models.base import StagedModel, Table
from stageboot.models.inputs import numeric_columns
from stageboot.models.regressions.formula import INTERCEPT, require_more_rows
from stageboot.settings import Spelled, as_list

if TYPE_CHECKING:
    from stageboot.estimation.problem import Problem


Names = Annotated[tuple[str, ...], BeforeValidator(as_list), Field(min_length=1)]


class TwoPass(StagedModel):
    """A regression of each asset on the factors, then one of mean returns on the betas."""

    assets: Spelled[Names, str | Sequence[str]] = Field(kw_only=False)
    """The columns of the test assets' returns."""

    factors: Spelled[Names, str | Sequence[str]] = Field(kw_only=False)
    """The columns of the factors."""

    risk_free: str | None = None
    """A column to subtract from each asset, though not from the factors. By default the assets'
    returns are taken to be excess returns."""

    intercept: bool = False
    """Whether the second pass has an intercept, the zero-beta rate."""

    @model_validator(mode="after")
    def _identified(self) -> Self:
        for key, names in (("assets", self.assets), ("factors", self.factors)):
            if repeated := [name for name in names if names.count(name) > 1]:
                raise ValueError(f"{key} lists {repeated[0]!r} twice.")
        if self.risk_free in self.assets:
            raise ValueError(f"{self.risk_free!r} is the risk-free rate, so it cannot be an asset.")
        if len(self.assets) < (premia := len(self.factors) + self.intercept):
            raise ValueError(
                f"{premia} premia need at least as many assets, but there are {len(self.assets)}."
            )
        return self

    def problem(self, data: Table) -> "Problem":
        from stageboot.estimation.least_squares import LeastSquares
        from stageboot.estimation.problem import Problem
        from stageboot.models.regressions.two_pass.premia import Premia

        riskless = [] if self.risk_free is None else [self.risk_free]
        columns = numeric_columns(data, [*self.assets, *self.factors, *riskless])
        returns = np.array([columns[name] for name in self.assets])
        returns -= sum(columns[name] for name in riskless)
        n, terms = returns.shape[1], (INTERCEPT, *self.factors)
        require_more_rows(terms, n)
        regressors = np.array([np.ones(n), *(columns[name] for name in self.factors)])
        first = [
            LeastSquares(f"{asset}.betas", [f"{asset}.{term}" for term in terms], regressors, row)
            for asset, row in zip(self.assets, returns, strict=True)
        ]
        second = Premia(terms[not self.intercept :], first, returns, intercept=self.intercept)
        return Problem([*first, second], n)
