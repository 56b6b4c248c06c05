"""One series with a conditional mean and variance."""

from typing import TYPE_CHECKING, ClassVar

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import InputError
from stageboot.models.base import Table
from stageboot.models.margins.settings import GarchMargins, Innovations, Lags

if TYPE_CHECKING:
    from stageboot.estimation.problem import Problem
    from stageboot.models.margins.simulation import Truth


class Garch(GarchMargins):
    """ARCH, GARCH or GJR by Gaussian quasi-likelihood, then the shape of the innovations.

    By default, a constant mean and a GARCH(1,1) variance are estimated jointly.
    """

    positional: ClassVar[tuple[str, ...]] = ("variance",)

    lags: Lags = 0
    """The order of the autoregressive mean; 0 is a constant."""
    innovations: Innovations = "normal"
    """The distribution of the standardised residuals. A t or skewed t adds a last stage."""
    joint: bool = True
    """Fit the mean and the variance in one stage, rather than the mean first by least squares."""

    def problem(self, data: Table) -> "Problem":
        from stageboot.estimation.problem import Problem

        columns = self._columns(data)
        _require_one(list(columns))
        ((series, values),) = columns.items()
        return Problem(self._margin(series, values), len(values) - self.lags)

    def _draw_tails(self, truth: "Truth", n: int, rng: np.random.Generator) -> Floats:
        from stageboot.models.margins.innovations import tails_from_logs

        _require_one(truth.series)
        return tails_from_logs(-rng.standard_exponential((1, n)))


def _require_one(series: list[str]) -> None:
    if len(series) != 1:
        raise InputError(f"Garch models one series, but got {series}. Choose one column.")
