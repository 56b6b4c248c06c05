"""Minimise a batch of criteria within bounds, by damped Newton steps.

The criteria are Python functions, such as a user's moments, so the loop is Python's and only its
bookkeeping is compiled. They are on the scale of a chi-square statistic.

Their Hessians leave out the moments' second derivatives, which dominate when moments are nearly
collinear. That part is learnt from the gradients along the way, by symmetric rank-one updates.
"""

import math

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.compiled.batches import row_of
from stageboot.compiled.jit import kernel, subroutine
from stageboot.compiled.linalg import factorize, substitute
from stageboot.estimation.constrained import Objective

_SHORTEST_STEP = 1e-9
# A search that rounding brings to a halt counts as converged below this decrement.
_STALLED = 1e-6
# The relative error of a criterion whose moments are nearly collinear.
_ROUNDING = 1e-9

# The columns of `state`: the best value, the decrement there, the share of the step being tried,
# and the steps that are left.
_VALUE, _DECREMENT, _SHARE, _LEFT = range(4)
# The rows of `vectors`, and of `matrices`; all belong to the best point.
_BEST, _GRADIENT, _DIRECTION = range(3)
_HESSIAN, _LEARNT = range(2)


def descend(
    objective: Objective,
    start: Floats,
    lower: Floats,
    upper: Floats,
    tolerance: float,
    steps: int,
    evaluations: int = 300,
) -> Floats:
    """The minima (B, P), NaN where there is none. If `steps` is positive, stop after so many.

    The bounds are (B or 1, P), and equal bounds fix a parameter.
    """
    count, size = start.shape
    points = np.minimum(np.maximum(start, lower), upper)
    vectors, matrices = np.zeros((count, 3, size)), np.zeros((count, 2, size, size))
    vectors[:, _BEST] = points
    state = np.empty((count, 4))
    state[:] = math.inf, 0.0, 0.0, steps or math.inf
    rows, scratch = np.arange(count), np.empty((size + 1, size))
    for _ in range(evaluations):
        found = objective(points.take(rows, axis=0), rows)
        going = _advance(
            *found, lower, upper, tolerance, rows, points, vectors, matrices, state, scratch
        )
        rows = rows[:going]
        if not going:
            return points
    points[rows] = np.nan
    return points


@subroutine
def _learn(
    point: Floats, gradient: Floats, hessian: Floats, vectors: Floats, matrices: Floats,
    missed: Floats,
) -> None:  # fmt: skip
    """Correct the learnt curvature by the change in the gradient that it failed to predict."""
    size, along, length, miss = len(point), 0.0, 0.0, 0.0
    for i in range(size):
        missed[i] = gradient[i] - vectors[_GRADIENT, i]
        for j in range(size):
            curvature = 0.5 * (hessian[i, j] + matrices[_HESSIAN, i, j]) + matrices[_LEARNT, i, j]
            missed[i] -= curvature * (point[j] - vectors[_BEST, j])
        move = point[i] - vectors[_BEST, i]
        if move != 0.0:
            along += missed[i] * move
            length += move * move * abs(hessian[i, i])
            miss += missed[i] * missed[i] / abs(hessian[i, i])
    if along * along > 1e-8 * length * miss:
        for i in range(size):
            for j in range(size):
                matrices[_LEARNT, i, j] += missed[i] * missed[j] / along


@subroutine
def _newton_step(free: Floats, vectors: Floats, matrices: Floats, factor: Floats) -> float:
    """The step of the `free` parameters, and its decrement.

    To make the Hessian positive definite, its learnt part shrinks, or else its diagonal rises.
    """
    size, trust, ridge, direction = len(free), 1.0, 0.0, vectors[_DIRECTION]
    for attempt in range(44):
        for i in range(size):
            direction[i] = -vectors[_GRADIENT, i] if free[i] else 0.0
            for j in range(i + 1):
                element = matrices[_HESSIAN, i, j] + trust * matrices[_LEARNT, i, j]
                factor[i, j] = element if free[i] and free[j] else 0.0
            factor[i, i] = factor[i, i] + ridge * abs(factor[i, i]) if free[i] else 1.0
        if factorize(factor, size):
            return substitute(factor, size, direction)
        trust = 0.5 * trust if attempt < 3 else 0.0 if attempt == 3 else 1.0
        ridge = 0.0 if attempt < 4 else max(4 * ridge, 1e-8)
    return math.nan


@subroutine
def _direction(
    lower: Floats, upper: Floats, vectors: Floats, matrices: Floats, scratch: Floats
) -> float:
    """The Newton step, holding each parameter that it or the gradient pushes past a bound."""
    point, gradient, direction = vectors[_BEST], vectors[_GRADIENT], vectors[_DIRECTION]
    free = scratch[len(point)]
    for i in range(len(point)):
        held = point[i] <= lower[i] if gradient[i] > 0 else point[i] >= upper[i]
        free[i] = 0.0 if held or gradient[i] == 0 else 1.0
    while True:
        decrement, settled = _newton_step(free, vectors, matrices, scratch), True
        for i in range(len(point)):
            out = point[i] <= lower[i] if direction[i] < 0 else point[i] >= upper[i]
            if settled and out and free[i]:
                free[i], settled = 0.0, False
        if settled:
            return decrement


@subroutine
def _room(lower: Floats, upper: Floats, vectors: Floats) -> float:
    """The share of the step that just reaches a bound. Clipping it would leave a narrow valley."""
    share = 1.0
    for i in range(len(lower)):
        step = vectors[_DIRECTION, i]
        if step != 0.0:
            gap = (upper[i] if step > 0 else lower[i]) - vectors[_BEST, i]
            share = min(share, gap / step * (1 + 1e-12))
    return share


@kernel("f1 f2 f3 f2 f2 f I1 F2 F3 F4 F2 F2")
def _advance(
    values: Floats, gradients: Floats, hessians: Floats, lower: Floats, upper: Floats,
    tolerance: float, rows: Ints, points: Floats, vectors: Floats, matrices: Floats,
    state: Floats, scratch: Floats,
) -> int:  # fmt: skip
    """Accept or shorten each row's trial step, and move the rows that go on to the front."""
    going, size = 0, points.shape[1]
    for place in range(len(rows)):
        b = rows[place]
        own, mine = row_of(lower, b), state[b]
        promised, rise = mine[_SHARE] * mine[_DECREMENT], values[place] - mine[_VALUE]
        # Asking for a fair part of the promised fall damps the overshoot of Gauss-Newton steps.
        level = 1 + abs(mine[_VALUE])
        accepted = rise <= 1e-13 * level - (0.2 if mine[_SHARE] > 0.1 else 0) * promised
        if not accepted and promised < _ROUNDING * level and rise < _ROUNDING * level:
            # Rounding can hide so small a fall, but not that the slope has flattened.
            slope = 0.0
            for i in range(size):
                slope += gradients[place, i] * vectors[b, _DIRECTION, i]
            accepted = abs(slope) < 0.5 * mine[_DECREMENT]
        if accepted:
            if mine[_LEFT] == 0:
                continue
            if mine[_LEFT] == math.inf and mine[_VALUE] < math.inf:
                gradient, hessian = gradients[place], hessians[place]
                _learn(points[b], gradient, hessian, vectors[b], matrices[b], scratch[0])
            for i in range(size):
                vectors[b, _BEST, i], vectors[b, _GRADIENT, i] = points[b, i], gradients[place, i]
                for j in range(size):
                    matrices[b, _HESSIAN, i, j] = hessians[place, i, j]
            mine[_VALUE], mine[_LEFT] = values[place], mine[_LEFT] - 1
            mine[_DECREMENT] = _direction(lower[own], upper[own], vectors[b], matrices[b], scratch)
            mine[_SHARE] = _room(lower[own], upper[own], vectors[b])
            finished = not mine[_DECREMENT] > tolerance
            if not math.isfinite(mine[_DECREMENT] + mine[_VALUE]):
                mine[_SHARE], finished = math.nan, True
        else:
            # The minimum of the parabola through what is known of this line.
            cut = 0.5 * promised / (rise + promised)
            mine[_SHARE] *= min(max(cut, 0.1), 0.6) if cut > 0 else 0.3
            finished = mine[_SHARE] < _SHORTEST_STEP
            if finished:
                stalled = mine[_DECREMENT] < _STALLED and mine[_VALUE] < math.inf
                mine[_SHARE] = 0.0 if stalled else math.nan
        for i in range(size):
            moved = vectors[b, _BEST, i] + mine[_SHARE] * vectors[b, _DIRECTION, i]
            moved = lower[own, i] if moved < lower[own, i] else moved
            points[b, i] = upper[own, i] if moved > upper[own, i] else moved
        if not finished:
            rows[going] = b
            going += 1
    return going
