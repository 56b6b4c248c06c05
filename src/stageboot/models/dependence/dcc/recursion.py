"""The DCC recursion in jets, and the Cholesky factor of its Q.

    Q[t] = (1 - a - b) Qbar - g Nbar + a z[t-1] z[t-1]' + g n[t-1] n[t-1]' + b Q[t-1]

with n = min(z, 0) and Q[0] = Qbar. This is Q[t] = Qbar + a D[t] + g E[t], where D[0] = 0 and
D[t] = z[t-1] z[t-1]' - Qbar + b D[t-1], and E is the same for n and Nbar. These depend on b alone.
`targets` holds the lower triangle of Qbar, and then that of Nbar if there is a g.
"""

from collections.abc import Callable
from functools import cache
from typing import cast

import numba

from stageboot.arrays import Floats
from stageboot.compiled.jet_memory import load, variable
from stageboot.compiled.jets import (
    Jet,
    chain,
    constant,
    lagged,
    lane_numbers,
    minimum,
    recurse,
    sqrt,
    where,
)
from stageboot.compiled.jit import allocating, inline, name_variant
from stageboot.compiled.packs import LANES
from stageboot.compiled.shelf import get, new_shelf, put

State = tuple[Floats, Floats, Floats, Floats]
"""theta, the targets, the lagged z, and the news: D and E for the latest jet."""
Advance = Callable[[State, int, int, int], Jet]
Shape = Callable[[Floats], Jet]

MOST_TERMS = 10  # Of a jet in three parameters.


@inline
def place(i: int, j: int) -> int:
    return i * (i + 1) // 2 + j


@inline
def in_two(theta: Floats) -> Jet:
    """A jet with every derivative in the first two parameters."""
    total = variable(theta, 0) + variable(theta, 1)
    return total * total


@inline
def in_three(theta: Floats) -> Jet:
    total = variable(theta, 0) + variable(theta, 1) + variable(theta, 2)
    return total * total


@inline
def _in_b(theta: Floats) -> Jet:
    return variable(theta, 1) * variable(theta, 1)


@allocating
def new_news(theta: Floats, places: int) -> Floats:
    news = new_shelf(places, 3)
    for at in range(places):
        put(news, at, _in_b(theta), constant(0.0))
    return news


@inline
def load_lags(data: Floats, series: int, t: int, lags: Floats) -> None:
    for i in range(series):
        z = load(data, (i, t))
        put(lags, i, z, lagged(z, load(data, (i, max(t - LANES, 0)))))


@inline
def _accumulate(state: State, at: int, surprise: Jet, t: int) -> Jet:
    theta, _, _, news = state
    source = where(lane_numbers(t) > 0.0, surprise, 0.0)
    found = recurse(source, variable(theta, 1), get(news, at, _in_b(theta)))
    put(news, at, _in_b(theta), found)
    return found


@inline
def symmetric(state: State, i: int, j: int, t: int) -> Jet:
    """Q[i, j] from observation t on. Call it once for each element and jet, in order of t."""
    theta, targets, lags, _ = state
    at, plain = place(i, j), constant(0.0)
    target = targets[at]
    d = _accumulate(state, at, get(lags, i, plain) * get(lags, j, plain) - target, t)
    return target + variable(theta, 0) * d


@inline
def asymmetric(state: State, i: int, j: int, t: int) -> Jet:
    theta, targets, lags, _ = state
    at, zero = targets.size // 2 + place(i, j), constant(0.0)
    product = minimum(get(lags, i, zero), zero) * minimum(get(lags, j, zero), zero)
    e = _accumulate(state, at, product - targets[at], t)
    return symmetric(state, i, j, t) + variable(theta, 2) * e


@inline
def inverse_root(x: Jet) -> Jet:
    root = 1.0 / sqrt(constant(x))
    square = root * root
    return chain(x, root, -0.5 * root * square, 0.75 * root * square * square)


@cache
def row_for(advance: Advance, of_q: Shape, of_v: Shape) -> Callable[..., tuple[Jet, Jet]]:
    """Row i of the Cholesky factor L of Q, and of the solution v of L v = x sqrt(diag Q).

    It returns v[i], and the row's factor in the determinant of the correlations.
    """

    def row(
        state: State, factor: Floats, solved: Floats, x: Jet, i: int, t: int
    ) -> tuple[Jet, Jet]:
        like, wide, own = of_q(state[0]), of_v(state[0]), advance(state, i, i, t)
        scale = inverse_root(own)
        pivot, v = own, x * own * scale
        for j in range(i):
            element = advance(state, i, j, t)
            for k in range(j):
                element -= get(factor, place(i, k), like) * get(factor, place(j, k), like)
            element *= get(factor, place(j, j), like)
            put(factor, place(i, j), like, element)
            pivot -= element * element
            v -= element * get(solved, j, wide)
        inverse = inverse_root(pivot)
        v *= inverse
        put(factor, place(i, i), like, inverse)  # The diagonal holds reciprocals.
        put(solved, i, wide, v)
        return v, pivot * scale * scale

    # Not `inline`: optimised alone, it would fuse other products, and change the last bits.
    return cast(Callable[..., tuple[Jet, Jet]], numba.njit(inline="always")(name_variant(row)))
