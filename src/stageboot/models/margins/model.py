"""One series with a conditional mean and variance."""

from pydantic import Field

from stageboot.errors import InputError
from stageboot.models.margins.settings import GarchMargins
from stageboot.models.margins.spec import VarianceName


class Garch(GarchMargins):
    """A conditional variance by Gaussian quasi-likelihood, then the shape of the innovations.

    By default, a constant mean and a GARCH(1,1) variance are estimated jointly.
    """

    variance: VarianceName = Field(default="garch", kw_only=False)
    """Of order (1, 1), or ARCH(1). `gjr`, `egarch` and `aparch` let falls and rises differ."""

    def _check_series(self, series: list[str]) -> None:
        if len(series) != 1:
            raise InputError(f"Garch models one series, but got {series}. Choose one column.")
