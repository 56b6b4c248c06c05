"""Estimate a moment model on the original sample: the first step, and the estimator after it."""

import math

import numpy as np

from stageboot.arrays import Floats
from stageboot.estimation.moments import criterion, diagnosis
from stageboot.estimation.moments.estimators import FIT, Estimate
from stageboot.estimation.moments.samples import WholeSample
from stageboot.estimation.moments.settings import MomentSettings


def first_step(raw: WholeSample, settings: MomentSettings) -> tuple[Floats, Floats]:
    """The first step's metric (1, q, q) and its estimates (1, P), from unsmoothed moments."""
    metric, starts = raw.moments.first_metric(), raw.moments.starts()
    if settings.first_step == "identity":
        # Its scale moves no estimate, and keeps the solver's tolerance meaningful.
        metric = np.eye(len(metric)) * np.trace(metric) / len(metric)
    found = criterion.minimize(raw, metric[None], starts, FIT)
    values = found.criterion.tolist()
    least = min(filter(math.isfinite, values), default=None)
    if least is None:
        raise diagnosis.failure(raw, starts[0], "the first step of GMM")
    ceiling = least + 1e-9 * (1 + abs(least))
    # Among equal minima the first start wins, so that rounding does not choose.
    best = next(x for x, value in zip(found.params, values, strict=True) if value <= ceiling)
    return metric[None], best[None]


def solve(
    sample: WholeSample, first: Floats, settings: MomentSettings, known: Floats | None
) -> Estimate:
    """The estimator's result, at the `known` estimates (1, P) if given. A failure says why."""
    solution = Estimate(sample, settings.estimator, first, FIT, known=known)
    if not np.isfinite(solution.params).all():
        start = solution.two_step.params[0]
        start = start if np.isfinite(start).all() else first[0]
        raise diagnosis.failure(sample, start, settings.estimator)
    return solution
