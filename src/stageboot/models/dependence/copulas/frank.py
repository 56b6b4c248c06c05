"""The Frank copula, in any dimension d. With E(x) = (1 - exp(-x)) / x,

    c = A(h) exp(-theta sum(u)) / (E(theta)^(d - 1) (1 - h)^d),
    h = theta E(theta) prod(r),    r = u E(theta u) / E(theta),

where A is the Eulerian polynomial of order d - 1. This form is smooth through theta = 0. For large
theta h nears 1, so 1 - h is built from positive terms. A negative theta mirrors the first series.
"""

import math

import numpy as np

from stageboot.arrays import Floats
from stageboot.compiled.jet_memory import load, load_part, polynomial, store_part, variable
from stageboot.compiled.jets import Jet, absolute, chain, constant, exp, log, where
from stageboot.compiled.jit import inline, kernel
from stageboot.compiled.objective import Objective, Out, record, report
from stageboot.compiled.packs import LANES

_TERMS = 12
_CURVATURE_SERIES = np.array([(-1) ** k / (math.factorial(k) * (k + 3)) for k in range(_TERMS)])


@inline
def _mean_decay(x: Jet, decay: Jet) -> Jet:
    """E(x) for x >= 0, given exp(-x). Its derivatives obey a recurrence, run downwards near 0."""
    at, fall = constant(x), constant(decay)
    near_second = polynomial(_CURVATURE_SERIES, _TERMS, at)
    near_first = 0.5 * (fall + at * near_second)
    inverse = 1.0 / at
    value = where(at < 0.25, fall + at * near_first, (1.0 - fall) * inverse)
    first = where(at < 0.25, near_first, (value - fall) * inverse)
    second = where(at < 0.25, near_second, (2.0 * first - fall) * inverse)
    return chain(x, value, -first, second)


@Objective
def likelihood(parameters: Floats, data: Floats, weights: Floats, out: Out) -> float:
    """The data are the u[i]. The coefficients of A follow theta."""
    mirrored, d = parameters[0] < 0.0, data.shape[0]
    theta = absolute(variable(parameters, 0))
    floor = exp(-theta)
    whole = _mean_decay(theta, floor)
    inverse, offset = 1.0 / whole, (1 - d) * log(whole)
    total = constant(0.0)
    for t in range(0, weights.size, LANES):
        h, gap, sum_u = theta * whole, floor, constant(0.0)
        for i in range(d):
            u = 1.0 - load(data, (i, t)) if mirrored and i == 0 else load(data, (i, t))
            below, above = theta * u, theta * (1.0 - u)
            decay, share = exp(-below), h * inverse
            gap += share * decay * (1.0 - u) * _mean_decay(above, exp(-above))
            h = share * u * _mean_decay(below, decay)
            sum_u += u
        eulerian = constant(0.0)
        for k in range(1, d):
            eulerian = eulerian * h + parameters[k]
        term = offset - theta * sum_u - d * log(gap) + log(eulerian)
        record(out, t, term)
        total += load(weights, t) * term
    return report(out, total)


@kernel("f2 i F3")
def add_margin(tails: Floats, row: int, data: Floats) -> None:
    """Put u in `row`. The density is bounded, so the tails need no more precision than that."""
    for b in range(len(data)):
        for t in range(0, data.shape[2], LANES):
            signed = load_part(tails, (b, t))
            tail = exp(-absolute(signed))
            store_part(data, (b, row, t), where(signed < 0.0, tail, 1.0 - tail))
