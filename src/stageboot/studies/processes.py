"""Serially dependent samples for the studies."""

import math

import numpy as np

from stageboot.arrays import Floats
from stageboot.compiled.jit import kernel

BURN_IN = 200
"""Observations that are dropped, so that a sample does not remember how it was started."""


def autoregressive(shocks: Floats, rho: float) -> Floats:
    """AR(1) series with the variance of their shocks (k, BURN_IN + n), as (k, n)."""
    series = shocks * math.sqrt(1 - rho**2)
    _accumulate(series, rho)
    return series[:, BURN_IN:]


def gaussian_series(rng: np.random.Generator, k: int, n: int, rho: float) -> Floats:
    """k independent stationary AR(1) series (k, n) of unit variance."""
    return autoregressive(rng.standard_normal((k, BURN_IN + n)), rho)


def with_constant(series: Floats) -> Floats:
    return np.concatenate([np.ones((1, series.shape[1])), series])


def arch_errors(innovations: Floats, omega: float, alpha: float) -> Floats:
    """e[t] = v[t] sqrt(omega + alpha e[t-1]^2) for innovations v (BURN_IN + n,), as (n,)."""
    errors = innovations.copy()
    _scale_by_volatility(errors, omega, alpha)
    return errors[BURN_IN:]


@kernel("F2 f")
def _accumulate(series: Floats, rho: float) -> None:
    for i in range(len(series)):
        for t in range(1, series.shape[1]):
            series[i, t] += rho * series[i, t - 1]


@kernel("F1 f f")
def _scale_by_volatility(errors: Floats, omega: float, alpha: float) -> None:
    before = 0.0
    for t in range(len(errors)):
        errors[t] *= math.sqrt(omega + alpha * before * before)
        before = errors[t]
