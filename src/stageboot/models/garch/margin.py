"""The stages of one series."""

import numpy as np

from stageboot.arrays import Floats
from stageboot.estimation.least_squares import LeastSquares
from stageboot.estimation.stage import Stage
from stageboot.models.garch.shape import StudentShape
from stageboot.models.garch.variance import Variance


def autoregression(series: str, values: Floats, lags: int) -> LeastSquares:
    """The mean, conditional on the first `lags` observations."""
    n = len(values) - lags
    regressors = [np.ones(n), *(values[lags - lag : -lag] for lag in range(1, lags + 1))]
    names = [f"{series}.const", *(f"{series}.ar{lag}" for lag in range(1, lags + 1))]
    stage = LeastSquares(f"{series}.mean", names, np.array(regressors), values[lags:])
    stage.series = series
    return stage


def margin_stages(series: str, values: Floats) -> list[Stage]:
    mean = autoregression(series, values, 1)
    variance = Variance(series, mean, "garch", joint=False)
    return [mean, variance, StudentShape(series, variance.name)]
