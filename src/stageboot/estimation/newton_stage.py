"""Stages whose estimate maximises an `Objective`."""

from abc import abstractmethod

import numpy as np

from stageboot.arrays import Bools, Floats, Ints
from stageboot.compiled.objective import Objective
from stageboot.estimation import layout, newton
from stageboot.estimation.stage import Derivatives, Effort, Inputs, Stage
from stageboot.estimation.status import FAILED

_NO_CONSTANTS = np.empty((1, 0))


class NewtonStage(Stage):
    """A subclass gives the objective and its data; solving and derivatives follow."""

    objective: Objective
    skips_zero_weights = True
    """Whether observations without weight may be left out. False for a recursion."""
    interleaves = False
    """Whether a recursion wants a segment of the sample in each lane; see `layout.INTERLEAVED`."""

    @abstractmethod
    def rows(self, inputs: Inputs) -> Floats:
        """The objective's data: (B, rows, n), or (1, rows, n) if all replicates share them."""

    def constants(self, inputs: Inputs) -> Floats:
        """Numbers (B or 1, c) that the objective finds after the parameters in theta."""
        return _NO_CONSTANTS

    def solve(
        self, start: Floats, inputs: Inputs, weights: Floats, effort: Effort, drift: Floats
    ) -> tuple[Floats, Ints]:
        rows, constants = self.rows(inputs), self.constants(inputs)
        k = len(self.parameters)
        box = np.array([self.lower, self.upper])
        estimates = np.ascontiguousarray(np.minimum(np.maximum(start, self.lower), self.upper))
        inverted = np.zeros(k, dtype=bool)
        if self.inverted and not effort.steps:
            inverted[list(self.inverted)] = True
            box[:, inverted], estimates[:, inverted] = (
                -1 / box[:, inverted],
                -1 / estimates[:, inverted],
            )
        status = np.empty(len(estimates), dtype=np.int64)
        last_steps = np.zeros((len(estimates), k))
        newton.maximize(
            self.objective.address, rows, constants, weights, self._layout(scores=False),
            box, inverted, drift, effort.tolerance, effort.steps, estimates, status, last_steps,
            *layout.buffers(k + constants.shape[1], rows.shape[1], rows.shape[2]),
            np.empty((5, k)), np.empty((2, k, k)), np.empty(k, dtype=np.int64),
        )  # fmt: skip
        for i in np.flatnonzero(inverted):
            found = estimates[:, i]
            inside = np.where(found >= box[1, i], self.upper[i], -1 / found)
            estimates[:, i] = np.where(found <= box[0, i], self.lower[i], inside)
        if not effort.steps:  # A fixed number of steps needs no maximum.
            status[self.doubts(last_steps, weights)] = FAILED
        return estimates, status

    def doubts(self, last_steps: Floats, weights: Floats) -> Bools:
        """Which converged searches found no maximum, as where the objective only flattens out.

        `last_steps` (B, k) are the final Newton steps; NaN where the Hessian was not definite.
        """
        return np.zeros(len(last_steps), dtype=bool)

    def derivatives(
        self, params: Floats, inputs: Inputs, weights: Floats, *, scores: bool = False
    ) -> Derivatives:
        rows, constants = self.rows(inputs), self.constants(inputs)
        count, k = params.shape
        totals = np.empty(count), np.empty((count, k)), np.empty((count, k, k))
        terms = np.empty((count, k * scores, rows.shape[2]))
        room = layout.buffers(k + constants.shape[1], rows.shape[1], rows.shape[2], k * scores)
        outputs = (*totals, terms, *room)
        newton.evaluate(
            self.objective.address, rows, constants, weights, self._layout(scores=scores),
            np.ascontiguousarray(params), *outputs,
        )  # fmt: skip
        return Derivatives(*totals, terms if scores else None)

    def _layout(self, *, scores: bool) -> int:
        if self.interleaves:
            return layout.INTERLEAVED
        return layout.NONZERO if self.skips_zero_weights and not scores else layout.IN_ORDER
