"""Two regressions, the second on series that the first generates (Pagan, 1984)."""

from typing import TYPE_CHECKING, Self

from pydantic import Field, model_validator

from stageboot.models.base import StagedModel, Table
from stageboot.models.regressions.formula import Formula, parse_formula

if TYPE_CHECKING:
    from stageboot.estimation.problem import Problem

GENERATED = ("fitted", "residual")


class GeneratedRegressor(StagedModel):
    """A regression whose fitted values or residuals enter a second regression."""

    first: Formula = Field(kw_only=False)
    """The first regression, such as `infl ~ lag(infl) + lag(unemp)`."""

    second: Formula = Field(kw_only=False)
    """The second, in which `fitted` and `residual` are those of the first and can be used like any
    column: `tbilrate ~ fitted + lag(residual)`."""

    @model_validator(mode="after")
    def _linked(self) -> Self:
        terms = [term for side in parse_formula(self.second) for term in side.products]
        generated = [f for term in terms for f in term if set(f.columns) & set(GENERATED)]
        if not generated:
            raise ValueError("the second formula must use `fitted` or `residual` from the first.")
        if any(factor.categorical for factor in generated):
            raise ValueError("C() cannot take `fitted` or `residual`, which change with each fit.")
        if any(factor.jumps & set(GENERATED) for factor in generated):
            raise ValueError(
                "a comparison or sign of `fitted` or `residual` has no derivative in the first "
                "stage's coefficients, which the standard errors need. Use a smooth term, or abs()."
            )
        return self

    def problem(self, data: Table) -> "Problem":
        from stageboot.models.regressions.generated_regressor.stages import two_regressions

        first, second = parse_formula(self.first), parse_formula(self.second)
        return two_regressions(data, first, second, GENERATED, self._rows_ahead())

    def _rows_ahead(self) -> int:
        first = max(side.ahead for side in parse_formula(self.first))
        early = dict.fromkeys(GENERATED, first)
        return max(first, *(side.ahead_given(early) for side in parse_formula(self.second)))
