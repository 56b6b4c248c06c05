"""The ACD recursion, its moment conditions and their derivatives.

    m[t] = omega + beta1 * x[t-1] + beta2 * m[t-1]

The first observation only supplies a lag, and its m is the mean of x. The moments are (x - m) / m^2
times the slope of m in each parameter, and x - omega / (1 - beta1 - beta2). Rows of `params`
without a third element have beta2 = 0.
"""

import math

from stageboot.arrays import Floats
from stageboot.compiled.batches import row_of
from stageboot.compiled.jet_memory import load, load_part, scalar, store_part
from stageboot.compiled.jets import Jet, constant, lagged, lane_sum, recurse, where
from stageboot.compiled.jit import inline, kernel
from stageboot.compiled.packs import LANES

Triple = tuple[Jet, Jet, Jet]
"""A value for each of omega, beta1 and beta2."""

# The rows of `data`, which is padded to whole jets: x[t], x[t-1] and the mean of x.
_NOW, _BEFORE, _MEAN = range(3)


@inline
def _coefficients(params: Floats, b: int) -> tuple[float, float, float, float]:
    """omega, beta1, beta2 and 1 / (1 - beta1 - beta2). omega is NaN if there is no mean."""
    beta2 = params[b, 2] if params.shape[1] > 2 else 0.0
    room = 1.0 - params[b, 1] - beta2
    return params[b, 0] if room > 0.0 else math.nan, params[b, 1], beta2, 1.0 / room


@inline
def _slopes(x_before: Jet, m_before: Jet, beta2: float, last: Triple) -> Triple:
    """The derivatives of m, carrying on from those of the `last` jet."""
    return (
        recurse(constant(1.0), beta2, last[0]),
        recurse(x_before, beta2, last[1]),
        recurse(m_before, beta2, last[2]),
    )


@inline
def _bends(slopes: Triple, last_slopes: Triple, beta2: float, last: Triple) -> Triple:
    """The derivatives of the slopes in beta2. The other second derivatives of m are zero."""
    return (
        recurse(lagged(slopes[0], last_slopes[0]), beta2, last[0]),
        recurse(lagged(slopes[1], last_slopes[1]), beta2, last[1]),
        recurse(2.0 * lagged(slopes[2], last_slopes[2]), beta2, last[2]),
    )


@inline
def _score(x: Jet, m: Jet) -> tuple[Jet, Jet]:
    """(x - m) / m^2 and its derivative in m; NaN unless m is positive."""
    inverse = where(m > 0.0, 1.0 / m, math.nan)
    ratio = x * inverse
    return (ratio - 1.0) * inverse, (1.0 - 2.0 * ratio) * inverse * inverse


@inline
def _zeros() -> Triple:
    return constant(0.0), constant(0.0), constant(0.0)


@kernel("f2 f2 F2")
def expected_values(params: Floats, data: Floats, found: Floats) -> None:
    """m (B, n)."""
    for b in range(len(params)):
        omega, beta1, beta2, _ = _coefficients(params, b)
        m = constant(data[_MEAN, 0])
        for t in range(0, found.shape[1], LANES):
            m = recurse(omega + beta1 * load(data, (_BEFORE, t)), beta2, m)
            store_part(found, (b, t), m)


@kernel("f2 f2 F3")
def moment_values(params: Floats, data: Floats, found: Floats) -> None:
    """The moments (B, q, n)."""
    size = params.shape[1]
    for b in range(len(params)):
        omega, beta1, beta2, multiplier = _coefficients(params, b)
        last_m, slopes = constant(data[_MEAN, 0]), _zeros()
        for t in range(0, found.shape[2], LANES):
            x, x_before = load(data, (_NOW, t)), load(data, (_BEFORE, t))
            m = recurse(omega + beta1 * x_before, beta2, last_m)
            slopes, last_m = _slopes(x_before, lagged(m, last_m), beta2, slopes), m
            score = _score(x, m)[0]
            for i in range(size):
                store_part(found, (b, i, t), score * slopes[i])
            store_part(found, (b, size, t), x - omega * multiplier)


@kernel("f2 f2 F4")
def moment_slopes(params: Floats, data: Floats, found: Floats) -> None:
    """The moments' derivatives (B, P, q, n)."""
    size = params.shape[1]
    for b in range(len(params)):
        omega, beta1, beta2, multiplier = _coefficients(params, b)
        last_m, last_slopes, bends = constant(data[_MEAN, 0]), _zeros(), _zeros()
        for t in range(0, found.shape[3], LANES):
            x, x_before = load(data, (_NOW, t)), load(data, (_BEFORE, t))
            m = recurse(omega + beta1 * x_before, beta2, last_m)
            slopes = _slopes(x_before, lagged(m, last_m), beta2, last_slopes)
            bends = _bends(slopes, last_slopes, beta2, bends)
            last_m, last_slopes = m, slopes
            score, change = _score(x, m)
            for i in range(size):
                for j in range(i + 1):
                    slope = change * slopes[i] * slopes[j]
                    if i == 2:
                        slope += score * bends[j]
                    store_part(found, (b, i, j, t), slope)
                    store_part(found, (b, j, i, t), slope)
                of_mean = multiplier * (omega * multiplier if i else 1.0)
                store_part(found, (b, i, size, t), constant(-of_mean))


@inline
def _plus(totals: Triple, factor: Jet, terms: Triple) -> Triple:
    return (
        totals[0] + factor * terms[0],
        totals[1] + factor * terms[1],
        totals[2] + factor * terms[2],
    )


@kernel("f2 f2 f2 F2 F3")
def weighted_totals(
    params: Floats, data: Floats, weights: Floats, sums: Floats, jacobian: Floats
) -> None:
    """The moments' weighted sums (B, q) and their derivatives (B, P, q), in one pass."""
    size = params.shape[1]
    for b in range(len(params)):
        omega, beta1, beta2, multiplier = _coefficients(params, b)
        last_m, last_slopes, bends = constant(data[_MEAN, 0]), _zeros(), _zeros()
        scores, rows = _zeros(), (_zeros(), _zeros(), _zeros())
        mass, level = constant(0.0), constant(0.0)
        for t in range(0, weights.shape[1], LANES):
            x, x_before = load(data, (_NOW, t)), load(data, (_BEFORE, t))
            weight = load_part(weights, (row_of(weights, b), t))
            if size > 2:
                m = recurse(omega + beta1 * x_before, beta2, last_m)
                slopes = _slopes(x_before, lagged(m, last_m), beta2, last_slopes)
                bends = _bends(slopes, last_slopes, beta2, bends)
                last_m, last_slopes = m, slopes
            else:
                m, slopes = omega + beta1 * x_before, (constant(1.0), x_before, constant(0.0))
            score, change = _score(x, m)
            score, change = weight * score, weight * change
            scores = _plus(scores, score, slopes)
            rows = (
                (rows[0][0] + change * slopes[0] * slopes[0], rows[0][1], rows[0][2]),
                _plus(rows[1], change * slopes[1], (slopes[0], slopes[1], constant(0.0))),
                _plus(_plus(rows[2], change * slopes[2], slopes), score, bends),
            )
            mass, level = mass + weight, level + weight * x
        count = scalar(lane_sum(mass))
        sums[b, size] = scalar(lane_sum(level)) - count * omega * multiplier
        for i in range(size):
            sums[b, i] = scalar(lane_sum(scores[i]))
            jacobian[b, i, size] = -count * multiplier * (omega * multiplier if i else 1.0)
            for j in range(i + 1):
                jacobian[b, i, j] = jacobian[b, j, i] = scalar(lane_sum(rows[i][j]))


@kernel("f f f f1 F1")
def simulate_path(omega: float, beta1: float, beta2: float, shocks: Floats, x: Floats) -> None:
    """x = m * shocks, from m at its unconditional mean."""
    m = omega / (1.0 - beta1 - beta2)
    for t in range(len(x)):
        x[t] = m * shocks[t]
        m = omega + beta1 * x[t] + beta2 * m
