"""Quantiles of Student's t from log tails, with their derivatives in nu.

A quantile x travels as its *angle* v, with |x| = sqrt(nu) sinh(v), which cannot overflow. The angle
has the density K cosh(v)^-nu. Its Mills ratio is G / nu, where G = 2F1(nu, 1; nu / 2 + 1; p) and
p = (1 - tanh(v)) / 2. For each nu, G and its two derivatives in nu become Chebyshev series in
r = 1 / (1 + c tanh(v)). Two fourth-order steps then find the angle; the second is taken in jets,
which differentiates it.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev

from stageboot.arrays import Floats
from stageboot.compiled.jet_memory import load, load_part, scalar, store_part
from stageboot.compiled.jets import (
    Jet,
    absolute,
    chain,
    constant,
    exp,
    expm1,
    lane_sum,
    log,
    log1p,
    maximum,
    minimum,
    sqrt,
    where,
)
from stageboot.compiled.jit import inline, kernel, subroutine
from stageboot.compiled.packs import LANES
from stageboot.compiled.special import log_gamma
from stageboot.models.garch.normal_kernels import quantile_step, rough_quantile

TERMS = 24

_LOG_TWO = math.log(2)
_NODES = chebyshev.chebpts1(TERMS)
_TO_SERIES = np.ascontiguousarray(np.linalg.inv(chebyshev.chebvander(_NODES, TERMS - 1)))


def quantiles(tails: Floats, nu: float) -> Floats:
    """The unit-variance t's values (B, n) that have these signed log tails."""
    found = np.empty(tails.shape)
    _fill_quantiles(tails, nu, np.empty((3, TERMS)), found)
    return found


@inline
def _stretch(nu: float) -> float:
    return 0.5 + 0.2 * math.sqrt(nu)


@subroutine
def fit_mills(nu: float, series: Floats) -> None:
    """Fill `series` (3, TERMS) for G and its two derivatives."""
    c = _stretch(nu)
    for j in range(TERMS):
        series[0, j] = series[1, j] = series[2, j] = 0.0
    for node in range(0, TERMS, LANES):
        r = (2.0 + c + c * load(_NODES, node)) / (2.0 + 2.0 * c)
        p = 0.5 - 0.5 * (1.0 / r - 1.0) / c
        value = term = constant(1.0)
        slope = curvature = constant(0.0)
        k = growth = bend = 0.0  # The last two are the derivatives of log(term).
        while scalar(lane_sum(term)) > 1e-16:
            above, below = 1.0 / (nu + k), 1.0 / (nu + 2.0 + 2.0 * k)
            term *= p * (2.0 * (nu + k) * below)
            growth += above - below
            bend += below * below - above * above
            value += term
            slope += term * growth
            curvature += term * (growth * growth + bend)
            k += 1.0
        for j in range(TERMS):
            shares = load(_TO_SERIES, (j, node))
            series[0, j] += scalar(lane_sum(shares * value))
            series[1, j] += scalar(lane_sum(shares * slope))
            series[2, j] += scalar(lane_sum(shares * curvature))


@inline
def log_peak(nu: Jet) -> Jet:
    """log K, the angle's log density at zero."""
    return log_gamma(0.5 * nu + 0.5) - log_gamma(0.5 * nu) - 0.5 * math.log(math.pi)


@inline
def log_cosh(v: Jet) -> Jet:
    return v + log1p(exp(-2.0 * v)) - _LOG_TWO


@inline
def _clenshaw(series: Floats, row: int, x: Jet) -> Jet:
    last = before = constant(0.0)
    for j in range(TERMS - 1, 0, -1):
        last, before = (series[row, j] - before) + (x + x) * last, last
    return series[row, 0] - before + x * last


@inline
def _refined(v: Jet, depth: Jet, nu: Jet, peak: Jet, series: Floats) -> Jet:
    c, fall = _stretch(scalar(nu)), exp(-2.0 * v)
    tanh = (1.0 - fall) / (1.0 + fall)
    x = (2.0 + 2.0 / c) / (1.0 + c * tanh) - (1.0 + 2.0 / c)
    smooth = chain(nu, _clenshaw(series, 0, x), _clenshaw(series, 1, x), _clenshaw(series, 2, x))
    mills = smooth / nu
    excess = depth + peak + log(mills) - nu * log_cosh(v)
    return v + quantile_step(excess, mills, nu * tanh, nu * (1.0 - tanh * tanh))


@inline
def angle(depth: Jet, nu: Jet, peak: Jet, series: Floats) -> Jet:
    """The angle beyond which the log probability is -depth, given `log_peak` and `fit_mills`."""
    z, fixed = rough_quantile(depth), constant(nu)
    # Two guesses at log(cosh(v)): one from the normal quantile, and a bound that is close far out.
    guess = maximum(minimum(z * z / (2.0 * fixed - 1.0), (depth - _LOG_TWO) / fixed), 0.0)
    v = guess + log1p(sqrt(-expm1(-2.0 * guess)))
    return _refined(_refined(v, depth, fixed, constant(peak), series), depth, nu, peak, series)


@kernel("f2 f F2 F2")
def _fill_quantiles(tails: Floats, nu: float, series: Floats, found: Floats) -> None:
    fit_mills(nu, series)
    peak, scale = log_peak(constant(nu)), 0.5 * math.sqrt(nu - 2.0)
    for b in range(len(tails)):
        for t in range(0, tails.shape[1], LANES):
            signed = load_part(tails, (b, t))
            growth = exp(angle(absolute(signed), constant(nu), peak, series))
            x = scale * (growth - 1.0 / growth)
            store_part(found, (b, t), where(signed < 0.0, -x, x))
