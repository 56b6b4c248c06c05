"""Estimate a moment model on the original sample: the first step, and the estimator after it."""

import math

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import EstimationError, InputError
from stageboot.estimation.moments import criterion, diagnosis
from stageboot.estimation.moments.estimators import FIT, Solution
from stageboot.estimation.moments.function import Moments
from stageboot.estimation.moments.quasi_likelihood import LikelihoodStep
from stageboot.estimation.moments.rivals import best_first_step, has_rivals
from stageboot.estimation.moments.samples import WholeSample
from stageboot.estimation.moments.settings import MomentSettings


def first_step(raw: WholeSample, settings: MomentSettings) -> tuple[Floats, Floats]:
    """The first step's metric (1, q, q) and its estimates (1, P), from unsmoothed moments."""
    moments, start = raw.moments, raw.moments.starts()[:1]
    if LikelihoodStep.suits(moments, settings):
        step = LikelihoodStep(moments, settings, start)
        metric, first, name = step.metric, step.solve(raw, FIT), "the likelihood's maximisation"
    else:
        metric, name = _fixed_metric(moments, settings)[None], "the first step of GMM"
        first = _least(raw, metric)
        if has_rivals(raw, settings):
            metric, first = best_first_step(raw, metric, first)
    if not np.isfinite(first).all():
        raise diagnosis.failure(raw, start[0], name)
    return metric, first


def solve(
    sample: WholeSample, first: Floats, settings: MomentSettings, known: Floats | None
) -> Solution:
    """The estimator's result, at the `known` estimates (1, P) if given. A failure says why."""
    solution = Solution(sample, settings.estimator, first, FIT, known=known)
    if not np.isfinite(solution.params).all():
        start = solution.two_step.params[0]
        start = start if np.isfinite(start).all() else first[0]
        cause = diagnosis.failure(sample, start, settings.estimator)
        raise EstimationError(f"{cause}{_remedies(sample, first, settings)}")
    return solution


def _fixed_metric(moments: Moments, settings: MomentSettings) -> Floats:
    """The inverse (q, q) of the first step's weighting matrix."""
    usual, chosen, size = moments.first_metric(), settings.first_step, len(moments.conditions)
    if chosen in ("auto", "scaled"):
        return usual
    # A common factor moves no estimate, and keeps the solver's tolerance meaningful.
    if chosen == "identity":
        return np.eye(size) * np.trace(usual) / size
    if len(chosen) != size:
        raise InputError(
            f"first_step is a matrix of {len(chosen)} rows, but needs one for each of these {size} "
            f"moments, in this order: {', '.join(moments.conditions)}."
        )
    weighting = np.array(chosen)
    return np.linalg.inv(weighting) * np.vdot(weighting, usual) / size


def _least(raw: WholeSample, metric: Floats) -> Floats:
    """The lowest minimum (1, P) from the model's starts; NaN if there is none."""
    found = criterion.minimize(raw, metric, raw.moments.starts(), FIT)
    least = min(filter(math.isfinite, found.criterion.tolist()), default=None)
    if least is None:
        return np.full_like(found.params[:1], np.nan)
    # Among equal minima the first start wins, so that rounding does not choose.
    return found.params[[np.argmax(found.criterion <= least + 1e-9 * (1 + abs(least)))]]


def _remedies(sample: WholeSample, first: Floats, settings: MomentSettings) -> str:
    """A sentence that names the changes of one setting that were tried and gave an estimate."""
    others = {"two_step", "iterated"} - {settings.estimator}
    trials = {f"estimator={name!r}": (sample, name) for name in sorted(others, reverse=True)}
    if len(sample.window) > 1:
        raw = WholeSample(sample.moments, np.ones(1), centre=settings.centre)
        trials["smoothing=None (which treats the moments as uncorrelated)"] = (
            raw,
            settings.estimator,
        )
    working = [text for text, trial in trials.items() if _works(Solution(*trial, first, FIT))]
    return f" These data do give an estimate with {', or with '.join(working)}." if working else ""


def _works(estimate: Solution) -> bool:
    parts = estimate.params, estimate.final_variance, estimate.efficient.covariance
    return all(np.isfinite(part).all() for part in parts)
