"""The Archimedean copulas' likelihoods in any dimension d, and the kernels that fill their data."""

import math

import numpy as np

from stageboot.arrays import Floats
from stageboot.compiled import jets
from stageboot.compiled.jet_memory import load, load_part, polynomial, store_part, variable
from stageboot.compiled.jet_parts import WIDTH, keep, recall
from stageboot.compiled.jets import Jet, absolute, chain, constant, exp, log, log1p, where
from stageboot.compiled.jit import inline, kernel
from stageboot.compiled.objective import Objective, Out, record, report
from stageboot.compiled.packs import LANES

_TERMS = 12
_CURVATURE_SERIES = np.array([(-1) ** k / (math.factorial(k) * (k + 3)) for k in range(_TERMS)])


@Objective
def clayton(parameters: Floats, data: Floats, weights: Floats, out: Out) -> float:
    """The data are the a[i], with the largest in the first row. With a[i] = -log(u[i]),

        log c = sum(log(1 + j theta) for j < d) + (1 + theta) sum(a) - (d + 1 / theta) log S,
        S = sum(exp(theta a)) - (d - 1).

    The largest a is taken out of S, so that nothing overflows.
    """
    theta, d = variable(parameters, 0), data.shape[0]
    offset = constant(0.0)
    for j in range(1, d):
        offset += log(1.0 + j * theta)
    power = d + 1.0 / theta
    total = constant(0.0)
    for t in range(0, weights.size, LANES):
        largest = load(data, (0, t))
        rest, others = (1 - d) * exp(-theta * largest), constant(0.0)
        for i in range(1, d):
            a = load(data, (i, t))
            rest += exp(theta * (a - largest))
            others += a
        term = offset + others + theta * (others - (d - 1) * largest) - power * log1p(rest)
        record(out, t, term)
        total += load(weights, t) * term
    return report(out, total)


@Objective
def gumbel(parameters: Floats, data: Floats, weights: Floats, out: Out) -> float:
    """The data are log(a), the largest first. With a[i] = -log(u[i]) and x^theta = sum(a^theta),

        log c = sum(a + (theta - 1) log(a)) - x - d theta log(x) + log P[d](x),
        P[0] = 1,    P[m + 1](x) = (x + m theta) P[m](x) - x P[m]'(x).

    No coefficient of P is negative. log(a) is exact as u nears 1. The largest is factored out.
    """
    theta, d = variable(parameters, 0), data.shape[0]
    coefficients = np.empty((d + 1, WIDTH))
    keep(coefficients, 0, constant(0.0))
    for m in range(d):
        keep(coefficients, m + 1, constant(1.0))
        for k in range(m, 0, -1):
            own = (m * theta - k) * recall(coefficients, k, theta)
            keep(coefficients, k, own + recall(coefficients, k - 1, theta))
    index = 1.0 / theta
    total = constant(0.0)
    for t in range(0, weights.size, LANES):
        largest = load(data, (0, t))
        sum_a, gaps, rest = exp(largest), constant(0.0), constant(0.0)
        for i in range(1, d):
            log_a = load(data, (i, t))
            sum_a += exp(log_a)
            gaps += log_a - largest
            rest += exp(theta * (log_a - largest))
        spread = log1p(rest)
        x = exp(largest + spread * index)
        reduced = constant(1.0)  # P(x) / x, which does not vanish with x.
        for k in range(d - 1, 0, -1):
            reduced = reduced * x + recall(coefficients, k, theta)
        term = sum_a - x + (theta - 1.0) * gaps - (d - 1) * largest
        term += (index - d) * spread + log(reduced)
        record(out, t, term)
        total += load(weights, t) * term
    return report(out, total)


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
def frank(parameters: Floats, data: Floats, weights: Floats, out: Out) -> float:
    """The data are the u[i]. The coefficients of A follow theta. With E(x) = (1 - exp(-x)) / x,

        c = A(h) exp(-theta sum(u)) / (E(theta)^(d - 1) (1 - h)^d),
        h = theta E(theta) prod(r),    r = u E(theta u) / E(theta),

    where A is the Eulerian polynomial of order d - 1. This form is smooth through theta = 0. For
    large theta h nears 1, so 1 - h is built from positive terms. A negative theta mirrors series 0.
    """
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


@inline
def _store_largest_first(data: Floats, row: int, t: int, values: Jet) -> None:
    """Fill `row` from t on, swapping with row 0 so that it keeps the largest so far."""
    if row:
        largest = load_part(data, (0, t))
        store_part(data, (0, t), jets.maximum(values, largest))
        values = jets.minimum(values, largest)
    store_part(data, (row, t), values)


@kernel("f2 f i F3")
def for_clayton(tails: Floats, sign: float, row: int, data: Floats) -> None:
    """Put -log(u) in `row`, or -log(1 - u) if `sign` is -1, keeping the largest in row 0."""
    for b in range(len(data)):
        for t in range(0, data.shape[2], LANES):
            tail = sign * load_part(tails, (b, t))
            a = -where(tail < 0.0, tail, log1p(-exp(-jets.maximum(tail, 0.5))))
            _store_largest_first(data[b], row, t, a)


@kernel("f2 f i F3")
def for_gumbel(tails: Floats, sign: float, row: int, data: Floats) -> None:
    """Put log(-log(u)) in `row`, for 1 - u if `sign` is -1, keeping the largest in row 0."""
    for b in range(len(data)):
        for t in range(0, data.shape[2], LANES):
            tail = sign * load_part(tails, (b, t))
            a = -where(tail < 0.0, tail, log1p(-exp(-absolute(tail))))
            log_a = where(tail > 40.0, -tail, log(a))
            _store_largest_first(data[b], row, t, log_a)


@kernel("f2 f i F3")
def for_frank(tails: Floats, sign: float, row: int, data: Floats) -> None:
    """Put u in `row`. The density is bounded, so the tails need no more precision than that."""
    for b in range(len(data)):
        for t in range(0, data.shape[2], LANES):
            signed = sign * load_part(tails, (b, t))
            tail = exp(-absolute(signed))
            store_part(data, (b, row, t), where(signed < 0.0, tail, 1.0 - tail))
