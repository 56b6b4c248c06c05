"""Confidence intervals from draws, and the Monte Carlo error of what they report."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import InputError

ROBUST = "robust"
PLAIN_KINDS = ("normal", "symmetric", "percentile", "basic")
STUDENTIZED_KINDS = ("studentized", "symmetric_studentized")


@dataclass(frozen=True)
class Ends:
    """Interval ends (Q,), and their standard errors over reruns with other seeds."""

    lower: Floats
    upper: Floats
    lower_error: Floats
    upper_error: Floats

    def columns(self, errors: Floats, noise: Floats | None = None) -> dict[str, Floats]:
        """With standard errors; and, given the Monte Carlo error of those, with the ends' own."""
        found = {"std_error": errors, "lower": self.lower, "upper": self.upper}
        if noise is not None:
            found["std_error_mc_error"] = noise
            found |= {"lower_mc_error": self.lower_error, "upper_mc_error": self.upper_error}
        return found

    def stretched(self, centres: Floats, factors: Floats) -> "Ends":
        lower, upper = (centres + factors * (end - centres) for end in (self.lower, self.upper))
        return Ends(lower, upper, factors * self.lower_error, factors * self.upper_error)

    def holding(self, lower: Floats, upper: Floats) -> "Ends":
        """Widened to hold another interval, wherever that is not NaN."""
        return self._replaced(np.fmin(self.lower, lower), np.fmax(self.upper, upper))

    def cut(self, least: Floats, most: Floats) -> "Ends":
        return self._replaced(np.clip(self.lower, least, most), np.clip(self.upper, least, most))

    def _replaced(self, lower: Floats, upper: Floats) -> "Ends":
        """An end that has moved no longer comes from the draws."""
        lower_error = np.where(lower == self.lower, self.lower_error, np.nan)
        return Ends(
            lower, upper, lower_error, np.where(upper == self.upper, self.upper_error, np.nan)
        )


def require_level(level: float) -> None:
    if not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.95, but is {level!r}.")


def normal_quantile(level: float) -> float:
    """How many standard errors a two-sided normal interval reaches."""
    require_level(level)
    return NormalDist().inv_cdf((1 + level) / 2)


def quantile(ordered: Floats, probability: float) -> Floats:
    """The order statistic (B + 1) * probability of sorted draws, interpolated between ranks."""
    rank = min(max((len(ordered) + 1) * probability - 1, 0.0), len(ordered) - 1.0)
    below = min(int(rank), len(ordered) - 2)
    return ordered[below] + (rank - below) * (ordered[below + 1] - ordered[below])


def draws_needed(level: float, tails: int = 1) -> int:
    """The fewest draws among which the quantiles of this level lie."""
    return math.ceil(tails / (1 - level) - 1 - 1e-6)


def quantile_error(ordered: Floats, probability: float) -> Floats:
    """A quantile's Monte Carlo error: its rank is binomial, and the draws give the slope.

    NaN for a quantile beyond the draws.
    """
    if len(ordered) < draws_needed(max(probability, 1 - probability)):
        return np.full(ordered.shape[1:], np.nan)
    spread = (probability * (1 - probability) / len(ordered)) ** 0.5
    low = max(probability - 2 * spread, 1 / (len(ordered) + 1))
    high = min(probability + 2 * spread, len(ordered) / (len(ordered) + 1))
    return (quantile(ordered, high) - quantile(ordered, low)) * spread / (high - low)


@np.errstate(invalid="ignore")
def std_error(deviations: Floats) -> tuple[Floats, Floats]:
    """The draws' standard deviation, and its Monte Carlo error."""
    squares = (deviations - deviations.mean(axis=0)) ** 2
    value = np.sqrt(squares.sum(axis=0) / (len(squares) - 1))
    return value, squares.std(axis=0) / (2 * value * len(squares) ** 0.5)


class Interval:
    """One kind of interval, at any level.

    Pivots (B, Q) are deviations with scales of 1, or t ratios with the sample's standard errors.
    """

    def __init__(self, kind: str, estimates: Floats, pivots: Floats, scales: Floats) -> None:
        self.kind, self.estimates, self.scales = kind, estimates, scales
        self.symmetric = kind.startswith("symmetric")
        if kind == "normal":
            self.spread = std_error(pivots)
        else:
            turned = pivots if kind == "percentile" else -pivots
            self.ordered = np.sort(np.abs(pivots) if self.symmetric else turned, axis=0)

    def ends(self, level: float) -> Ends:
        require_level(level)
        if self.kind == "normal":
            reach, error = (normal_quantile(level) * part for part in self.spread)
        elif self.symmetric:
            reach, error = self._offset(level)
        else:
            (below, low_error), (above, error) = map(
                self._offset, ((1 - level) / 2, (1 + level) / 2)
            )
            return Ends(self.estimates + below, self.estimates + above, low_error, error)
        return Ends(self.estimates - reach, self.estimates + reach, error, error)

    def _offset(self, probability: float) -> tuple[Floats, Floats]:
        found = quantile(self.ordered, probability), quantile_error(self.ordered, probability)
        return self.scales * found[0], self.scales * found[1]


def p_value(draws: Floats, statistic: float) -> tuple[float, float]:
    """The share of draws at least as large, the sample counted among them; and its error."""
    share = (1 + np.count_nonzero(draws >= statistic)) / (1 + len(draws))
    return float(share), float((share * (1 - share) / len(draws)) ** 0.5)
