"""The cells of a study's tables, each with its Monte Carlo error."""

import math
from typing import NamedTuple

import numpy as np

from stageboot.arrays import Bools, Floats


class Measured(NamedTuple):
    """A number, its Monte Carlo error, and the trials behind it. Real data need only a value."""

    value: float
    mc_std_error: float = 0.0
    trials: int = 0


class Cell(NamedTuple):
    """`table`, `design`, `method` and `metric` are spelled as in the published file."""

    table: int
    design: str
    method: str
    metric: str
    measured: Measured
    repeats: bool = False
    """Whether an identity makes it equal to an earlier cell."""


def mean(values: Floats) -> Measured:
    """The mean over trials. A trial with NaN has no value, and is not counted."""
    known = values[~np.isnan(values)]
    if len(known) < 2:
        return Measured(float(known[0]) if len(known) else math.nan, math.nan, len(known))
    with np.errstate(invalid="ignore"):
        error = known.std(ddof=1) / math.sqrt(len(known))
    return Measured(float(known.mean()), float(error), len(known))


def percent(hits: Floats | Bools) -> Measured:
    """The rate of ones among zeros and ones, with its binomial error. NaN is not counted."""
    share, _, trials = mean(np.asarray(hits, dtype=float))
    error = math.sqrt(share * (1 - share) / trials) if trials else math.nan
    return Measured(100 * share, 100 * error, trials)


def coverage(errors: Floats, reaches: Floats | float) -> Measured:
    """The percentage of intervals `estimate +- reach` that hold the truth, among those formed."""
    return percent(np.where(np.isnan(errors + reaches), np.nan, np.abs(errors) <= reaches))
