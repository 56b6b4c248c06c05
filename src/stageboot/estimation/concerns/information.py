"""Each observation's part in the information about each parameter.

A residual can be zero just because its row decides a parameter, so scores alone would miss the
row. With a the direction in which a parameter moves when the others adjust to it, the part of row
t is a' H[t] a, for that row's Hessian. In a regression this is the partial leverage. All parts
here are (k, n), unweighted, and in any scale for each parameter.
"""

from typing import Protocol, cast, runtime_checkable

import numpy as np

from stageboot.arrays import Bools, Floats
from stageboot.estimation.moments import criterion
from stageboot.estimation.moments.function import Moments
from stageboot.estimation.sandwich import bread
from stageboot.estimation.stage import Solved

_MOST_PROBES = 16


@runtime_checkable
class Regression(Protocol):
    """Moments whose information is that of a regression."""

    def regressors(self) -> Floats:
        """(k, n)."""


def of_stage(one: Solved, weights: Floats, inverse: Floats, scores: Floats) -> Floats:
    """`inverse` is the stage's inv(-Hessian), with zeros for held parameters."""
    stage = one.stage
    if (roots := stage.information_roots(one.params, one.inputs)) is not None:
        return (inverse @ roots) ** 2
    if not stage.iterates:  # A closed form without regressors is a mean: all rows count alike.
        return np.ones(scores.shape)
    parts = np.zeros(scores.shape)
    steps = stage.difference_steps(one.params)[0]
    # Each probe is a pass over the data, so a large stage has only its suspects probed: those
    # whose scores are confined to the fewest rows, or are zero throughout.
    free = np.flatnonzero(np.diag(inverse))
    squares = scores[free] ** 2
    spread = np.nan_to_num(squares.sum(axis=1) / squares.max(axis=1))
    for j in free[np.argsort(spread)[:_MOST_PROBES]]:
        move = inverse[j] / np.max(np.abs(inverse[j]) / steps)
        moved = np.clip(one.params + move, stage.lower, stage.upper)
        after = stage.derivatives(moved, one.inputs, weights[None], scores=True).scores
        parts[j] = move @ (scores - cast(Floats, after)[0])
    return parts


def of_moments(moments: Moments, estimates: Floats, metric: Floats, held: Bools) -> Floats:
    """Under the first step's `metric` (q, q), as an efficient one trusts a zero residual."""
    if isinstance(moments, Regression):
        roots = moments.regressors()
        return (bread(-(roots @ roots.T)[None], held)[0] @ roots) ** 2
    slopes = moments.jacobian(estimates[None])[0]
    total = slopes.sum(axis=2)[None]
    effects = criterion.bread(total, metric[None], held)[0]
    # A dummy's few residuals can be small by chance, so size each moment by its slopes instead.
    metric = np.diag(np.diag(effects @ metric @ effects.T) @ np.vecdot(slopes, slopes))
    effects = criterion.bread(total, metric[None], held)[0]
    directions = effects @ metric @ effects.T
    return np.einsum("jq,jqt->jt", effects, np.tensordot(directions, slopes, 1))
