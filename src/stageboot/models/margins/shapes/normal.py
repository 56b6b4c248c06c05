"""The normal distribution's signed log tails and their inverse, exact however far out.

Both rest on Mills' ratio m(x), the tail beyond x over the density at x. With r = 1 / (1 + x / 4),
m / r is smooth on all of [0, 1], so one polynomial serves every x.
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from stageboot.arrays import Floats
from stageboot.compiled.jet_memory import load_part, polynomial, store_part
from stageboot.compiled.jets import Jet, absolute, log, sqrt, where
from stageboot.compiled.jit import inline, kernel
from stageboot.compiled.packs import LANES
from stageboot.estimation.stage import Inputs
from stageboot.lazy import special
from stageboot.models.margins.shapes.base import Shape

_TERMS = 20
_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


class NormalShape(Shape):
    lower = upper = np.empty(0)

    def output(self, params: Floats, inputs: Inputs) -> Floats:
        return signed_tails(inputs[0].output)

    def quantiles(self, tails: Floats, *params: float) -> Floats:
        return quantiles(np.ascontiguousarray(tails))


def signed_tails(residuals: Floats) -> Floats:
    """The signed log tails (B, n) of standard normal residuals."""
    tails = np.empty(residuals.shape)
    _fill_tails(residuals, mills_coefficients(), tails)
    return tails


def quantiles(tails: Floats) -> Floats:
    """The inverse of `signed_tails`."""
    found = np.empty(tails.shape)
    _fill_quantiles(tails, mills_coefficients(), found)
    return found


@inline
def rough_quantile(depth: Jet) -> Jet:
    """The x with log tail -depth, to 5e-4 (Abramowitz and Stegun, 26.2.23)."""
    s = sqrt(2.0 * depth)
    above = 2.515517 + s * (0.802853 + s * 0.010328)
    return s - above / (1.0 + s * (1.432788 + s * (0.189269 + s * 0.001308)))


@inline
def quantile_step(excess: Jet, mills: Jet, decay: Jet, decay_slope: Jet) -> Jet:
    """How far to move for the log tail to fall by `excess`, with an error of its fourth power.

    It is the Taylor series of the inverse function. `decay` is minus the log density's slope.
    """
    first = decay * mills - 1.0
    third = first * first + mills * (decay_slope * mills + decay * first)
    return mills * excess * (1.0 + excess * (0.5 * first + excess * third * (1 / 6)))


@cache
def mills_coefficients() -> Floats:
    nodes = chebyshev.chebpts1(_TERMS)
    r = (nodes + 1) / 2
    smooth = math.sqrt(math.pi / 2) * special.erfcx(4 * (1 / r - 1) / math.sqrt(2)) / r
    return np.asarray(chebyshev.cheb2poly(chebyshev.chebfit(nodes, smooth, _TERMS - 1)), float)


@inline
def mills_and_log_tail(x: Jet, coefficients: Floats) -> tuple[Jet, Jet]:
    r = 1.0 / (1.0 + 0.25 * x)
    mills = r * polynomial(coefficients, _TERMS, 2.0 * r - 1.0)
    return mills, log(mills) - 0.5 * x * x - _LOG_ROOT_TWO_PI


@kernel("f2 f1 F2")
def _fill_tails(residuals: Floats, coefficients: Floats, tails: Floats) -> None:
    for b in range(len(tails)):
        for t in range(0, tails.shape[1], LANES):
            z = load_part(residuals, (b, t))
            _, tail = mills_and_log_tail(absolute(z), coefficients)
            store_part(tails, (b, t), where(z < 0.0, tail, -tail))


@kernel("f2 f1 F2")
def _fill_quantiles(tails: Floats, coefficients: Floats, found: Floats) -> None:
    for b in range(len(tails)):
        for t in range(0, tails.shape[1], LANES):
            signed = load_part(tails, (b, t))
            x = rough_quantile(absolute(signed))
            mills, tail = mills_and_log_tail(x, coefficients)
            x += quantile_step(tail + absolute(signed), mills, x, 1.0)
            store_part(found, (b, t), where(signed < 0.0, -x, x))
