"""The inner problem of generalised empirical likelihood, and the derivatives of its maximum.

For units u[t] it maximises the sum of rho(v[t]) over lambda, where v[t] = lambda' u[t]. In the
family of Cressie and Read, -rho'(v) is (1 + power v)^(1 / power). At the powers -1, 0 and 1, rho(v)
is log(1 - v), 1 - exp(v) and -v - v^2 / 2.
"""

import math

from stageboot.arrays import Floats
from stageboot.compiled.batches import row_of
from stageboot.compiled.jet_memory import load_part, scalar, store_part
from stageboot.compiled.jets import constant, exp, expm1, lane_sum, log1p, where
from stageboot.compiled.jit import kernel, subroutine
from stageboot.compiled.linalg import factorize, substitute
from stageboot.compiled.packs import LANES

EL, ET, EUCLIDEAN = -1.0, 0.0, 1.0

# The rows of `work`: v, -rho'(v), -rho''(v), a step's change in v, ones, then one a parameter.
INDEX, SLOPE, CURVE, CHANGE, ONES, WORK_ROWS = range(6)

_MAX_STEPS = 60
_SHORTEST_STEP = 1e-9
# Outside the convex hull v never settles, whereas the gradient of ET fades away.
_SETTLED = 1e-18
_NO_MASS = 1e-6


@subroutine
def _dot(x: Floats, y: Floats, weights: Floats) -> float:
    total = constant(0.0)
    for t in range(0, len(x), LANES):
        total += load_part(x, t) * load_part(y, t) * load_part(weights, t)
    return scalar(lane_sum(total))


@subroutine
def _combine(coefficients: Floats, rows: Floats, found: Floats) -> None:
    for t in range(0, len(found), LANES):
        total = constant(0.0)
        for i in range(len(rows)):
            total += coefficients[i] * load_part(rows, (i, t))
        store_part(found, t, total)


@subroutine
def _criterion(power: float, work: Floats, share: float) -> float:
    """The criterion after a share of the step. It leaves rho's derivatives in `work`."""
    total = constant(0.0)
    for t in range(0, work.shape[1], LANES):
        v = load_part(work, (INDEX, t)) + share * load_part(work, (CHANGE, t))
        if power == EL:
            total += where(v < 1.0, log1p(-v), constant(-math.inf))
            slope = 1.0 / (1.0 - v)
            curve = slope * slope
        elif power == ET:
            excess = expm1(v)
            total -= excess
            slope = curve = excess + 1.0
        elif power == EUCLIDEAN:
            total -= v + 0.5 * v * v
            slope, curve = 1.0 + v, constant(1.0)
        else:
            # Past the end of its domain a unit has no mass if the power is positive.
            base = 1.0 + power * v
            logarithm = log1p(power * v) * (1.0 / power)
            gain = -expm1((1.0 + power) * logarithm)
            beyond = constant(1.0 / (1.0 + power) if power > 0.0 else -math.inf)
            total += where(base > 0.0, gain * (1.0 / (1.0 + power)), beyond)
            slope = where(base > 0.0, exp(logarithm), constant(0.0))
            curve = where(base > 0.0, slope / base, constant(0.0))
        store_part(work, (SLOPE, t), slope)
        store_part(work, (CURVE, t), curve)
    return scalar(lane_sum(total))


@subroutine
def _maximize(
    power: float, units: Floats, work: Floats, factor: Floats, step: Floats,
    multipliers: Floats,
) -> float:  # fmt: skip
    """Damped Newton steps from lambda = 0. It leaves the factor of minus the Hessian."""
    q, ones = len(units), work[ONES]
    for t in range(work.shape[1]):
        work[INDEX, t], work[SLOPE, t], work[CURVE, t], ones[t] = 0.0, 1.0, 1.0, 1.0
    for i in range(q):
        multipliers[i] = 0.0
    value = 0.0
    for _ in range(_MAX_STEPS):
        for i in range(q):
            step[i] = -_dot(units[i], ones, work[SLOPE])
            for j in range(i + 1):
                factor[i, j] = _dot(units[i], units[j], work[CURVE])
        if not factorize(factor, q):
            break
        substitute(factor, q, step)
        _combine(step, units, work[CHANGE])
        share, floor = 1.0, value - 1e-11 * (1.0 + value)
        value = _criterion(power, work, share)
        while not value >= floor:
            share /= 2
            if share < _SHORTEST_STEP:
                return math.nan
            value = _criterion(power, work, share)
        for i in range(q):
            multipliers[i] += share * step[i]
        for t in range(work.shape[1]):
            work[INDEX, t] += share * work[CHANGE, t]
        if _dot(work[CHANGE], work[CHANGE], ones) < _SETTLED:
            # Outside the hull, a positive power settles where no unit has any mass.
            is_empty = power != EUCLIDEAN and _dot(work[SLOPE], ones, ones) < _NO_MASS
            return math.nan if is_empty and power > 0.0 else value
    return math.nan


@kernel("f f3 f4 f F2 F2 F1 F2 F2 F2 F3")
def profile(
    power: float, units: Floats, slopes: Floats, factor: float, work: Floats, square: Floats,
    values: Floats, multipliers: Floats, masses: Floats, gradients: Floats, hessians: Floats,
) -> None:  # fmt: skip
    """The maximum for each set of units (B, q, m), with its lambda and masses -rho'(v).

    Its derivatives in the parameters follow from the units' `slopes` (B or 1, P, q, m). The
    Hessian leaves out the moments' second derivatives. `square` is scratch, (q + 1 + P, q).
    """
    q, size = units.shape[1], slopes.shape[1]
    step, ones = square[q], work[ONES]
    for b in range(len(units)):
        values[b] = factor * _maximize(power, units[b], work, square, step, multipliers[b])
        for t in range(work.shape[1]):
            masses[b, t] = work[SLOPE, t]
        own = row_of(slopes, b)
        for p in range(size):
            moved, mixed = work[WORK_ROWS + p], square[q + 1 + p]
            _combine(multipliers[b], slopes[own, p], moved)
            gradients[b, p] = -factor * _dot(moved, ones, work[SLOPE])
            for i in range(q):
                mixed[i] = _dot(moved, units[b, i], work[CURVE])
                mixed[i] += _dot(slopes[own, p, i], ones, work[SLOPE])
                step[i] = mixed[i]
            substitute(square, q, step)
            for r in range(p + 1):
                element = -_dot(moved, work[WORK_ROWS + r], work[CURVE])
                for i in range(q):
                    element += step[i] * square[q + 1 + r, i]
                hessians[b, p, r] = hessians[b, r, p] = factor * element
