"""The logit stage, which accepts a maximum only with proof that the outcomes are not separated.

Under separation the likelihood flattens out, so Newton's method appears to converge. But let d be
the last Newton step, and p the fitted probability of each observed outcome. The numbers
w (1 - p) (1 - p x'd) weight the signed regressors x to a sum of exactly zero. If every x'd is
below 1 they are all positive, and then no direction can separate the outcomes (Stiemke's lemma).
"""

from collections.abc import Sequence

import numpy as np

from stageboot.arrays import Bools, Floats, Ints
from stageboot.estimation.newton_stage import NewtonStage
from stageboot.estimation.singular import collinear_regressors
from stageboot.estimation.stage import Effort, Inputs
from stageboot.estimation.status import FAILED
from stageboot.models.regressions.logit import kernels

_LARGEST_MOVE = 0.5  # In x'd: the proof needs less than 1, and the rest is left for rounding.


class LogitStage(NewtonStage):
    """`regressors` is (k, n)."""

    name, is_density = "logit", True
    skips_zero_weights = False  # Gathering the rest costs more than the few passes save.

    def __init__(self, parameters: Sequence[str], regressors: Floats, outcome: Floats) -> None:
        self.parameters = tuple(parameters)
        k = len(parameters)
        unrolled = k <= kernels.MOST_UNROLLED
        self.objective = kernels.unrolled(k) if unrolled else kernels.general
        self._rows = np.zeros((1, k if unrolled else k + 2, len(outcome)))
        self._signs = 2.0 * outcome - 1
        self._signed = np.multiply(regressors, self._signs, out=self._rows[0, :k])
        self._largest = np.abs(self._signed).max(axis=1)
        self.upper = np.full(k, np.inf)
        self.lower = -self.upper
        self.typical = 1 / np.where(self._largest > 0, self._largest, 1.0)

    def response(self) -> Floats:
        return (self._signs + 1) / 2

    def rows(self, inputs: Inputs) -> Floats:
        return self._rows

    def solve(
        self, start: Floats, inputs: Inputs, weights: Floats, effort: Effort, drift: Floats
    ) -> tuple[Floats, Ints]:
        params, status = super().solve(start, inputs, weights, effort, drift)
        if not effort.steps and (lost := status == FAILED).any():
            # At an extreme outlier even a tiny step is a large move. One more step tells the two
            # apart: it is far smaller at a maximum, and no smaller under separation.
            weights = weights[lost] if len(weights) > 1 else weights
            params[lost], status[lost] = super().solve(params[lost], inputs, weights, effort, drift)
        return params, status

    def doubts(self, last_steps: Floats, weights: Floats) -> Bools:
        # A bound on every |x'd| settles nearly all rows without a pass over the data.
        doubted = ~(np.einsum("bi,i->b", np.abs(last_steps), self._largest) < _LARGEST_MOVE)
        if doubted.any():
            rows = np.flatnonzero(doubted)
            moves = np.abs((last_steps[rows, :, None] * self._signed).sum(axis=1))
            counted = weights[np.minimum(rows, len(weights) - 1)] != 0
            doubted[rows] = ~((moves * counted).max(axis=1) < _LARGEST_MOVE)
        return doubted

    def information_roots(self, params: Floats, inputs: Inputs) -> Floats:
        odds = np.exp(-np.abs(params[0] @ self._signed))
        return self._signed * (np.sqrt(odds) / (1 + odds))

    def diagnose(self, params: Floats, inputs: Inputs, weights: Floats) -> str | None:
        used = weights[0] != 0
        signed, signs = self._signed[:, used], self._signs[used]
        if np.ptp(signs) == 0:
            return f"its outcome is {signs[0] > 0:d} in every row, so there is nothing to explain."
        if reason := collinear_regressors(signed @ signed.T, self.parameters):
            return reason
        kept = np.ones(len(signed), dtype=bool)
        if not _separates(signed):
            return None
        for index in reversed(range(len(kept))):
            kept[index] = False
            kept[index] = not (kept.any() and _separates(signed[kept]))
        names = ", ".join(repr(self.parameters[index]) for index in np.flatnonzero(kept))
        return (
            f"the outcome is predicted without error, in all rows or in some, by {names} (perfect "
            "or quasi-complete separation), so no finite estimate exists. Drop or merge regressors."
        )


def _separates(signed: Floats) -> bool:
    """Whether some combination of the signed regressors is nowhere negative, and not zero."""
    from scipy.optimize import linprog

    basis = np.linalg.qr(signed.T)[0] * np.sqrt(signed.shape[1])
    best = linprog(-basis.sum(axis=0), A_ub=-basis, b_ub=np.zeros(len(basis)), bounds=(-1, 1))
    # The basis is orthogonal, so a separating direction on the box's edge gives at least sqrt(n).
    return bool(best.success and -best.fun > 0.5)
