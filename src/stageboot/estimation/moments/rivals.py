"""Whether a first step has stopped in the wrong valley, and the search for a better one.

A criterion with fixed weights is low wherever the moments are small, true or not. So first steps
are judged by the J statistic that they lead to, with the variance taken at that same point.
"""

from contextlib import suppress
from itertools import product

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import StagebootError
from stageboot.estimation.moments import criterion
from stageboot.estimation.moments.estimators import FIT, Solution
from stageboot.estimation.moments.function import Moments
from stageboot.estimation.moments.samples import Sample, WholeSample
from stageboot.estimation.moments.settings import MomentSettings

# A rival must lower J by this much, and halve it. Less may be a matter of weights in one valley.
_DECISIVE = 10.0
# Of further starts, in multiples of each parameter's size.
_SPREAD = np.geomspace(0.3, 3, 8)


def has_rivals(sample: Sample, settings: MomentSettings) -> bool:
    return settings.first_step == "auto" and not sample.is_linear


def best_first_step(raw: WholeSample, metric: Floats, first: Floats) -> tuple[Floats, Floats]:
    """The metric (1, q, q) and its minimum `first` (1, P), unless a rival fits far better."""
    best, ceiling = (metric, first), _to_beat(_misfit(Solution(raw, "two_step", first, FIT)))
    starts = _scattered(raw.moments)
    for weights, start in product((metric, raw.moments.products(starts[:1])[None]), starts):
        if ceiling <= 0:
            break
        # A user's function need not be defined at a start that the user did not choose.
        with suppress(StagebootError):
            rival = criterion.minimize(raw, weights, start[None], FIT).params
            if (misfit := _misfit(Solution(raw, "two_step", rival, FIT))) < ceiling:
                best, ceiling = (weights, rival), _to_beat(misfit)
    return best


def best_replicates(found: Solution, centre: Floats) -> Solution:
    """Replicates that fit badly try a first step with the efficient weights at `centre` (1, P)."""
    sample, effort, ceiling = found.sample, found.effort, _to_beat(_misfit(found))
    if not (ceiling > 0).any():
        return found
    starts = np.where(ceiling[:, None] > 0, centre, np.nan)
    rival = criterion.minimize(sample, sample.moments.products(centre)[None], starts, effort).params
    wins = _misfit(Solution(sample, "two_step", rival, effort)) < ceiling
    if not wins.any():
        return found
    return Solution(sample, found.estimator, np.where(wins[:, None], rival, found.first), effort)


def _misfit(estimate: Solution) -> Floats:
    """J (B,) after the second step; infinite if a step fails."""
    sample, params = estimate.sample, estimate.two_step.params
    j = criterion.criterion(sample.tangent(params)[0], sample.variance(params))
    return np.where(np.isfinite(j), j, np.inf)


def _to_beat(misfit: Floats) -> Floats:
    return np.minimum(misfit - _DECISIVE, misfit / 2)


def _scattered(moments: Moments) -> Floats:
    """The model's start, and others around it that go at most nine tenths of the way to a bound."""
    start = moments.starts()[0]
    sizes = np.where(start == 0, moments.typical, np.abs(start))
    moves = _SPREAD[:, None] * np.random.default_rng(0).normal(size=(len(_SPREAD), len(start)))
    moves = np.stack([moves, -moves], axis=1).reshape(-1, len(start)) * sizes
    moves = np.clip(moves, 0.9 * (moments.lower - start), 0.9 * (moments.upper - start))
    return np.vstack([start, start + moves])
