"""Numerical derivatives that stay inside the bounds, with steps that are free of units."""

from collections.abc import Callable

import numpy as np

from stageboot.arrays import Floats

Function = Callable[[Floats], Floats]

# As a share of a parameter's scale. Near the fourth root of the machine's precision, it leaves
# both first and second derivatives with about eight digits.
STEP = 1e-4

_RESOLVED = 1e-12  # A difference below this share of the function's size is mostly rounding.


class Stencil:
    """A function at a point, and at two more along each axis: one on each side if there is room."""

    def __init__(
        self, function: Function, point: Floats, centre: Floats, steps: Floats, box: Floats
    ) -> None:
        """`centre` is function(point), and `box` holds the lower and the upper bounds."""
        self._function, self._point, self._centre = function, point, centre
        self._offsets = _offsets(point, steps, box)
        self._changes = np.array(
            [[function(point + move) - centre for move in np.diag(side)] for side in self._offsets]
        )

    def slopes(self) -> Floats:
        """The first derivatives, on a new first axis: those of a parabola through three points."""
        (a, b), (at_a, at_b) = self._offsets, self._changes
        return ((at_a.T * (b / a) - at_b.T * (a / b)) / (b - a)).T

    def hessian(self, weights: Floats) -> Floats:
        """The second derivatives of weights' function."""
        (a, b), totals = self._offsets, (self._changes * weights).sum(axis=-1)
        hessian = np.diag(2 * (totals[1] / b - totals[0] / a) / (b - a))
        for side, alone in zip(self._offsets, totals, strict=True):
            moves = np.diag(side)
            for i in range(len(side)):
                for j in range(i):
                    change = self._function(self._point + moves[i] + moves[j]) - self._centre
                    joint = (change * weights).sum() - alone[i] - alone[j]
                    hessian[i, j] += joint / (2 * side[i] * side[j])
                    hessian[j, i] = hessian[i, j]
        return hessian


def choose_steps(function: Function, point: Floats, box: Floats) -> Floats:
    """A step for each parameter: a small share of the distance over which the slopes change."""
    centre = function(point)
    return np.array([_step(function, point, centre, box, i) for i in range(len(point))])


def _step(function: Function, point: Floats, centre: Floats, box: Floats, i: int) -> float:
    axis, largest = np.eye(len(point))[i], (box[1, i] - box[0, i]) / 8
    noise = _RESOLVED * np.linalg.norm(centre)
    step = first = min(STEP * (abs(point[i]) or 1.0), largest)
    for _ in range(40):
        a, b = _offsets(point, np.full(len(point), step), box)[:, i]
        to_a, to_b = ((function(point + offset * axis) - centre) / offset for offset in (a, b))
        slope = np.linalg.norm(to_a + to_b) / 2
        curvature = 2 * np.linalg.norm(to_b - to_a) / abs(b - a)
        if not np.isfinite(slope + curvature):
            step = largest = step / 10
            continue
        resolved = curvature * step**2 > noise
        wanted = min(max(STEP * slope / curvature, step / 100) if resolved else 10 * step, largest)
        if resolved:  # Never so small that rounding hides the curvature.
            wanted = min(max(wanted, 10 * np.sqrt(noise / curvature)), largest)
        if 0.5 < wanted / step < 2:
            return float(wanted)
        step = wanted
    return float(min(first, largest))  # The function is straight in this parameter.


def _offsets(point: Floats, steps: Floats, box: Floats) -> Floats:
    """(2, k). They are exact differences of floats, and never reach a bound."""
    low, high = point - steps <= box[0], point + steps >= box[1]
    first = np.where(low, 2 * steps, -steps)
    second = np.where(high, -2 * steps, steps)
    return (point + np.array([first, second])) - point
