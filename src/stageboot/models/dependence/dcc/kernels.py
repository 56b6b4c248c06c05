"""The DCC recursion and the Gaussian likelihoods of its correlations.

    Q[t] = (1 - a - b) Qbar + a z[t-1] z[t-1]' + b Q[t-1],    Q[0] = Qbar

This is Q[t] = Qbar + a D[t] with D[t] = z[t-1] z[t-1]' - Qbar + b D[t-1] and D[0] = 0, in which
the recursion depends on b alone. The data are the standardised residuals z, a row for each series.
A contribution is the log density of z[t] less that of independent normals.
"""

import math
from functools import cache

from stageboot.arrays import Floats
from stageboot.compiled.jet_memory import load, variable
from stageboot.compiled.jets import (
    Jet,
    chain,
    constant,
    lagged,
    lane_numbers,
    log,
    recurse,
    sqrt,
    where,
)
from stageboot.compiled.jit import allocating, inline, kernel, subroutine
from stageboot.compiled.linalg import factorize
from stageboot.compiled.objective import Objective, Out, record, report
from stageboot.compiled.packs import LANES
from stageboot.compiled.shelf import get, new_shelf, put

LARGEST_PERSISTENCE = 1 - 1e-6

# After (a, b), theta holds: whether b is given as a share, the drift, and Qbar's lower triangle.
_AS_SHARE, _DRIFT, _TARGET = 2, 3, 5


@inline
def _place(i: int, j: int) -> int:
    return i * (i + 1) // 2 + j


@inline
def _shapes(theta: Floats) -> tuple[Jet, Jet]:
    """Jets with every derivative in b alone, and in both a and b."""
    a, b = variable(theta, 0), variable(theta, 1)
    return b * b, (a + b) * (a + b)


@allocating
def _new_news(theta: Floats, series: int) -> Floats:
    news = new_shelf(_place(series, 0), 3)
    for place in range(_place(series, 0)):
        put(news, place, _shapes(theta)[0], constant(0.0))
    return news


@inline
def _load_lags(data: Floats, t: int, lags: Floats) -> None:
    for i in range(len(data)):
        z = load(data, (i, t))
        put(lags, i, z, lagged(z, load(data, (i, max(t - LANES, 0)))))


@inline
def _advance(theta: Floats, lags: Floats, news: Floats, i: int, j: int, t: int) -> Jet:
    """Q[i, j] from observation t on. `news` holds D for the jet before, and then for this one."""
    place, plain, in_b = _place(i, j), constant(0.0), _shapes(theta)[0]
    target = theta[_TARGET + place]
    source = where(lane_numbers(t) > 0.0, get(lags, i, plain) * get(lags, j, plain) - target, 0.0)
    d = recurse(source, variable(theta, 1), get(news, place, in_b))
    put(news, place, in_b, d)
    return target + variable(theta, 0) * d


@inline
def _inverse_root(x: Jet) -> Jet:
    root = 1.0 / sqrt(constant(x))
    square = root * root
    return chain(x, root, -0.5 * root * square, 0.75 * root * square * square)


@allocating
def full(theta: Floats, data: Floats, weights: Floats, out: Out) -> float:
    """By the Cholesky factor L of Q, row by row, and the solution v of L v = z sqrt(diag Q)."""
    series, like = len(data), _shapes(theta)[1]
    news, lags = _new_news(theta, series), new_shelf(series, 1)
    factor, solved = new_shelf(_place(series, 0), 6), new_shelf(series, 6)
    total = constant(0.0)
    for t in range(0, weights.size, LANES):
        _load_lags(data, t, lags)
        determinant, form = constant(1.0), constant(0.0)
        for i in range(series):
            z, own = load(data, (i, t)), _advance(theta, lags, news, i, i, t)
            scale = _inverse_root(own)
            pivot, v = own, z * own * scale
            for j in range(i):
                element = _advance(theta, lags, news, i, j, t)
                for k in range(j):
                    element -= get(factor, _place(i, k), like) * get(factor, _place(j, k), like)
                element *= get(factor, _place(j, j), like)
                put(factor, _place(i, j), like, element)
                pivot -= element * element
                v -= element * get(solved, j, like)
            inverse = _inverse_root(pivot)
            v *= inverse
            put(factor, _place(i, i), like, inverse)  # The diagonal holds reciprocals.
            put(solved, i, like, v)
            determinant *= pivot * scale * scale
            form += v * v - z * z
        term = -0.5 * (log(determinant) + form)
        record(out, t, term)
        total += load(weights, t) * term
    return report(out, total)


@inline
def _pair(rho: Jet, x: Jet, y: Jet) -> Jet:
    """Two series' contribution, with the derivatives in their correlation collected by hand."""
    r, product, squares = constant(rho), x * y, x * x + y * y
    inverse = 1.0 / (1.0 - r * r)
    form = (squares - 2.0 * r * product) * inverse
    slope = (r + product - r * form) * inverse
    curvature = (1.0 - form + 4.0 * r * slope - 2.0 * r * r * inverse) * inverse
    return chain(rho, 0.5 * (log(inverse) - form + squares), slope, curvature)


@allocating
def composite(theta: Floats, data: Floats, weights: Floats, out: Out) -> float:
    """The sum over all pairs, divided by the number of pairs that each series is in."""
    series, like = len(data), _shapes(theta)[1]
    news, lags, scales = _new_news(theta, series), new_shelf(series, 1), new_shelf(series, 6)
    total = constant(0.0)
    for t in range(0, weights.size, LANES):
        _load_lags(data, t, lags)
        term = constant(0.0)
        for i in range(series):
            scale = _inverse_root(_advance(theta, lags, news, i, i, t))
            put(scales, i, like, scale)
            for j in range(i):
                rho = _advance(theta, lags, news, i, j, t) * scale * get(scales, j, like)
                term += _pair(rho, load(data, (i, t)), load(data, (j, t)))
        term *= 1.0 / (series - 1)
        record(out, t, term)
        total += load(weights, t) * term
    return report(out, total)


@subroutine
def _to_share(a: float, b: float, share: float, theta: Floats, out: Out) -> float:
    """Recentre the derivatives in (a, b), and restate them in (a, share). Returns the offset."""
    gradient, hessian, _ = out
    room = LARGEST_PERSISTENCE - a
    in_a, in_b = gradient[0] - theta[_DRIFT], gradient[1] - theta[_DRIFT + 1]
    aa, ab, bb = hessian[0, 0], hessian[0, 1], hessian[1, 1]
    gradient[0], gradient[1] = in_a - share * in_b, room * in_b
    hessian[0, 0] = aa - 2.0 * share * ab + share * share * bb
    hessian[0, 1] = hessian[1, 0] = room * (ab - share * bb) - in_b
    hessian[1, 1] = room * room * bb
    return theta[_DRIFT] * a + theta[_DRIFT + 1] * b


@cache
def objective_for(*, pairwise: bool) -> Objective:
    """In (a, b) or, for the solver, in a and the share of the room below a + b = 1 that b takes.

    That makes the triangle of stationary parameters a box.
    """

    @Objective
    def objective(theta: Floats, data: Floats, weights: Floats, out: Out) -> float:
        a, given = theta[0], theta[1]
        b = given * (LARGEST_PERSISTENCE - a) if theta[_AS_SHARE] else given
        theta[1] = b
        value = (
            composite(theta, data, weights, out) if pairwise else full(theta, data, weights, out)
        )
        theta[1] = given
        if theta[_AS_SHARE]:
            return value - _to_share(a, b, given, theta, out)
        return value if a + b < 1.0 + 1e-9 else math.nan

    return objective


@kernel("f f f2 F2 F2 F2")
def correlate(a: float, b: float, target: Floats, q: Floats, factor: Floats, z: Floats) -> bool:
    """Turn independent normals (n, N) into the process, in place. Returns whether it could."""
    series = len(target)
    for t in range(len(z)):
        for i in range(series):
            for j in range(i + 1):
                factor[i, j] = q[i, j]
        if not factorize(factor, series):
            return False
        for i in range(series - 1, -1, -1):
            total = z[t, i] / factor[i, i]
            for j in range(i):
                total += factor[i, j] * z[t, j]
            z[t, i] = total / math.sqrt(q[i, i])
        for i in range(series):
            for j in range(i + 1):
                q[i, j] = (1 - a - b) * target[i, j] + a * z[t, i] * z[t, j] + b * q[i, j]
    return True
