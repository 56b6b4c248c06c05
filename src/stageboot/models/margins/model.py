"""One series with a conditional mean and variance."""

from pydantic import Field

from stageboot.errors import InputError
from stageboot.models.margins.settings import GarchMargins, Innovations, Lags, VarianceName


class Garch(GarchMargins):
    """ARCH, GARCH or GJR by Gaussian quasi-likelihood, then the shape of the innovations.

    By default, a constant mean and a GARCH(1,1) variance are estimated jointly.
    """

    lags: Lags = 0
    """The order of the autoregressive mean; 0 is a constant."""
    variance: VarianceName = Field(default="garch", kw_only=False)
    """ARCH(1), GARCH(1,1), or GJR(1,1), in which falls add `gamma` to `alpha`."""
    innovations: Innovations = "normal"
    """The distribution of the standardised residuals. A t or skewed t adds a last stage."""
    joint: bool = True
    """Fit the mean and the variance in one stage, rather than the mean first by least squares."""

    def _check_series(self, series: list[str]) -> None:
        if len(series) != 1:
            raise InputError(f"Garch models one series, but got {series}. Choose one column.")
