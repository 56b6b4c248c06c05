"""A linear regression with instruments."""

import re
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated

from pydantic import AfterValidator, Field

from stageboot.errors import InputError
from stageboot.models.base import Table
from stageboot.models.moments.base import EstimatedByMoments
from stageboot.models.regressions.formula import Terms, design_matrices, parse_formula, parse_terms

if TYPE_CHECKING:
    from stageboot.estimation.moments.function import Moments

_TEXT = r"(?:`[^`]*`|[^\[\]~`])"
_FORMULA = re.compile(rf"({_TEXT}*)~({_TEXT}*)(?:\[({_TEXT}*)~({_TEXT}*)\]({_TEXT}*))?")


@lru_cache(maxsize=256)
def parse_iv_formula(text: str) -> tuple[Terms, Terms, Terms]:
    """The response, the regressors, and the instruments, among which are the exogenous terms."""
    if not (match := _FORMULA.fullmatch(text)):
        raise InputError(
            f"a formula with instruments reads 'y ~ 1 + w + [x ~ z1 + z2]', but is {text[:200]!r}."
        )
    left, before, inside, outside, after = match.groups()
    if inside is None:
        response, regressors = parse_formula(text)
        return response, regressors, regressors
    for part in (inside, outside):
        parse_terms(part, intercept=False)
    response, regressors = parse_formula(f"{left}~{before}({inside}){after}")
    return response, regressors, parse_terms(f"{before}({outside}){after}")


def _checked(text: str) -> str:
    parse_iv_formula(text)
    return text


class LinearIv(EstimatedByMoments):
    """A linear regression whose errors are uncorrelated with its instruments.

    The parameters are named after the regressors, and the intercept is `const`.
    """

    formula: Annotated[str, AfterValidator(_checked)] = Field(kw_only=False)
    """As in `y ~ 1 + w + [x ~ z1 + lag(x)]`: in the brackets, the endogenous regressors and their
    instruments. The other regressors are their own instruments."""

    def bind(self, data: Table) -> "Moments":
        from stageboot.estimation.orthogonalised import require_centred
        from stageboot.models.moments.linear_iv.moments import InstrumentMoments

        response, regressors, instruments = design_matrices(data, *parse_iv_formula(self.formula))
        for names, values in (regressors, instruments):
            require_centred(values, names, "LinearIv")
        return InstrumentMoments(response.values[0], regressors, instruments)

    def _rows_ahead(self) -> int:
        return max(side.ahead for side in parse_iv_formula(self.formula))
