"""The distributions against which a statistic is judged."""

from typing import Protocol

import numpy as np

from stageboot.arrays import Floats
from stageboot.inference.intervals import from_draws
from stageboot.lazy import special


class Reference(Protocol):
    def quantile(self, probability: float) -> float: ...

    def quantile_error(self, probability: float) -> float:
        """The quantile's standard error over reruns with other seeds."""

    def tail(self, values: Floats) -> Floats:
        """The probability of each value or more."""


class Draws:
    """A bootstrap distribution. Its tail counts the sample among the draws."""

    def __init__(self, draws: Floats) -> None:
        self._ordered = np.sort(draws)

    def quantile(self, probability: float) -> float:
        return float(from_draws.quantile(self._ordered, probability))

    def quantile_error(self, probability: float) -> float:
        return float(from_draws.quantile_error(self._ordered, probability))

    def tail(self, values: Floats) -> Floats:
        count = len(self._ordered)
        shares = (1 + count - np.searchsorted(self._ordered, values)) / (1 + count)
        return np.where(np.isnan(values), np.nan, shares)

    def both_tails(self, values: Floats) -> Floats:
        """Twice the smaller tail, with the sample counted in either."""
        above = self.tail(values)
        below = 1 - above + 1 / (1 + len(self._ordered))
        return np.minimum(2 * np.minimum(above, below), 1.0)


class ChiSquare:
    def __init__(self, df: int) -> None:
        self._df = df

    def quantile(self, probability: float) -> float:
        return float(special.chdtri(self._df, 1 - probability))

    def quantile_error(self, probability: float) -> float:
        return 0.0

    def tail(self, values: Floats) -> Floats:
        return special.chdtrc(self._df, np.maximum(values, 0.0))
