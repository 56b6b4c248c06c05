"""The DCC model of Engle (2002)."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import InputError
from stageboot.models.base import FittedSeries, Table
from stageboot.models.margins.settings import GarchMargins, Lags

if TYPE_CHECKING:
    from stageboot.estimation.problem import Problem
    from stageboot.models.margins.simulation import Truth
    from stageboot.results.fit import Fit

MOST_FOR_FULL = 10


class Dcc(GarchMargins):
    """A GARCH margin for each series, a correlation target, and DCC(1,1) dynamics around it."""

    lags: Lags = 0
    """The order of the autoregressive mean; 0 is a constant."""
    innovations: Literal["normal"] = "normal"
    """Every stage is a Gaussian quasi-likelihood, which does not need normal returns."""
    likelihood: Literal["auto", "full", "composite"] = "auto"
    """For the dynamics. `composite` adds up the likelihoods of all pairs of series; with many
    series it is faster and less biased. `auto` is `full` up to 10 series, `composite` beyond."""

    def problem(self, data: Table) -> "Problem":
        from stageboot.estimation.problem import Problem
        from stageboot.models.dependence.dcc.dynamics import Dynamics
        from stageboot.models.dependence.dcc.target import Target

        columns = self._columns(data)
        _require_several(list(columns))
        margins = [self._margin(series, values) for series, values in columns.items()]
        target = Target(list(columns), [margin[-1].name for margin in margins])
        many = self.likelihood == "auto" and len(columns) > MOST_FOR_FULL
        dynamics = Dynamics(target, composite=many or self.likelihood == "composite")
        stages = [stage for margin in margins for stage in margin]
        return Problem([*stages, target, dynamics], len(next(iter(columns.values()))) - self.lags)

    def first_stage_series(self, columns: Sequence[str]) -> list[str]:
        return list(columns)

    def fitted_series(self, fit: "Fit") -> FittedSeries:
        # A quasi-likelihood claims no distribution, so there are no transforms to check.
        fitted = super().fitted_series(fit)
        return {kind: columns for kind, columns in fitted.items() if kind != "transform"}

    def _draw_tails(self, truth: "Truth", n: int, rng: np.random.Generator) -> Floats:
        from stageboot.models.dependence.dcc.simulation import standardized_residuals
        from stageboot.models.margins.normal_kernels import signed_tails

        _require_several(truth.series)
        return signed_tails(standardized_residuals(truth, n, rng))


def _require_several(series: list[str]) -> None:
    if len(series) < 2:
        raise InputError(f"Dcc needs two or more series, but got {series}. For one, use Garch.")
