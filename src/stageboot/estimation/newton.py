"""Maximise a batch of weighted objectives inside a box, by projected, damped Newton steps.

A fit has converged when its projected gradient g is small in the metric of the Hessian: the
decrement g' inv(-H) g is about the squared distance to the maximum in standard errors, whatever
the units. The size of a step never counts, so a start that could not move does not pass.
"""

import math

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.compiled.jit import inline, kernel, subroutine
from stageboot.compiled.linalg import factorize, substitute
from stageboot.compiled.objective import call
from stageboot.compiled.packs import LANES
from stageboot.estimation.status import CONVERGED, FAILED

MAX_STEPS = 200
_MAX_BACKTRACKS = 40

Buffers = tuple[Floats, Floats, Floats, Floats, Floats, Floats]


def buffers(parameters: int, constants: int, rows: int, n: int, *, scores: bool = False) -> Buffers:
    """Room for one problem: theta, data, weights, gradient, Hessian and scores."""
    width = (n // LANES + 1) * LANES
    memory = np.zeros((rows + 1 + scores * parameters) * width + LANES)
    # Jets load fastest from whole cache lines.
    offset = -memory.__array_interface__["data"][0] % (8 * LANES) // 8
    table = memory[offset : offset + memory.size - LANES].reshape(-1, width)
    derivatives = np.zeros(parameters), np.zeros((parameters, parameters))
    return (
        np.zeros(parameters + constants),
        table[:rows],
        table[rows],
        *derivatives,
        table[rows + 1 :],
    )


@subroutine
def _load(
    data: Floats, weights: Floats, skip_zeros: bool, into_data: Floats, into_weights: Floats
) -> int:
    """Copy one problem into padded buffers. Returns how many observations it keeps."""
    kept = 0
    for row in range(data.shape[0]):
        kept = _copy(data[row], weights, skip_zeros, into_data[row])
        for t in range(kept, min(kept + LANES, into_weights.size)):
            into_data[row, t] = into_data[row, max(kept - 1, 0)]
    kept = _copy(weights, weights, skip_zeros, into_weights)
    for t in range(kept, min(kept + LANES, into_weights.size)):
        into_weights[t] = 0.0
    return kept


@inline
def _copy(values: Floats, weights: Floats, skip_zeros: bool, into: Floats) -> int:
    if not skip_zeros:
        for t in range(values.size):
            into[t] = values[t]
        return values.size
    kept = np.uint64(0)  # Unsigned, so that indexing needs no check for a negative index.
    for t in range(values.size):
        into[kept] = values[t]
        kept += np.uint64(weights[t] != 0.0)
    return int(np.int64(kept))


@inline
def _own(batch: Floats, b: int) -> Floats:
    """Problem b's part of an array that may be shared by the whole batch."""
    return batch[b if len(batch) > 1 else 0]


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
    count = 0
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


@kernel("i f3 f2 f2 b f2 f1 f i F2 I1 F1 F2 F1 F1 F2 F2 F2 F2 I1")
def maximize(
    address: int, data: Floats, constants: Floats, weights: Floats, skip_zeros: bool, box: Floats,
    tilt: Floats, tolerance: float, steps: int, estimates: Floats, status: Ints,
    theta: Floats, rows: Floats, padded: Floats, gradient: Floats, hessian: Floats, scores: Floats,
    work: Floats, factor: Floats, free: Ints,
) -> int:  # fmt: skip
    """Move each row of `estimates` to the maximum of objective - tilt' theta.

    With `steps` > 0 it stops after that many, and calls that converged. The arguments from `theta`
    on are scratch: `buffers`, then three vectors, a matrix and indices. Returns the passes made.
    """
    k = gradient.size
    out = (gradient, hessian, scores)
    target = work[0]
    passes = 0
    for b in range(len(estimates)):
        x = estimates[b]
        n = _load(_own(data, b), _own(weights, b), skip_zeros, rows, padded)
        _join(x, _own(constants, b), theta)
        status[b] = FAILED
        value, rise, length = -math.inf, 0.0, 1.0
        taken = backtracks = 0
        while taken <= MAX_STEPS and backtracks <= _MAX_BACKTRACKS:
            trial = call(address, theta, rows, padded, n, out)
            passes += 1
            for i in range(k):
                trial += 0.0 * (gradient[i] + hessian[i, i]) - tilt[i] * theta[i]
                gradient[i] -= tilt[i]
            noise = 1e-12 * (abs(trial) + n)
            if math.isfinite(trial) and trial + noise >= value + 1e-4 * length * rise:
                for i in range(k):
                    x[i] = theta[i]
                if steps and taken == steps:
                    status[b] = CONVERGED
                    break
                decrement, damped = _propose(x, gradient, hessian, box, work, factor, free)
                if decrement < (1e-3 * tolerance if damped else tolerance):
                    for i in range(k):
                        x[i] = x[i] if damped else target[i]  # The last step needs no check.
                    status[b] = CONVERGED
                    break
                value, rise, length = trial, 0.0, 1.0
                for i in range(k):
                    rise += gradient[i] * (target[i] - x[i])
                    theta[i] = target[i]
                taken, backtracks = taken + 1, 0
            elif taken == 0:
                break
            else:
                # The peak of the parabola through what is known along the step.
                peak = 0.5 * rise * length / (value + rise * length - trial)
                length *= min(max(peak, 0.1), 0.5) if math.isfinite(peak) else 0.25
                for i in range(k):
                    theta[i] = x[i] + length * (target[i] - x[i])
                backtracks += 1
    return passes


@kernel("i f3 f2 f2 b f2 F1 F2 F3 F3 F1 F2 F1 F2")
def evaluate(
    address: int, data: Floats, constants: Floats, weights: Floats, skip_zeros: bool,
    parameters: Floats, values: Floats, gradients: Floats, hessians: Floats, all_scores: Floats,
    theta: Floats, rows: Floats, padded: Floats, scores: Floats,
) -> None:  # fmt: skip
    """The objective and its derivatives at each row of `parameters`."""
    for b in range(len(parameters)):
        n = _load(_own(data, b), _own(weights, b), skip_zeros, rows, padded)
        _join(parameters[b], _own(constants, b), theta)
        values[b] = call(address, theta, rows, padded, n, (gradients[b], hessians[b], scores))
        for i in range(len(scores)):
            _copy(scores[i, :n], padded, False, all_scores[b, i])
