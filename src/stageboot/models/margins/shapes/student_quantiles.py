"""Quantiles of Student's t from log tails, with their derivatives in nu.

A quantile x travels as its *angle* v, with |x| = sqrt(nu) sinh(v), which cannot overflow. The angle
has the density K cosh(v)^-nu. Its Mills ratio is G / nu, where G = 2F1(nu, 1; nu / 2 + 1; p) and
p = (1 - tanh(v)) / 2. For each nu, G and its two derivatives in nu become polynomials in
r = 1 / (1 + c tanh(v)). Two fourth-order steps then find the angle; the second is taken in jets,
which differentiates it.
"""

import math

import numpy as np

from stageboot.arrays import Floats
from stageboot.compiled.jet_memory import load, load_part, polynomial, scalar, store, store_part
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
from stageboot.models.margins.shapes.interpolation import NODES, TERMS, interpolate, stretch
from stageboot.models.margins.shapes.normal import quantile_step, rough_quantile

_LOG_TWO = math.log(2)


def quantiles(tails: Floats, nu: float) -> Floats:
    """The unit-variance t's values (B, n) that have these signed log tails."""
    found = np.empty(tails.shape)
    _fill_quantiles(np.array(tails, order="C"), nu, np.empty((4, TERMS)), found)
    return found


@subroutine
def fit_mills(nu: float, series: Floats) -> None:
    """Fill three rows of `series` (4, TERMS) for G and its two derivatives. The last is scratch."""
    c = stretch(nu)
    for node in range(0, TERMS, LANES):
        r = (2.0 + c + c * load(NODES, node)) / (2.0 + 2.0 * c)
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
        store(series, (0, node), value)
        store(series, (1, node), slope)
        store(series, (2, node), curvature)
    for row in range(3):
        interpolate(series[row], series[3])


@inline
def log_peak(nu: Jet) -> Jet:
    """log K, the angle's log density at zero."""
    return log_gamma(0.5 * nu + 0.5) - log_gamma(0.5 * nu) - 0.5 * math.log(math.pi)


@inline
def log_cosh(v: Jet) -> Jet:
    return v + log1p(exp(-2.0 * v)) - _LOG_TWO


@inline
def refine_angle(v: Jet, depth: Jet, nu: Jet, peak: Jet, series: Floats) -> Jet:
    """One step from v to the angle whose log tail is -depth, given `log_peak` and `fit_mills`."""
    c, fall = stretch(scalar(nu)), exp(-2.0 * v)
    tanh = (1.0 - fall) / (1.0 + fall)
    x = (2.0 + 2.0 / c) * (1.0 + fall) / (1.0 + c + (1.0 - c) * fall) - (1.0 + 2.0 / c)
    slope, curvature = polynomial(series[1], TERMS, x), polynomial(series[2], TERMS, x)
    mills = chain(nu, polynomial(series[0], TERMS, x), slope, curvature) / nu
    excess = depth + peak + log(mills) - nu * log_cosh(v)
    return v + quantile_step(excess, mills, nu * tanh, nu * (1.0 - tanh * tanh))


@subroutine
def fill_angles(tails: Floats, n: int, nu: float, series: Floats, angles: Floats) -> None:
    """The angles of the first n columns of signed log tails, one step short of full precision.

    Short loops let the processor overlap their iterations, where one long chain would stall it.
    """
    peak = log_peak(constant(nu))
    for row in range(len(tails)):
        for t in range(0, n, LANES):
            depth = absolute(load_part(tails, (row, t)))
            z = rough_quantile(depth)
            # log(cosh(v)) from the normal quantile, or by a bound that is close far out.
            guess = minimum(z * z * (1.0 / (2.0 * nu - 1.0)), (depth - _LOG_TWO) * (1.0 / nu))
            store_part(angles, (row, t), maximum(guess, 0.0))
        for t in range(0, n, LANES):
            guess = load_part(angles, (row, t))
            store_part(angles, (row, t), guess + log1p(sqrt(-expm1(-2.0 * guess))))
        for t in range(0, n, LANES):
            v, depth = load_part(angles, (row, t)), absolute(load_part(tails, (row, t)))
            store_part(angles, (row, t), refine_angle(v, depth, constant(nu), peak, series))


@kernel("F2 f F2 F2")
def _fill_quantiles(tails: Floats, nu: float, series: Floats, found: Floats) -> None:
    fit_mills(nu, series)
    fill_angles(tails, tails.shape[1], nu, series, found)
    peak, scale = log_peak(constant(nu)), 0.5 * math.sqrt(nu - 2.0)
    for row in range(len(tails)):
        for t in range(0, tails.shape[1], LANES):
            signed, v = load_part(tails, (row, t)), load_part(found, (row, t))
            growth = exp(refine_angle(v, absolute(signed), constant(nu), peak, series))
            x = scale * (growth - 1.0 / growth)
            store_part(found, (row, t), where(signed < 0.0, -x, x))
