"""The autoregressive mean, conditional on the first `lags` observations."""

import numpy as np

from stageboot.arrays import Floats
from stageboot.compiled.jit import kernel
from stageboot.errors import InputError
from stageboot.estimation.least_squares import LeastSquares


class Autoregression:
    def __init__(self, series: str, lags: int) -> None:
        self.series, self.lags = series, lags
        self.parameters = (f"{series}.const", *(f"{series}.ar{i + 1}" for i in range(lags)))

    def stage(self, values: Floats) -> LeastSquares:
        """It has len(values) - lags contributions, and hands on their residuals."""
        lags = self.lags
        past = [values[lags - lag : -lag] for lag in range(1, lags + 1)]
        regressors = np.array([np.ones(len(values) - lags), *past])
        stage = LeastSquares(f"{self.series}.mean", self.parameters, regressors, values[lags:])
        stage.series = self.series
        self._require_surprises(stage.rows(())[0])
        return stage

    def simulate(self, params: Floats, residuals: Floats) -> Floats:
        """The returns (n,) that have these residuals, from the unconditional mean if it exists."""
        slack = 1 - params[1:].sum()
        start = np.full(self.lags, params[0] / slack if slack > 0 else params[0])
        return self._continued(params, start, residuals)

    def forecast(self, params: Floats, stage: LeastSquares, horizon: int) -> Floats:
        """The expected returns (B, horizon) after the data of `stage`."""
        observed = stage.rows(())[0, -1]
        return np.array([self._continued(row, observed, np.zeros(horizon)) for row in params])

    def _continued(self, params: Floats, past: Floats, residuals: Floats) -> Floats:
        returns = np.concatenate([past[len(past) - self.lags :], residuals])
        _add_means(params[0], np.array(params[1:]), returns)
        return returns[self.lags :]

    def _require_surprises(self, rows: Floats) -> None:
        centred = rows[1:] - rows[1:].mean(axis=1, keepdims=True)
        products = centred @ centred.T
        slopes = np.linalg.lstsq(products[:-1, :-1], products[-1, :-1])[0]
        if products[-1, -1] - slopes @ products[-1, :-1] <= 1e-13 * products[-1, -1]:
            raise InputError(
                f"column {self.series!r} follows exactly from its own past, as a counter or a "
                "trend does, so it has no variance to model. Leave it out."
            )


@kernel("f f1 F1")
def _add_means(const: float, slopes: Floats, returns: Floats) -> None:
    for t in range(slopes.size, returns.size):
        mean = const
        for lag in range(slopes.size):
            mean += slopes[lag] * returns[t - 1 - lag]
        returns[t] += mean
