"""A probability transform u travels as a *signed log tail*.

That is log(u) below the median and -log(1 - u) above it, which keeps both tails exact, however
extreme a residual is.
"""

import math

import numpy as np

from stageboot.arrays import Floats


def probabilities(tails: Floats) -> Floats:
    """The probability transforms behind signed log tails."""
    return np.where(tails < 0, np.exp(-np.abs(tails)), -np.expm1(-np.abs(tails)))


def tails_from_logs(logs: Floats) -> Floats:
    """Signed log tails from the logarithms of probability transforms."""
    return np.where(logs < -math.log(2), logs, -np.log(-np.expm1(logs)))
