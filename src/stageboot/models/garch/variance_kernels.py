"""The GARCH recursion and its Gaussian quasi-likelihood.

    h[t] = omega + (alpha + gamma * 1{e[t-1] < 0}) * e[t-1]^2 + beta * h[t-1]

Before the sample, e^2 and h both equal the unweighted mean of e^2, and half of it counts as
negative. The recursion always runs over the whole sample; only the contributions are weighted.
"""

import math
from functools import cache

from stageboot.arrays import Floats
from stageboot.compiled.jet_memory import linear, load, load_part, store_part, variable
from stageboot.compiled.jets import (
    chain,
    constant,
    lagged,
    lane_numbers,
    lane_sum,
    log,
    recurse,
    sqrt,
    where,
)
from stageboot.compiled.jit import kernel
from stageboot.compiled.objective import Objective, Out, record, report
from stageboot.compiled.packs import LANES

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


@cache
def quasi_likelihood(means: int, asymmetric: bool, persistent: bool) -> Objective:
    """For theta = (`means` coefficients, omega, alpha, gamma if asymmetric, beta if persistent).

    The data are the regressors and the series. Without regressors the series is the residual, and
    its mean square follows in theta as a constant.
    """
    alpha_at, gamma_at, beta_at = means + 1, means + 2, means + 2 + asymmetric

    @Objective
    def objective(theta: Floats, data: Floats, weights: Floats, out: Out) -> float:
        n = weights.size
        if means:
            presample = constant(0.0)
            for t in range(0, n, LANES):
                e = load(data, (means, t)) - linear(theta, means, data, t)
                presample += where(lane_numbers(t) < n, e * e, 0.0)
            presample = lane_sum(presample) / n
        else:
            presample = constant(theta[theta.size - 1])
        h, square_before, negative_before = presample, presample, 0.5 * presample
        total = constant(0.0)
        for t in range(0, n, LANES):
            e = load(data, (means, t)) - linear(theta, means, data, t)
            square = e * e
            news = variable(theta, means) + variable(theta, alpha_at) * lagged(
                square, square_before
            )
            square_before = square
            if asymmetric:
                negative = where(e < 0.0, square, 0.0)
                news += variable(theta, gamma_at) * lagged(negative, negative_before)
                negative_before = negative
            h = recurse(news, variable(theta, beta_at), h) if persistent else news
            if means:
                term = -0.5 * (log(h) + square / h) - _LOG_ROOT_TWO_PI
            else:
                # The same, with the derivatives in h collected by hand: this loop is the hottest.
                inverse = 1.0 / constant(h)
                ratio = square * inverse
                value = -0.5 * (log(constant(h)) + ratio) - _LOG_ROOT_TWO_PI
                term = chain(
                    h, value, (0.5 * ratio - 0.5) * inverse, (0.5 - ratio) * inverse * inverse
                )
            record(out, t, term)
            total += load(weights, t) * term
        return report(out, total)

    return objective


@kernel("f2 f2 f1 b F2")
def filter_variance(
    residuals: Floats, coefficients: Floats, presample: Floats, standardize: bool, found: Floats
) -> None:
    """Volatilities, or standardised residuals, for rows of (omega, alpha, gamma, beta)."""
    for b in range(len(found)):
        omega, alpha = coefficients[b, 0], coefficients[b, 1]
        gamma, beta = coefficients[b, 2], coefficients[b, 3]
        h = constant(presample[b])
        news_before = (alpha + 0.5 * gamma) * h
        for t in range(0, found.shape[1], LANES):
            e = load_part(residuals, (b, t))
            news = where(e < 0.0, alpha + gamma, alpha) * e * e
            h = recurse(omega + lagged(news, news_before), beta, h)
            news_before = news
            store_part(found, (b, t), e / sqrt(h) if standardize else sqrt(h))
