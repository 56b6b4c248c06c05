"""Maximise a batch of objectives under equality restrictions and bounds.

This is sequential quadratic programming. SciPy's SLSQP solves one problem a call, which would cost
more than the rest of a replicate many times over.
"""

from collections.abc import Callable

import numpy as np

from stageboot.arrays import Bools, Floats, Ints

Objective = Callable[[Floats, Ints], tuple[Floats, Floats, Floats]]
"""(points, their rows in the batch) -> value (b,), gradient (b, k), Hessian (b, k, k)."""

Restriction = Callable[[Floats, Ints], tuple[Floats, Floats]]
"""(points, their rows in the batch) -> value (b, q), which must come to 0; Jacobian (b, q, k)."""

_MAX_STEPS = 200
_MAX_HALVINGS = 30
_HALVINGS_ON_A_KINK, _ON_A_KINK = 4, 0.05


@np.errstate(all="ignore")
def maximize_subject_to(
    objective: Objective,
    restriction: Restriction,
    start: Floats,
    lower: Floats,
    upper: Floats,
    tolerance: float = 1e-10,
    *,
    kinked: bool = False,
) -> tuple[Floats, Bools]:
    """The maxima (B, k), and which of them converged: step' (-H) step fell below `tolerance`.

    On a kink it cannot. So if the objective is `kinked`, a short step that fails ends the search.
    """
    points = np.clip(start, lower, upper)
    converged = np.zeros(len(points), dtype=bool)
    penalties = np.zeros((len(points), restriction(points[:1], np.arange(1))[0].shape[1]))
    rows = np.arange(len(points))
    for _ in range(_MAX_STEPS):
        x = points[rows]
        value, gradient, hessian = objective(x, rows)
        gap, slopes = restriction(x, rows)
        step, multipliers, size = _step(gradient, hessian, gap, slopes, lower - x, upper - x)
        done = size < tolerance
        converged[rows[done]] = True
        points[rows[done]] = np.clip(x + step, lower, upper)[done]
        # A penalty above the multiplier makes the step climb value - penalty' |gap|.
        needed = 2 * np.abs(multipliers)
        penalties[rows] = np.maximum(needed, (penalties[rows] + needed) / 2)
        merit = value - (penalties[rows] * np.abs(gap)).sum(axis=1)
        searching = np.isfinite(size) & ~done
        moving = searching.copy()
        for halving in range(_MAX_HALVINGS):
            if not searching.any():
                break
            some = rows[searching]
            trial = np.clip(x[searching] + step[searching] / 2**halving, lower, upper)
            cost = (penalties[some] * np.abs(restriction(trial, some)[0])).sum(axis=1)
            floor = merit[searching] - 1e-13 * np.abs(merit[searching])
            better = objective(trial, some)[0] - cost >= floor
            points[some[better]] = trial[better]
            searching[searching] = ~better
            if kinked and halving == _HALVINGS_ON_A_KINK:
                stalled = searching & (size < _ON_A_KINK)
                converged[rows[stalled]], moving[stalled], searching[stalled] = True, False, False
        rows = rows[moving & ~searching]
        if not rows.size:
            break
    return points, converged


def _step(
    gradient: Floats, hessian: Floats, gap: Floats, slopes: Floats, least: Floats, most: Floats
) -> tuple[Floats, Floats, Floats]:
    """The step within [least, most], its multipliers and its size; NaN where there is none."""
    count, q, k = slopes.shape
    parts = (gradient, hessian, gap, slopes)
    usable = np.all([np.isfinite(part).reshape(count, -1).all(axis=1) for part in parts], axis=0)
    gradient, hessian, gap, slopes = (np.nan_to_num(part, posinf=0, neginf=0) for part in parts)
    units = 1 / np.sqrt(np.maximum(np.abs(np.diagonal(hessian, axis1=1, axis2=2)), 1e-200))
    slopes = slopes * units[:, None, :]
    norms = np.maximum(np.sqrt((slopes**2).sum(axis=2)), 1e-200)
    slopes, gap = slopes / norms[:, :, None], gap / norms
    curvature = _definite(-hessian * units[:, :, None] * units[:, None, :], slopes)
    system = np.zeros((count, k + q, k + q))
    system[:, :k, :k], system[:, k:, :k] = curvature, slopes
    system[:, :k, k:], system[:, k:, k:] = slopes.transpose(0, 2, 1), -1e-14 * np.eye(q)
    wanted = np.concatenate([gradient * units, -gap], axis=1)
    solution = _within_box(system, wanted, least / units, most / units)
    step = solution[:, :k]
    missed = ((slopes @ step[:, :, None])[:, :, 0] + gap) ** 2
    size = (step * (curvature @ step[:, :, None])[:, :, 0]).sum(axis=1) + missed.sum(axis=1)
    return step * units, solution[:, k:] / norms, np.where(usable, size, np.nan)


def _definite(curvature: Floats, slopes: Floats) -> Floats:
    """A positive definite stand-in, for finding a direction only.

    Stiffening it across the restrictions leaves the step as it is, and usually suffices.
    """
    indefinite = np.linalg.eigvalsh(curvature)[:, 0] < 1e-10
    if indefinite.any():
        across = slopes[indefinite].transpose(0, 2, 1) @ slopes[indefinite]
        roots, axes = np.linalg.eigh(curvature[indefinite] + 10 * across)
        roots = np.maximum(np.abs(roots), 1e-8)
        curvature[indefinite] = (axes * roots[:, None, :]) @ axes.transpose(0, 2, 1)
    return curvature


def _within_box(system: Floats, wanted: Floats, least: Floats, most: Floats) -> Floats:
    """Solve the optimality conditions, pinning to its bound each step that would cross it."""
    k = least.shape[1]
    side = np.zeros(wanted.shape, dtype=int)
    for _ in range(2 * k + 1):
        pinned = side != 0
        target = wanted.copy()
        target[:, :k] = np.where(
            pinned[:, :k], np.where(side[:, :k] < 0, least, most), target[:, :k]
        )
        pinned_system = np.where(pinned[:, :, None], np.eye(wanted.shape[1]), system)
        solution = np.linalg.solve(pinned_system, target[:, :, None])
        pull = (wanted - (system @ solution)[:, :, 0])[:, :k]
        solution = solution[:, :, 0]
        crosses = (solution[:, :k] > most).astype(int) - (solution[:, :k] < least)
        updated = np.where(pinned[:, :k], side[:, :k] * (side[:, :k] * pull >= 0), crosses)
        if (updated == side[:, :k]).all():
            break
        side[:, :k] = updated
    return np.asarray(solution, dtype=float)
