"""The DCC model of Engle (2002)."""

from typing import TYPE_CHECKING, Any, ClassVar, Literal

from stageboot.errors import InputError
from stageboot.models.base import FittedSeries
from stageboot.models.margins.settings import Margins, SeveralMargins

if TYPE_CHECKING:
    from stageboot.results.fit import Fit

MOST_FOR_FULL = 10


class Dcc(SeveralMargins):
    """A GARCH margin for each series, a correlation target, and DCC(1,1) dynamics around it."""

    _joining: ClassVar[tuple[str, ...]] = ("target", "dcc")

    innovations: Literal["normal"] = "normal"
    """Every stage is a Gaussian quasi-likelihood, which does not need normal returns."""
    likelihood: Literal["auto", "full", "composite"] = "auto"
    """For the dynamics. `composite` adds up the likelihoods of all pairs of series; with many
    series it is faster and less biased. `auto` is `full` up to 10 series, `composite` beyond."""
    asymmetric: bool = False
    """Let joint falls raise the correlations by more than joint rises do, through `dcc.g`."""

    def _join(self, margins: Margins) -> list[Any]:
        from stageboot.models.dependence.dcc.asymmetric import AsymmetricDynamics
        from stageboot.models.dependence.dcc.dynamics import Dynamics
        from stageboot.models.dependence.dcc.target import Target

        target = Target(margins, negative=self.asymmetric)
        many = self.likelihood == "auto" and len(margins) > MOST_FOR_FULL
        dynamics = AsymmetricDynamics if self.asymmetric else Dynamics
        return [target, dynamics(target, composite=many or self.likelihood == "composite")]

    def fitted_series(self, fit: "Fit") -> FittedSeries:
        # A quasi-likelihood claims no distribution, so there are no transforms to check.
        fitted = super().fitted_series(fit)
        return {kind: columns for kind, columns in fitted.items() if kind != "transform"}

    def _check_series(self, series: list[str]) -> None:
        if len(series) < 2:
            raise InputError(f"Dcc needs two or more series, but got {series}. For one, use Garch.")
