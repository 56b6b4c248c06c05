"""The Jacobian A of the stacked scores, kept as the blocks that are not zero."""

import numpy as np

from stageboot.arrays import Bools, Floats
from stageboot.compiled.linalg import inverted
from stageboot.errors import EstimationError
from stageboot.estimation.problem import Problem
from stageboot.estimation.singular import dependent_columns


class Jacobian:
    """For a batch. It is block lower-triangular, with each stage's Hessian on the diagonal."""

    def __init__(self, problem: Problem, hessians: dict[str, Floats]) -> None:
        self.problem, self.hessians = problem, hessians
        self.effects: dict[str, dict[str, Floats]] = {name: {} for name in hessians}
        """By stage, the derivative (B, k, j) of its gradient in earlier stages that move it."""

    def dense(self) -> Floats:
        """(B, P, P)."""
        first, *others = self.hessians.values()
        if not others:
            return first
        columns, size = self.problem.columns, len(self.problem.names)
        found = np.zeros((len(first), size, size))
        for name, hessian in self.hessians.items():
            for earlier, block in {**self.effects[name], name: hessian}.items():
                found[:, columns[name], columns[earlier]] = block
        return found

    def influence(self, scores: Floats, held: Bools) -> Floats:
        """For a batch of one, -inv(A) times scores (P, n), as (n, P); zero where `held`.

        It goes stage by stage, and uses no BLAS product: the last bits of those may depend on
        their threads, and draws rest on these terms.
        """
        columns, found = self.problem.columns, np.array(scores)
        for stage in self.problem.stages:
            own, hessian = columns[stage.name], self.hessians[stage.name]
            for earlier, (block,) in self.effects[stage.name].items():
                (rows,) = np.nonzero(block.any(axis=1) & ~held[own])
                moved = np.einsum("ij,jt->it", block[rows], found[columns[earlier]])
                found[own.start + rows] += moved
            if stage.has_diagonal_hessian:
                found[own] *= (~held[own] / -hessian[0].diagonal())[:, None]
            else:
                found[own] = np.einsum("ij,jt->it", bread(hessian, held[own])[0], found[own])
        return np.ascontiguousarray(found.T)

    def require_regular(self, held: Bools) -> None:
        """For a fit, name the stage and the parameters for which it cannot be inverted."""
        for stage in self.problem.stages:
            name, (hessian,) = stage.name, self.hessians[stage.name]
            (free,) = np.nonzero(~held[self.problem.columns[name]])
            square = hessian[np.ix_(free, free)] if not stage.has_diagonal_hessian else None
            parts = [block[0, free] for block in self.effects[name].values()]
            parts.append(hessian.diagonal() if square is None else square)
            if not all(np.isfinite(part).all() for part in parts):
                raise EstimationError(f"stage {name!r} has derivatives that are not finite.")
            names = [stage.parameters[index] for index in free]
            if square is not None and names and (found := dependent_columns(square, names, 1e-11)):
                raise EstimationError(
                    f"stage {name!r} has a singular Hessian in {found}, so the data cannot tell "
                    "these apart and they have no standard errors. Drop or fix one of them."
                )


def bread(jacobian: Floats, held: Bools) -> Floats:
    """-inv(A) over the free parameters, zero for those `held` (P,) or (B, P); NaN if singular."""
    if not held.any():
        return inverted(-jacobian)
    fixed = held[..., :, None] | held[..., None, :]
    return np.where(fixed, 0.0, inverted(np.where(fixed, np.eye(held.shape[-1]), -jacobian)))
