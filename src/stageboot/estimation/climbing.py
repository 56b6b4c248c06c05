"""Newton's method for objectives that evaluate a whole batch at once, and may have kinks.

Its steps and its test of convergence are those of `newton`. A maximum can sit on a kink, where no
gradient is small. So when a short step fails, the gradient from beyond the kink is mixed in, as in
a bundle method. The mixture leads along the kink, and is small at the maximum.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stageboot.arrays import Bools, Floats, Ints
from stageboot.estimation.newton import MAX_BACKTRACKS, MAX_STEPS, propose_each
from stageboot.estimation.stage import Effort
from stageboot.estimation.status import CONVERGED, FAILED

Objective = Callable[[Floats, Ints], tuple[Floats, Floats, Floats]]
"""(points, their rows in the batch) -> value (b,), gradient (b, k), Hessian (b, k, k)."""

_SHORT = 0.05  # A decrement below which only a kink can spoil Newton's step.
_MIXTURES = 5
_MOST_CREEPS = 10  # Steps in a row that gain nothing: the search is caught on a steep kink.
_AMONG_KINKS = 2e-3  # Kinks make small maxima about this far apart, in log-likelihood.


class _Step(NamedTuple):
    target: Floats
    decrement: Floats
    damped: Bools


class _Searches:
    """Arrays with a row for each search that is still going on."""

    def __init__(self, start: Floats) -> None:
        count, k = start.shape
        self.rows, self.x, self.target = np.arange(count), start.copy(), start.copy()
        self.value, self.length = np.full(count, -np.inf), np.ones(count)
        self.slope, self.hessian = np.zeros((count, k)), np.zeros((count, k, k))
        self.height = np.zeros(count)
        """How far the plane with this `slope` passes above the value at x."""
        self.rise, self.decrement = np.zeros(count), np.full(count, np.inf)
        self.damped = np.zeros(count, dtype=bool)
        self.taken, self.backtracks, self.mixtures, self.creeps = np.zeros((4, count), np.int64)

    def keep(self, which: Bools) -> None:
        for name, values in list(vars(self).items()):
            setattr(self, name, values[which])

    def aim(self, which: Bools, box: Floats) -> None:
        x, slope = self.x[which], self.slope[which]
        step = _step(x, slope, self.hessian[which], box)
        self.target[which], self.damped[which] = step.target, step.damped
        self.decrement[which] = step.decrement + self.height[which]
        self.rise[which], self.length[which] = _dot(slope, step.target - x), 1.0

    def mix(self, which: Bools, point: Floats, value: Floats, slope: Floats, box: Floats) -> None:
        """Take the mixture of the plane so far and that at `point` which promises least."""
        x, hessian, own = self.x[which], self.hessian[which], self.slope[which]
        move = point[which] - x
        bend = _dot(hessian, move[:, None])
        other = slope[which] - bend
        height = np.abs(value[which] - self.value[which] - _dot(other + 0.5 * bend, move))
        # A plane from afar may pass through x by chance. It must not end the search.
        height = np.maximum(height, 0.1 * np.abs(_dot(bend, move)))
        steps = self.target[which] - x, _step(x, other, hessian, box).target - x
        near, far = (height - self.height[which] + _dot(other - own, step) for step in steps)
        share = np.where(near < 0, np.where(far > 0, near / (near - far), 1.0), 0.0)
        self.slope[which] += share[:, None] * (other - own)
        self.height[which] += share * (height - self.height[which])
        self.mixtures[which] = np.where(share > 0, self.mixtures[which] + 1, _MIXTURES)


@np.errstate(all="ignore")
def climb(
    objective: Objective, start: Floats, box: Floats, effort: Effort, *, kinked: bool
) -> tuple[Floats, Ints]:
    """The maxima (B, k) within the box (2, k), and their statuses."""
    found, status = np.clip(start, *box), np.full(len(start), FAILED)
    s = _Searches(found)
    # A mixture holds third derivatives too, so it cannot fall as far as a gradient does.
    tolerance = 0.1 * effort.tolerance**0.5 if kinked else effort.tolerance
    while len(s.rows):
        shortened = s.x + s.length[:, None] * (s.target - s.x)
        point = np.where(s.length[:, None] == 1, s.target, shortened)
        value, slope, hessian = objective(point, s.rows)
        value = value + 0 * (slope.sum(axis=1) + np.trace(hessian, axis1=1, axis2=2))
        finite, noise = np.isfinite(value), 1e-12 * (np.abs(value) + 1000)
        # Across a kink, a step that gains little would be followed by one straight back.
        short = kinked & (s.decrement < _SHORT) & ~s.damped & (s.length == 1)
        wanted = np.where(short, 0.1, 1e-4) * s.length * s.rise
        rose = finite & (value + noise >= s.value + wanted)
        mixes = finite & ~rose & short & (s.mixtures < _MIXTURES)
        backs = ~rose & ~mixes

        peak = 0.5 * s.rise * s.length / (s.value + s.rise * s.length - value)
        s.length[backs] *= np.where(np.isfinite(peak), np.clip(peak, 0.1, 0.5), 0.25)[backs]
        s.backtracks = np.where(rose, 0, s.backtracks + 1)
        if mixes.any():
            s.mix(mixes, point, value, slope, box)
        crept = rose & (value - s.value < tolerance)
        s.creeps = np.where(rose & ~crept, 0, s.creeps + (kinked & crept))
        spent = backs & (s.length * s.rise < tolerance)
        stalled = kinked & (s.decrement < _AMONG_KINKS) & (spent | crept)
        s.x[rose], s.value[rose], s.slope[rose] = point[rose], value[rose], slope[rose]
        s.hessian[rose], s.height[rose], s.mixtures[rose] = hessian[rose], 0.0, 0
        s.taken += rose
        s.aim(rose | mixes, box)

        arrived = ~backs & (s.decrement < np.where(s.damped, 1e-3, 1.0) * tolerance)
        enough = s.taken == effort.steps + 1 if effort.steps else np.zeros_like(rose)
        stalled &= (spent | (s.decrement > tolerance)) & (s.taken > 0)
        done = arrived | enough | stalled
        # The last step needs no check.
        found[s.rows] = np.where((arrived & ~s.damped & ~enough)[:, None], s.target, s.x)
        status[s.rows[done]] = CONVERGED
        hopeless = (s.taken == 0) | (s.taken > MAX_STEPS) | (s.backtracks > MAX_BACKTRACKS)
        s.keep(~(done | hopeless | (s.creeps > _MOST_CREEPS)))
    return found, status


def _step(x: Floats, slope: Floats, hessian: Floats, box: Floats) -> _Step:
    count, k = x.shape
    found = np.empty((count, k)), np.empty(count), np.empty(count, dtype=np.int64)
    scratch = np.empty((3, k)), np.empty((k, k)), np.empty(k, dtype=np.int64)
    x, slope, hessian, box = map(np.ascontiguousarray, (x, slope, hessian, box))
    propose_each(x, slope, hessian, box, *found, *scratch)
    return _Step(found[0], found[1], found[2] > 0)


def _dot(x: Floats, y: Floats) -> Floats:
    """Along the last axis, in an order that does not depend on the arrays' layout."""
    return np.asarray(sum(x[..., i] * y[..., i] for i in range(x.shape[-1])))
