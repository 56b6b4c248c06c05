"""The stages of one series, and what they make of it."""

from collections.abc import Mapping

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import InputError
from stageboot.estimation.least_squares import LeastSquares
from stageboot.estimation.stage import Solved, Stage
from stageboot.models.base import FittedSeries
from stageboot.models.margins import normal_kernels
from stageboot.models.margins.gjr import Gjr
from stageboot.models.margins.innovations import SkewedShape, probabilities
from stageboot.models.margins.settings import Innovations
from stageboot.models.margins.shape import StudentShape
from stageboot.models.margins.variance import Process, Variance


def autoregression(series: str, values: Floats, lags: int) -> LeastSquares:
    """The mean, conditional on the first `lags` observations."""
    n = len(values) - lags
    regressors = [np.ones(n), *(values[lags - lag : -lag] for lag in range(1, lags + 1))]
    names = [f"{series}.const", *(f"{series}.ar{lag}" for lag in range(1, lags + 1))]
    stage = LeastSquares(f"{series}.mean", names, np.array(regressors), values[lags:])
    stage.series = series
    return stage


def margin_stages(
    series: str,
    values: Floats,
    *,
    lags: int = 1,
    variance: Process = "garch",
    innovations: Innovations = "t",
    joint: bool = False,
) -> list[Stage]:
    """The mean unless it is `joint`, the variance, and the shape unless it is normal.

    Each has len(values) - lags contributions. The variance hands on standardised residuals.
    """
    mean = autoregression(series, values, lags)
    _require_surprises(mean)
    second = (
        Gjr(series, mean, joint=joint)
        if variance == "gjr"
        else Variance(series, mean, variance, joint=joint)
    )
    stages: list[Stage] = [second] if joint else [mean, second]
    if innovations == "t":
        stages.append(StudentShape(series, second.name))
    elif innovations == "skewed_t":
        stages.append(SkewedShape(series, second.name))
    return stages


def _require_surprises(mean: LeastSquares) -> None:
    rows = mean.rows(())[0]
    centred = rows[1:] - rows[1:].mean(axis=1, keepdims=True)
    products = centred @ centred.T
    slopes = np.linalg.lstsq(products[:-1, :-1], products[-1, :-1])[0]
    if products[-1, -1] - slopes @ products[-1, :-1] <= 1e-13 * products[-1, -1]:
        raise InputError(
            f"column {mean.series!r} follows exactly from its own past, as a counter or a trend "
            "does, so it has no variance to model. Leave it out."
        )


def signed_tails(last: Solved) -> Floats:
    """The signed log tails (B, n) of a margin, given its last stage."""
    if isinstance(last.stage, Variance):
        return normal_kernels.signed_tails(last.output)
    return last.output


def fitted_margins(solved: Mapping[str, Solved]) -> FittedSeries:
    """The volatility, standardised residuals and transforms of every margin in a fit's stages."""
    found: FittedSeries = {"volatility": {}, "residual": {}, "transform": {}}
    last = {one.stage.series: one for one in solved.values()}
    for one in solved.values():
        if isinstance(one.stage, Variance):
            series = str(one.stage.series)
            found["volatility"][series] = one.stage.volatility(one.params, one.inputs)[0]
            found["residual"][series] = one.output[0].copy()
            found["transform"][series] = probabilities(signed_tails(last[series])[0])
    return found
