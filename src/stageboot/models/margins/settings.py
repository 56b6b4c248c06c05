"""What the models with GARCH margins share."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Literal, Self, cast

import numpy as np
from pydantic import Field, model_validator

from stageboot.arrays import Floats
from stageboot.errors import InputError
from stageboot.models.base import FittedSeries, StagedModel, Table
from stageboot.models.inputs import return_columns
from stageboot.results.wrapper import inner
from stageboot.settings import SettingError

if TYPE_CHECKING:
    from stageboot.estimation.stage import Stage
    from stageboot.inference.staged_estimate import StagedEstimate
    from stageboot.models.margins.simulation import Truth
    from stageboot.results.fit import Fit

Innovations = Literal["normal", "t", "skewed_t"]
Lags = Annotated[int, Field(ge=0, strict=True)]

FEWEST_ROWS = 50
BURN_IN = 1000
_ROWS_PER_LAG = 10
# The joint likelihood's code, and so its time to compile, grows with the square of the lags.
_MOST_JOINT_LAGS = 5


class GarchMargins(StagedModel):
    """A model that gives every column an AR mean, a GARCH variance and a shape."""

    lags: Lags = 1
    """The order of the autoregressive mean; 0 is a constant."""
    variance: Literal["arch", "garch", "gjr"] = "garch"
    """ARCH(1), GARCH(1,1), or GJR(1,1), in which falls add `gamma` to `alpha`."""
    innovations: Innovations = "t"
    """The distribution of the standardised residuals, fitted in a stage of its own."""
    joint: bool = False
    """Fit the mean and the variance in one stage, rather than the mean first by least squares."""

    @model_validator(mode="after")
    def _few_joint_lags(self) -> Self:
        if self.joint and self.lags > _MOST_JOINT_LAGS:
            raise SettingError(
                ("lags",),
                f"a joint fit takes at most {_MOST_JOINT_LAGS} lags, but got {self.lags}. "
                "Set joint to false to fit the mean first.",
            )
        return self

    def fitted_series(self, fit: "Fit") -> FittedSeries:
        from stageboot.models.margins.margin import fitted_margins

        return fitted_margins(cast("StagedEstimate", inner(fit)).solved)

    def simulate(self, fit: "Fit", rng: np.random.Generator) -> Table:
        params = dict(zip(inner(fit).names, inner(fit).estimates.tolist(), strict=True))
        sample = self.simulate_from(params, fit.n + self.lags, rng)
        if not hasattr(fit.data, "index"):
            return sample
        import pandas as pd

        return pd.DataFrame(sample, index=fit.data.index)

    def simulate_from(
        self,
        params: Mapping[str, float],
        rows: int,
        rng: np.random.Generator,
        *,
        burn_in: int = BURN_IN,
    ) -> dict[str, Floats]:
        """Columns of `rows` returns from the process with `params`, named as in `fit.params`.

        The first `burn_in` observations are drawn and dropped.
        """
        from stageboot.models.margins.simulation import Truth, simulate_margin

        if rows < 1 or burn_in < 0:
            raise InputError(
                f"rows must be at least 1 and burn_in at least 0, but got {rows} and {burn_in}."
            )
        truth = Truth(params)
        tails = self._draw_tails(truth, burn_in + rows, rng)
        sample = {
            series: simulate_margin(self, truth, series, own)[burn_in:]
            for series, own in zip(truth.series, tails, strict=True)
        }
        truth.require_all_used()
        return sample

    @abstractmethod
    def _draw_tails(self, truth: "Truth", n: int, rng: np.random.Generator) -> Floats:
        """The innovations' signed log tails: a row of n for each of `truth.series`."""

    def _columns(self, data: Table) -> dict[str, Floats]:
        return return_columns(data, max(FEWEST_ROWS, _ROWS_PER_LAG * self.lags))

    def _margin(self, series: str, values: Floats) -> "list[Stage]":
        from stageboot.models.margins.margin import margin_stages

        return margin_stages(
            series,
            values,
            lags=self.lags,
            variance=self.variance,
            innovations=self.innovations,
            joint=self.joint,
        )
