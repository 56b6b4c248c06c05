"""Minimise a batch of criteria within bounds, by damped Newton steps.

The criteria are Python functions, such as a user's moments, so the loop is Python's and only its
bookkeeping is compiled. They are on the scale of a chi-square statistic.
"""

import math

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.compiled.jit import kernel, subroutine
from stageboot.compiled.linalg import factorize, substitute
from stageboot.estimation.constrained import Objective

_MAX_EVALUATIONS = 300
_SHORTEST_STEP = 1e-9
# A search that rounding brings to a halt counts as converged below this decrement.
_STALLED = 1e-6

# The columns of `state`: the best value, the decrement there, the share of the step being tried,
# and the steps that are left.
_VALUE, _DECREMENT, _SHARE, _LEFT = range(4)


def descend(
    objective: Objective, start: Floats, lower: Floats, upper: Floats, tolerance: float, steps: int
) -> Floats:
    """The minima (B, P), NaN where there is none. If `steps` is positive, stop after so many.

    The bounds are (B or 1, P), and equal bounds fix a parameter.
    """
    count, size = start.shape
    points = np.clip(start, lower, upper)
    best, directions = points.copy(), np.zeros((count, size))
    state = np.empty((count, 4))
    state[:] = math.inf, 0.0, 0.0, steps or math.inf
    rows, factor = np.arange(count), np.empty((size, size))
    for _ in range(_MAX_EVALUATIONS):
        found = objective(points[rows], rows)
        going = _advance(
            *found, lower, upper, tolerance, rows, points, best, directions, state, factor
        )
        rows = rows[:going]
        if not going:
            break
    points[rows] = np.nan
    return points


@subroutine
def _direction(
    gradient: Floats, hessian: Floats, point: Floats, lower: Floats, upper: Floats,
    factor: Floats, direction: Floats,
) -> float:  # fmt: skip
    """The Newton step of the parameters that no bound holds, and its decrement.

    A Hessian that is not positive definite has its diagonal raised until it is.
    """
    size, ridge = len(point), 0.0
    while ridge < 1e12:
        for i in range(size):
            held = point[i] <= lower[i] if gradient[i] > 0 else point[i] >= upper[i]
            direction[i] = 0.0 if held else -gradient[i]
            for j in range(i):
                factor[i, j] = 0.0 if held or direction[j] == 0 else hessian[i, j]
            raised = hessian[i, i] + ridge * abs(hessian[i, i])
            factor[i, i] = 1.0 if direction[i] == 0 else raised
        if factorize(factor, size):
            return substitute(factor, size, direction)
        ridge = max(4 * ridge, 1e-8)
    return math.nan


@kernel("f1 f2 f3 f2 f2 f I1 F2 F2 F2 F2 F2")
def _advance(
    values: Floats, gradients: Floats, hessians: Floats, lower: Floats, upper: Floats,
    tolerance: float, rows: Ints, points: Floats, best: Floats, directions: Floats,
    state: Floats, factor: Floats,
) -> int:  # fmt: skip
    """Accept or shorten each row's trial step, and move the rows that go on to the front."""
    going = 0
    for place in range(len(rows)):
        b = rows[place]
        own, mine = min(b, len(lower) - 1), state[b]
        # Asking for a fair part of the promised fall damps the overshoot of Gauss-Newton steps.
        wanted = 0.2 * mine[_SHARE] * mine[_DECREMENT] if mine[_SHARE] > 0.1 else 0.0
        if values[place] <= mine[_VALUE] * (1 + 1e-13) + 1e-13 - wanted:
            finished = mine[_LEFT] == 0
            mine[_VALUE], mine[_SHARE], mine[_LEFT] = values[place], 1.0, mine[_LEFT] - 1
            mine[_DECREMENT] = _direction(
                gradients[place], hessians[place], points[b], lower[own], upper[own], factor,
                directions[b],
            )  # fmt: skip
            for i in range(points.shape[1]):
                best[b, i] = points[b, i]
            if finished:
                continue
            finished = not mine[_DECREMENT] > tolerance
            if not math.isfinite(mine[_DECREMENT] + mine[_VALUE]):
                mine[_SHARE], finished = math.nan, True
        else:
            mine[_SHARE] /= 2
            finished = mine[_SHARE] < _SHORTEST_STEP
            if finished:
                stalled = mine[_DECREMENT] < _STALLED and mine[_VALUE] < math.inf
                mine[_SHARE] = 0.0 if stalled else math.nan
        for i in range(points.shape[1]):
            moved = best[b, i] + mine[_SHARE] * directions[b, i]
            moved = lower[own, i] if moved < lower[own, i] else moved
            points[b, i] = upper[own, i] if moved > upper[own, i] else moved
        if not finished:
            rows[going] = b
            going += 1
    return going
