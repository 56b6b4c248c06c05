"""The GARCH recursion and its Gaussian quasi-likelihood.

    h[t] = omega + (alpha + gamma * 1{e[t-1] < 0}) * e[t-1]^2 + beta * h[t-1]

Before the sample, e^2 and h both equal the unweighted mean of e^2, and half of it counts as
negative. The recursion always runs over the whole sample; only the contributions are weighted.
"""

import math
from functools import cache

from stageboot.arrays import Floats
from stageboot.compiled.jet_memory import linear, load, load_part, scalar, store_part, variable
from stageboot.compiled.jets import (
    Jet,
    chain,
    constant,
    lagged,
    lane_sum,
    log,
    recurse,
    sqrt,
    variation,
    where,
)
from stageboot.compiled.jit import inline, kernel
from stageboot.compiled.objective import Objective, Out, record, report
from stageboot.compiled.packs import LANES

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


@inline
def _power(beta: Jet, exponent: int) -> Jet:
    """For exponent >= 2. A negligible result counts as 0, which keeps slow subnormals away."""
    base = scalar(beta)
    lowest = base ** float(exponent - 2)
    lowest = lowest if lowest > 1e-30 else 0.0
    slope = exponent * lowest * base
    return chain(beta, lowest * base * base, slope, exponent * (exponent - 1) * lowest)


@inline
def _gaussian(square: Jet, h: Jet) -> Jet:
    """The log density of a residual with this square, its derivatives in h collected by hand."""
    inverse = 1.0 / constant(h)
    ratio = constant(square) * inverse
    value = -0.5 * (log(constant(h)) + ratio) - _LOG_ROOT_TWO_PI
    return chain(h, value, (0.5 * ratio - 0.5) * inverse, (0.5 - ratio) * inverse * inverse)


@cache
def quasi_likelihood(means: int, asymmetric: bool, persistent: bool) -> Objective:
    """For theta = (`means` coefficients, omega, alpha, falls if asymmetric, beta if persistent).

    `falls` is alpha + gamma, the coefficient after a negative residual.

    The data are the regressors and the series, interleaved: each lane runs through a segment of
    the sample. The constants are a few pseudo-observations of the same variables, whose squared
    residuals add up to the mean of the real ones.
    """
    alpha_at, falls_at, beta_at = means + 1, means + 2, means + 2 + asymmetric
    size = beta_at + persistent

    @Objective
    def objective(theta: Floats, data: Floats, weights: Floats, out: Out) -> float:
        omega, alpha = variable(theta, means), variable(theta, alpha_at)
        falls = variable(theta, falls_at) if asymmetric else constant(0.0)
        beta = variable(theta, beta_at) if persistent else constant(0.0)

        def residual(rows: Floats, t: int) -> Jet:
            y = load(rows, (means, t))
            return y - linear(theta, means, rows, t) if means else y

        def news(e: Jet) -> Jet:
            return (where(e < 0.0, falls, alpha) if asymmetric else alpha) * (e * e)

        summary = theta[size:].reshape(means + 1, -1)
        presample = constant(0.0)
        for t in range(0, summary.shape[1], LANES):
            e = residual(summary, t)
            presample += lane_sum(e * e)
        before = (0.5 * (alpha + falls) if asymmetric else alpha) * presample
        first_news = lagged(news(residual(data, weights.size - LANES)), before)

        # Run every segment from h = 0; chaining their ends gives the h before each.
        h, last_news = constant(0.0), first_news
        if persistent:
            for t in range(0, weights.size, LANES):
                h = omega + last_news + beta * h
                last_news = news(residual(data, t))
            h = lagged(recurse(h, _power(beta, weights.size // LANES), presample), presample)

        total, last_news = constant(0.0), first_news
        for t in range(0, weights.size, LANES):
            h = omega + last_news + beta * h if persistent else omega + last_news
            e = residual(data, t)
            last_news = news(e)
            square = e * e
            term = _gaussian(square, h)
            if means:
                term -= 0.5 * variation(square) / h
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
