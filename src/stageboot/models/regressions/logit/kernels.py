"""The logit likelihood, the sum of -log(1 + exp(-z)) with z = theta' x.

The data are the regressors x, negated where the outcome is 0.
"""

from functools import cache

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from stageboot.arrays import Floats
from stageboot.compiled.jet_memory import linear, load, polynomial, scalar, store
from stageboot.compiled.jets import (
    Jet,
    absolute,
    chain,
    constant,
    exp,
    lane_sum,
    minimum,
    where,
)
from stageboot.compiled.jit import inline
from stageboot.compiled.objective import Objective, Out, record, report
from stageboot.compiled.packs import LANES

MOST_UNROLLED = 5
"""Up to this many regressors have an objective of their own, which keeps its sums in registers."""

# log(1 + x) = 2 atanh(s) with s = x / (2 + x). For x up to 1, that is s times a polynomial in s^2.
_ATANH_TERMS = 10
_ATANH = (
    Polynomial(2 / np.arange(1, 40, 2))
    .convert([0, 1 / 9], Chebyshev)
    .truncate(_ATANH_TERMS)
    .convert(kind=Polynomial)
    .coef
)


@inline
def _term(z: Jet) -> tuple[Jet, Jet, Jet]:
    """A contribution and its two derivatives in z, without overflow."""
    odds = exp(-absolute(z))
    inverse = 1.0 / ((1.0 + odds) * (2.0 + odds))  # One division serves both ratios.
    likelier, s = (2.0 + odds) * inverse, odds * (1.0 + odds) * inverse
    rarer = odds * likelier
    log_one_plus_odds = s * polynomial(_ATANH, _ATANH_TERMS, s * s)
    return minimum(z, 0.0) - log_one_plus_odds, where(z < 0.0, likelier, rarer), -rarer * likelier


@cache
def unrolled(k: int) -> Objective:
    @Objective
    def objective(theta: Floats, data: Floats, weights: Floats, out: Out) -> float:
        total = constant(0.0)
        for t in range(0, weights.size, LANES):
            z = linear(theta, k, data, t)
            value, slope, curvature = _term(constant(z))
            record(out, t, chain(z, value, slope, curvature))
            w = load(weights, t)
            total += chain(z, w * value, w * slope, w * curvature)
        return report(out, total)

    return objective


@Objective
def general(theta: Floats, data: Floats, weights: Floats, out: Out) -> float:
    """For any k. The data end with two spare rows, for the weighted slopes and curvatures."""
    gradient, hessian, scores = out
    k, n = gradient.size, weights.size
    total = constant(0.0)
    for t in range(0, n, LANES):
        z = constant(0.0)
        for i in range(k):
            z += theta[i] * load(data, (i, t))
        value, slope, curvature = _term(z)
        for i in range(len(scores)):
            store(scores, (i, t), slope * load(data, (i, t)))
        w = load(weights, t)
        store(data, (k, t), w * slope)
        store(data, (k + 1, t), w * curvature)
        total += w * value
    for i in range(k):
        first = constant(0.0)
        for t in range(0, n, LANES):
            first += load(data, (k, t)) * load(data, (i, t))
        gradient[i] = scalar(lane_sum(first))
        for j in range(i + 1):
            second = constant(0.0)
            for t in range(0, n, LANES):
                second += load(data, (k + 1, t)) * load(data, (i, t)) * load(data, (j, t))
            hessian[i, j] = hessian[j, i] = scalar(lane_sum(second))
    return scalar(lane_sum(total))
