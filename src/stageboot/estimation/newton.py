"""Maximise a batch of weighted objectives inside a box, by projected, damped Newton steps.

A fit has converged when its projected gradient g is small in the metric of the Hessian: the
decrement g' inv(-H) g is about the squared distance to the maximum in standard errors, whatever
the units. The size of a step never counts, so a start that could not move does not pass.
"""

import math

import numpy as np

from stageboot.arrays import Bools, Floats, Ints
from stageboot.compiled.batches import row_of
from stageboot.compiled.jit import inline, kernel, subroutine
from stageboot.compiled.linalg import factorize, substitute
from stageboot.compiled.objective import call
from stageboot.estimation.layout import load_problem, restore_order
from stageboot.estimation.status import CONVERGED, FAILED

MAX_STEPS = 200
MAX_BACKTRACKS = 40


@inline
def _join(parameters: Floats, constants: Floats, theta: Floats) -> None:
    for i in range(parameters.size):
        theta[i] = parameters[i]
    for i in range(constants.size):
        theta[parameters.size + i] = constants[i]


@subroutine
def _direction(
    hessian: Floats, slope: Floats, free: Ints, count: int, factor: Floats, direction: Floats
) -> tuple[float, bool]:
    """Newton's direction in the free parameters, damped until the Hessian is definite.

    Returns the decrement, and whether damping was needed.
    """
    damping = 0.0
    while damping < 1e12:
        for i in range(count):
            for j in range(i + 1):
                factor[i, j] = -hessian[free[i], free[j]]
            factor[i, i] += damping * (abs(factor[i, i]) + 1e-100)
            direction[i] = slope[free[i]]
        if factorize(factor, count):
            return substitute(factor, count, direction), damping > 0.0
        damping = max(8.0 * damping, 1e-6)
    return math.nan, True


@subroutine
def _propose(
    x: Floats, gradient: Floats, hessian: Floats, box: Floats, work: Floats, factor: Floats,
    free: Ints,
) -> tuple[float, bool]:  # fmt: skip
    """Climb the quadratic model into work[0], sliding along each bound that it meets.

    Returns the decrement of the projected gradient at x, and whether it needed damping.
    """
    target, slope, direction = work[0], work[1], work[2]
    count = int(np.int64(0))  # For a literal 0, numba would compile `_direction` twice.
    for i in range(x.size):
        target[i], slope[i] = x[i], gradient[i]
        pushes_out = x[i] <= box[0, i] if gradient[i] < 0.0 else x[i] >= box[1, i]
        if not pushes_out:
            free[count] = i
            count += 1
    decrement, damped = _direction(hessian, slope, free, count, factor, direction)
    while True:
        reach, blocked = 1.0, -1
        for i in range(count):
            room = box[int(direction[i] > 0.0), free[i]] - target[free[i]]
            if abs(room) < reach * abs(direction[i]):
                reach, blocked = room / direction[i], i
        for i in range(count):
            target[free[i]] += reach * direction[i]
            slope[free[i]] *= 1.0 - reach
        if blocked < 0:
            return decrement, damped
        target[free[blocked]] = box[int(direction[blocked] > 0.0), free[blocked]]
        count -= 1
        free[blocked] = free[count]
        _direction(hessian, slope, free, count, factor, direction)


@inline
def _to_search_space(theta: Floats, inverted: Bools, gradient: Floats, hessian: Floats) -> None:
    """Restate derivatives in u = -1 / theta, for the parameters that are searched that way."""
    for i in range(gradient.size):
        if inverted[i]:
            slope = theta[i] * theta[i]
            for j in range(gradient.size):
                hessian[i, j] *= slope
                hessian[j, i] *= slope
            hessian[i, i] += 2.0 * slope * theta[i] * gradient[i]
            gradient[i] *= slope


@kernel("i f3 f2 f2 i f2 b1 f1 f i F2 I1 F2 F1 F2 F1 F2 I1 F2 F3 I1")
def maximize(
    address: int, data: Floats, constants: Floats, weights: Floats, layout: int, box: Floats,
    inverted: Bools, drift: Floats, tolerance: float, steps: int, estimates: Floats, status: Ints,
    last_steps: Floats, theta: Floats, rows: Floats, padded: Floats, scores: Floats, order: Ints,
    vectors: Floats, matrices: Floats, free: Ints,
) -> int:  # fmt: skip
    """Move each row of `estimates` to the maximum of objective - drift' theta.

    `estimates` and `box` hold -1 / theta where `inverted`. With `steps` > 0 it stops after that
    many, and calls that converged. The arguments from `theta` on are scratch: `layout.buffers`,
    then five vectors, two matrices and indices. Returns the passes made over the data.
    """
    target, point, gradient = vectors[0], vectors[3], vectors[4]
    hessian, factor = matrices[0], matrices[1]
    k = gradient.size
    passes = 0
    for b in range(len(estimates)):
        x = estimates[b]
        n = load_problem(data, weights, b, layout, rows, padded, order)
        _join(x, constants[row_of(constants, b)], theta)
        status[b] = FAILED
        for i in range(k):
            target[i] = x[i]
        value, rise, length = -math.inf, 0.0, 1.0
        taken = backtracks = 0
        while taken <= MAX_STEPS and backtracks <= MAX_BACKTRACKS:
            for i in range(k):
                point[i] = target[i] if length == 1.0 else x[i] + length * (target[i] - x[i])
                theta[i] = -1.0 / point[i] if inverted[i] else point[i]
            trial = call(address, theta, rows, padded, n, (gradient, hessian, scores))
            passes += 1
            for i in range(k):
                # Adding 0 times the derivatives makes the trial NaN unless they are finite.
                trial += 0.0 * (gradient[i] + hessian[i, i]) - drift[i] * theta[i]
                gradient[i] -= drift[i]
            noise = 1e-12 * (abs(trial) + n)
            if math.isfinite(trial) and trial + noise >= value + 1e-4 * length * rise:
                for i in range(k):
                    x[i] = point[i]
                if steps and taken == steps:
                    status[b] = CONVERGED
                    break
                _to_search_space(theta, inverted, gradient, hessian)
                decrement, damped = _propose(x, gradient, hessian, box, vectors, factor, free)
                if decrement < (1e-3 * tolerance if damped else tolerance):
                    for i in range(k):
                        last_steps[b, i] = math.nan if damped else target[i] - x[i]
                        x[i] = x[i] if damped else target[i]  # The last step needs no check.
                    status[b] = CONVERGED
                    break
                value, rise, length = trial, 0.0, 1.0
                for i in range(k):
                    rise += gradient[i] * (target[i] - x[i])
                taken, backtracks = taken + 1, 0
            elif taken == 0:
                break
            else:
                # The peak of the parabola through what is known along the step.
                peak = 0.5 * rise * length / (value + rise * length - trial)
                length *= min(max(peak, 0.1), 0.5) if math.isfinite(peak) else 0.25
                backtracks += 1
    return passes


@kernel("i f3 f2 f2 i f2 F1 F2 F3 F3 F1 F2 F1 F2 I1")
def evaluate(
    address: int, data: Floats, constants: Floats, weights: Floats, layout: int,
    parameters: Floats, values: Floats, gradients: Floats, hessians: Floats, all_scores: Floats,
    theta: Floats, rows: Floats, padded: Floats, scores: Floats, order: Ints,
) -> None:  # fmt: skip
    """The objective and its derivatives at each row of `parameters`."""
    for b in range(len(parameters)):
        n = load_problem(data, weights, b, layout, rows, padded, order)
        _join(parameters[b], constants[row_of(constants, b)], theta)
        values[b] = call(address, theta, rows, padded, n, (gradients[b], hessians[b], scores))
        for i in range(len(scores)):
            restore_order(scores[i], layout, all_scores[b, i])


@kernel("f2 f2 f3 f2 F2 F1 I1 F2 F2 I1")
def propose_each(
    points: Floats, gradients: Floats, hessians: Floats, box: Floats, targets: Floats,
    decrements: Floats, damped: Ints, work: Floats, factor: Floats, free: Ints,
) -> None:  # fmt: skip
    """The step that `maximize` would take from each point. The last three are scratch."""
    for b in range(len(points)):
        found = _propose(points[b], gradients[b], hessians[b], box, work, factor, free)
        decrements[b], damped[b] = found
        for i in range(points.shape[1]):
            targets[b, i] = work[0, i]
