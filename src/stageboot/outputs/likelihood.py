"""A model's whole log-likelihood, and its stages' objectives."""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from stageboot.arrays import Floats
from stageboot.estimation.least_squares import LeastSquares
from stageboot.estimation.stage import Solved
from stageboot.inference.estimate import Estimate
from stageboot.inference.staged_estimate import StagedEstimate
from stageboot.outputs.described import Described, Meaningless

Weighted = Callable[[Floats], Floats]
"""From weights (G, n) to sums (G,)."""


def objective(one: Solved) -> Weighted:
    """A stage's own, for a batch of one."""
    stage: Any = one.stage
    if hasattr(stage, "contributions"):
        terms = stage.contributions(one.params, one.inputs)
        return lambda weights: weights @ terms
    return lambda w: stage.derivatives(np.repeat(one.params, len(w), axis=0), one.inputs, w).value


def objectives(fit: Estimate) -> dict[str, float]:
    if not isinstance(fit, StagedEstimate):
        return {}
    return {name: float(objective(one)(fit.weights[None])[0]) for name, one in fit.solved.items()}


def loglik_at(fit: Estimate, params: Floats) -> Weighted:
    """At parameters (P,). It raises Meaningless if the model has none."""
    if not isinstance(fit, StagedEstimate):
        raise Meaningless("moment conditions do not define a density.")
    at = fit.problem.at(params[None])
    if isinstance(fit.problem, Described):
        return fit.problem.loglik(at)
    first, *later = at.values()
    stage = getattr(first.stage, "inner", first.stage)  # Within any change of basis.
    if not later and isinstance(stage, LeastSquares):
        variance = first.stage.dispersion(first.params, (), fit.weights[None])
        terms = -0.5 * (math.log(2 * math.pi * variance) + first.output[0] ** 2 / variance)
        return lambda weights: weights @ terms
    if later or not stage.is_density:
        raise Meaningless("its stages are means or regressions that add up to no density.")
    return objective(first)


def statistics(fit: Estimate) -> dict[str, float]:
    """loglik, aic and bic. It raises Meaningless."""
    total = loglik_at(fit, fit.estimates)
    loglik = float(total(cast(StagedEstimate, fit).weights[None])[0])
    k = len(fit.names)
    return {"loglik": loglik, "aic": 2 * (k - loglik), "bic": k * math.log(fit.n) - 2 * loglik}
