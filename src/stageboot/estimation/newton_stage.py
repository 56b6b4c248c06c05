"""Stages whose estimate maximises an `Objective`."""

from abc import abstractmethod

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.compiled.objective import Objective
from stageboot.estimation import newton
from stageboot.estimation.stage import Derivatives, Effort, Inputs, Stage

_NO_CONSTANTS = np.empty((1, 0))


class NewtonStage(Stage):
    """A subclass gives the objective and its data; solving and derivatives follow."""

    objective: Objective
    skips_zero_weights = True
    """Whether observations without weight may be left out. False for a recursion."""

    @abstractmethod
    def rows(self, inputs: Inputs) -> Floats:
        """The objective's data: (B, rows, n), or (1, rows, n) if all replicates share them."""

    def constants(self, inputs: Inputs) -> Floats:
        """Numbers (B or 1, c) that the objective finds after the parameters in theta."""
        return _NO_CONSTANTS

    def solve(
        self, start: Floats, inputs: Inputs, weights: Floats, effort: Effort, tilt: Floats
    ) -> tuple[Floats, Ints]:
        rows, constants = self.rows(inputs), self.constants(inputs)
        k = len(self.parameters)
        estimates = np.ascontiguousarray(np.minimum(np.maximum(start, self.lower), self.upper))
        status = np.empty(len(estimates), dtype=np.int64)
        newton.maximize(
            *(self.objective.address, rows, constants, weights, self.skips_zero_weights),
            *(np.array([self.lower, self.upper]), tilt, effort.tolerance, effort.steps),
            *(estimates, status),
            *newton.buffers(k, constants.shape[1], *rows.shape[1:]),
            *(np.empty((3, k)), np.empty((k, k)), np.empty(k, dtype=np.int64)),
        )
        return estimates, status

    def derivatives(
        self, params: Floats, inputs: Inputs, weights: Floats, *, scores: bool = False
    ) -> Derivatives:
        rows, constants = self.rows(inputs), self.constants(inputs)
        (count, k), n = params.shape, rows.shape[2]
        totals = np.empty(count), np.empty((count, k)), np.empty((count, k, k))
        terms = np.empty((count, k * scores, n))
        theta, data, padded, *_, room = newton.buffers(
            k, constants.shape[1], rows.shape[1], n, scores=scores
        )
        newton.evaluate(
            *(self.objective.address, rows, constants, weights),
            *(self.skips_zero_weights and not scores, np.ascontiguousarray(params)),
            *(*totals, terms, theta, data, padded, room),
        )
        return Derivatives(*totals, terms if scores else None)
