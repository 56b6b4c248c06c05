"""The Gaussian likelihoods of DCC correlations.

The data are z, a row for each series. A contribution is the log density of z[t] less that of
independent normals.
"""

from functools import cache

from stageboot.arrays import Floats
from stageboot.compiled.jet_memory import load
from stageboot.compiled.jets import Jet, chain, constant, log
from stageboot.compiled.jit import allocating, inline
from stageboot.compiled.objective import Objective, Out, record, report
from stageboot.compiled.packs import LANES
from stageboot.compiled.shelf import get, new_shelf, put
from stageboot.models.dependence.dcc.recursion import (
    MOST_TERMS,
    Advance,
    Shape,
    asymmetric,
    in_three,
    in_two,
    inverse_root,
    load_lags,
    new_news,
    place,
    row_for,
    symmetric,
)
from stageboot.models.dependence.dcc.triangle import Likelihood, stationary


@cache
def objective_for(*, pairwise: bool, falls: bool) -> Objective:
    """With `falls`, the third parameter is g."""
    recursion = (asymmetric, in_three) if falls else (symmetric, in_two)
    return stationary((_composite if pairwise else _full)(*recursion))


def _full(advance: Advance, shape: Shape) -> Likelihood:
    row = row_for(advance, shape, shape)

    @allocating
    def full(theta: Floats, targets: Floats, data: Floats, weights: Floats, out: Out) -> float:
        series = len(data)
        news, lags = new_news(theta, targets.size), new_shelf(series, 1)
        factor, solved = new_shelf(place(series, 0), MOST_TERMS), new_shelf(series, MOST_TERMS)
        state, total = (theta, targets, lags, news), constant(0.0)
        for t in range(0, weights.size, LANES):
            load_lags(data, series, t, lags)
            determinant, form = constant(1.0), constant(0.0)
            for i in range(series):
                z = load(data, (i, t))
                v, share = row(state, factor, solved, z, i, t)
                determinant *= share
                form += v * v - z * z
            term = -0.5 * (log(determinant) + form)
            record(out, t, term)
            total += load(weights, t) * term
        return report(out, total)

    return full


@inline
def _pair(rho: Jet, x: Jet, y: Jet) -> Jet:
    """Two series' contribution, with the derivatives in their correlation collected by hand."""
    r, product, squares = constant(rho), x * y, x * x + y * y
    inverse = 1.0 / (1.0 - r * r)
    form = (squares - 2.0 * r * product) * inverse
    slope = (r + product - r * form) * inverse
    curvature = (1.0 - form + 4.0 * r * slope - 2.0 * r * r * inverse) * inverse
    return chain(rho, 0.5 * (log(inverse) - form + squares), slope, curvature)


def _composite(advance: Advance, shape: Shape) -> Likelihood:
    """The sum over all pairs, divided by the number of pairs that each series is in."""

    @allocating
    def composite(theta: Floats, targets: Floats, data: Floats, weights: Floats, out: Out) -> float:
        series, like = len(data), shape(theta)
        news, lags = new_news(theta, targets.size), new_shelf(series, 1)
        scales = new_shelf(series, MOST_TERMS)
        state, total = (theta, targets, lags, news), constant(0.0)
        for t in range(0, weights.size, LANES):
            load_lags(data, series, t, lags)
            term = constant(0.0)
            for i in range(series):
                scale = inverse_root(advance(state, i, i, t))
                put(scales, i, like, scale)
                for j in range(i):
                    rho = advance(state, i, j, t) * scale * get(scales, j, like)
                    term += _pair(rho, load(data, (i, t)), load(data, (j, t)))
            term *= 1.0 / (series - 1)
            record(out, t, term)
            total += load(weights, t) * term
        return report(out, total)

    return composite
