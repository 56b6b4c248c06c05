"""The two-pass estimator of a linear factor model."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, cast

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from stageboot.arrays import Floats
from stageboot.errors import InputError
from stageboot.lazy import pd
from stageboot.models.base import StagedModel, Table
from stageboot.models.inputs import finite_columns, raw_columns
from stageboot.models.regressions.formula import INTERCEPT, require_more_rows
from stageboot.results.wrapper import inner
from stageboot.settings import Spelled, as_list

if TYPE_CHECKING:
    from stageboot.estimation.problem import Problem
    from stageboot.inference.staged_estimate import StagedEstimate
    from stageboot.results.fit import Fit


Names = Annotated[tuple[str, ...], BeforeValidator(as_list), Field(min_length=1)]


class TwoPass(StagedModel):
    """A regression of each asset on the factors, then one of mean returns on the betas."""

    assets: Spelled[Names, str | Sequence[str]] = Field(kw_only=False)
    """The columns of the test assets' returns. An asset with gaps is fitted on its own rows."""

    factors: Spelled[Names, str | Sequence[str]] = Field(kw_only=False)
    """The columns of the factors."""

    risk_free: str | None = None
    """A column to subtract from each asset, though not from the factors. By default the assets'
    returns are taken to be excess returns."""

    intercept: bool = False
    """Whether the second pass has an intercept, the zero-beta rate."""

    weighting: Literal["ols", "gls"] = "ols"
    """`gls` weights the second pass by the inverse covariance of the assets' returns, which every
    replicate estimates anew. It needs returns without gaps."""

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
        from stageboot.models.regressions.two_pass.premia_of_means import PremiaOfMeans

        returns, factors = self._series(data)
        n, terms = returns.shape[1], (INTERCEPT, *self.factors)
        require_more_rows(terms, n)
        present, gls = ~np.isnan(returns), self.weighting == "gls"
        self._require_rows(present.sum(axis=1).tolist(), n)
        regressors = np.vstack([np.ones(n), factors])
        # A row of zeros adds nothing to a regression, whatever its weight.
        first = [
            LeastSquares(f"{asset}.betas", [f"{asset}.{t}" for t in terms], regressors * own, row)
            for asset, own, row in zip(self.assets, present, np.nan_to_num(returns), strict=True)
        ]
        priced = terms[not self.intercept :]
        if gls or not present.all():
            second: Premia = PremiaOfMeans(
                priced, first, returns, intercept=self.intercept, gls=gls
            )
        else:
            second = Premia(priced, first, returns, intercept=self.intercept)
        return Problem([*first, second], n)

    def tables(self, fit: "Fit[Any]") -> "dict[str, pd.DataFrame]":
        """`premia` with Fama-MacBeth and Shanken errors, `pricing_errors`, and `cross_section`."""
        from stageboot.models.regressions.two_pass.tables import two_pass_tables

        returns, factors = self._series(fit.data)
        weights, gls = cast("StagedEstimate", inner(fit)).weights, self.weighting == "gls"
        return two_pass_tables(
            self.assets, returns, factors, weights, fit.params, fit.std_errors(), gls=gls
        )

    def _series(self, data: Table) -> tuple[Floats, Floats]:
        """The excess returns (assets, n), with NaN in their gaps, and the factors (K, n)."""
        riskless = [] if self.risk_free is None else [self.risk_free]
        raw = raw_columns(data, [*self.assets, *self.factors, *riskless])
        gapped = set(self.assets) - set(self.factors)
        columns = finite_columns(raw, getattr(data, "index", None), gapped)
        returns = np.array([columns[name] for name in self.assets])
        returns -= sum(columns[name] for name in riskless)
        return returns, np.array([columns[name] for name in self.factors])

    def _require_rows(self, counts: Sequence[int], n: int) -> None:
        for asset, count in zip(self.assets, counts, strict=True):
            if count < (fewest := len(self.factors) + 2):
                raise InputError(
                    f"asset {asset!r} has {count} returns, but its betas need at least {fewest}. "
                    "Leave it out."
                )
            if self.weighting == "gls" and count < n:
                raise InputError(
                    f"GLS weights need a balanced panel, but asset {asset!r} has returns in only "
                    f"{count} of {n} rows. Leave out the asset or those rows, or use OLS weights."
                )
        if self.weighting == "gls" and n <= len(self.assets):
            raise InputError(
                f"GLS weights need more rows than assets, but there are {n} rows and "
                f"{len(self.assets)} assets. Use fewer assets, or OLS weights."
            )
