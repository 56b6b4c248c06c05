"""The AR-GARCH recursion, run forwards from innovations."""

import math

from stageboot.arrays import Floats
from stageboot.compiled.jit import kernel


@kernel("f1 f f1 f f f f f F1")
def run_process(
    innovations: Floats, const: float, slopes: Floats, omega: float, alpha: float, gamma: float,
    beta: float, variance: float, returns: Floats,
) -> None:  # fmt: skip
    """Fill `returns` after its presample, which has a value for each of the mean's `slopes`."""
    lags = slopes.size
    for t in range(innovations.size):
        residual = math.sqrt(variance) * innovations[t]
        mean = const
        for lag in range(lags):
            mean += slopes[lag] * returns[lags + t - 1 - lag]
        returns[lags + t] = mean + residual
        variance = (
            omega + (alpha + gamma * (residual < 0.0)) * residual * residual + beta * variance
        )
