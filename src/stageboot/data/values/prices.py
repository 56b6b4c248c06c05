"""Telling price levels from returns."""

import numpy as np
from numpy.typing import ArrayLike

FEWEST_VALUES = 10
PERSISTENCE = 0.8


def looks_like_prices(values: ArrayLike) -> bool:
    """Whether a series is positive and very persistent, as prices are and returns are not.

    One value in a hundred may be zero or negative, as the price of oil once was.
    """
    series = np.asarray(values, dtype=float).ravel()
    series = series[np.isfinite(series)]
    if len(series) < FEWEST_VALUES or np.mean(series > 0) < 0.99 or np.ptp(series) == 0:
        return False
    series = series / np.abs(series).max()
    # The variance of the changes is 2 (1 - autocorrelation) times that of the series.
    return bool(np.var(np.diff(series)) < 2 * (1 - PERSISTENCE) * np.var(series))
