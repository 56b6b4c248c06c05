"""The stacked scores of all stages and their Jacobian A, which give inv(A) B inv(A)'.

A is block lower-triangular. Its diagonal blocks are the stages' own Hessians. Below them stands the
effect of each earlier stage on a later gradient, through every path, by central differences.

Where a stage reads ranks, an observation also acts on its gradient through the ranks of all the
others. That effect is part of the stacked scores.
"""

from collections.abc import Mapping
from typing import cast

import numpy as np

from stageboot.arrays import Bools, Floats
from stageboot.compiled.linalg import inverted
from stageboot.errors import EstimationError
from stageboot.estimation.problem import Problem
from stageboot.estimation.singular import dependent_columns
from stageboot.estimation.stage import Solved


def own_derivatives(
    problem: Problem, solved: Mapping[str, Solved], weights: Floats
) -> tuple[Floats, Floats]:
    """The unweighted scores (B, P, n), and the diagonal blocks of the Jacobian (B, P, P)."""
    size = len(problem.names)
    jacobian = np.zeros((len(weights), size, size))
    scores = []
    for name, one in solved.items():
        found = one.stage.derivatives(one.params, one.inputs, weights, scores=True)
        jacobian[:, problem.columns[name], problem.columns[name]] = found.hessian
        scores.append(cast(Floats, found.scores))
    return scores[0] if len(scores) == 1 else np.concatenate(scores, axis=1), jacobian


def stacked(
    problem: Problem, params: Floats, weights: Floats, held: Bools
) -> tuple[Floats, Floats]:
    """The unweighted scores and the whole Jacobian. Columns of `held` (P,) are not differenced."""
    solved = problem.at(params, weights)
    scores, jacobian = own_derivatives(problem, solved, weights)
    for name, earlier in solved.items():
        columns = problem.columns[name]
        if earlier.is_ranked:
            _add_rank_effects(problem, solved, earlier, weights, scores)
        differenced = []
        for later in _dependents(solved, name):
            block = later.stage.cross_hessian(later.params, later.inputs, weights, name)
            if block is None:
                differenced.append(later.stage.name)
            else:
                jacobian[:, problem.columns[later.stage.name], columns] = block
        for index in np.flatnonzero(~held[columns]).tolist() if differenced else ():
            up, down = (_moved(solved, earlier, index, sign) for sign in (1, -1))
            width = (up[name].params - down[name].params)[:, index, None]
            for other in differenced:
                change = _gradient(up[other], weights) - _gradient(down[other], weights)
                jacobian[:, problem.columns[other], columns.start + index] = change / width
    return scores, jacobian


def bread(jacobian: Floats, held: Bools) -> Floats:
    """-inv(A) over the free parameters, zero for those `held` (P,) or (B, P); NaN if singular."""
    if not held.any():
        return inverted(-jacobian)
    fixed = held[..., :, None] | held[..., None, :]
    return np.where(fixed, 0.0, inverted(np.where(fixed, np.eye(held.shape[-1]), -jacobian)))


def replicate_bread(problem: Problem, params: Floats, jacobian: Floats, held: Bools) -> Floats:
    """`bread` for replicates, which may have met bounds that the fit, with its `held`, did not.

    The Hessian on a bound need not be definite, so the other parameters' rows hold such a
    parameter fixed. Its own row does not, as it still needs a standard error. That row does hold
    any parameter that the bound has made redundant, whose score is zero or repeats another.
    """
    inverse = bread(jacobian, held)
    newly = problem.held(params) & ~held
    if newly.any():
        rows = newly.any(axis=1)
        newly, redundant = newly[rows], problem.redundant(params[rows])
        own = np.where(
            redundant[:, :, None], inverse[rows], bread(jacobian[rows], redundant | held)
        )
        inverse[rows] = np.where(newly[:, :, None], own, bread(jacobian[rows], newly | held))
    return inverse


def released_influence(problem: Problem, estimates: Floats, weights: Floats) -> Floats:
    """The influence terms (n, P) of one Newton step that ignores the bounds (Ketz, 2018)."""
    redundant = problem.redundant(estimates)
    bound = problem.on_bound(estimates) & ~redundant
    (scores,), jacobian = stacked(problem, estimates[None], weights[None], redundant)
    scores = scores * weights
    # On a bound the scores have a mean, which is no part of their variance.
    scores -= np.outer(scores.sum(axis=1), weights / weights.sum())
    for name, one in problem.at(estimates[None], weights[None]).items():
        if bound[own := problem.columns[name]].any():
            dispersion = one.stage.dispersion(one.params, one.inputs, weights[None])
            free = ~(bound | redundant)[own]
            _steady_curvature(jacobian[0, own, own], scores[own], bound[own], free, dispersion)
    return np.einsum("jt,ij->ti", scores, bread(jacobian, redundant)[0])


def _steady_curvature(
    hessian: Floats, scores: Floats, bound: Bools, free: Bools, dispersion: float
) -> None:
    """Mend a stage's Hessian in place, in the parameters that are on a bound.

    Away from a maximum it can be flat, of the wrong sign, or far too steep. So the curvature that
    remains after the free parameters have adjusted is kept between a half and the whole of what
    the variance of the scores implies.
    """
    across, inner = hessian[np.ix_(bound, free)], hessian[np.ix_(free, free)]
    adjustment = np.linalg.solve(inner, across.T).T
    if free.any():
        dispersion = np.trace(np.linalg.solve(-inner, scores[free] @ scores[free].T)) / free.sum()
    net = scores[bound] - adjustment @ scores[free]
    try:
        root = np.linalg.cholesky(net @ net.T / dispersion)
    except np.linalg.LinAlgError:
        return  # Scores that do not vary say nothing of the curvature.
    explained, back = adjustment @ across.T, np.linalg.inv(root)
    shares, axes = np.linalg.eigh(back @ (explained - hessian[np.ix_(bound, bound)]) @ back.T)
    axes = root @ axes
    hessian[np.ix_(bound, bound)] = explained - (axes * np.clip(shares, 0.5, 1.0)) @ axes.T


def require_regular(problem: Problem, jacobian: Floats, held: Bools) -> None:
    """Name the stage and the parameters for which a fit's Jacobian (P, P) cannot be inverted."""
    for name, columns in problem.columns.items():
        free = np.arange(columns.start, columns.stop)[~held[columns]]
        if not np.isfinite(jacobian[free][:, ~held]).all():
            raise EstimationError(f"stage {name!r} has derivatives that are not finite.")
        names = [problem.names[index] for index in free]
        if names and (found := dependent_columns(jacobian[np.ix_(free, free)], names, 1e-11)):
            raise EstimationError(
                f"stage {name!r} has a singular Hessian in {found}, so the data cannot tell these "
                "apart and they have no standard errors. Drop or fix one of them."
            )


def _dependents(solved: Mapping[str, Solved], name: str) -> list[Solved]:
    reached = {name}
    for other, one in solved.items():
        if reached.intersection(one.stage.needs):
            reached.add(other)
    return [one for other, one in solved.items() if other in reached and other != name]


def _moved(
    solved: Mapping[str, Solved], earlier: Solved, index: int, sign: int
) -> dict[str, Solved]:
    """All stages after one parameter takes a small step, sharing the outputs that stay put."""
    stage, params = earlier.stage, earlier.params.copy()
    params[:, index] += sign * stage.difference_steps(params)[:, index]
    params = np.clip(params, stage.lower, stage.upper)
    return _replaced(solved, earlier.nearby(params, earlier.inputs))


def _replaced(solved: Mapping[str, Solved], changed: Solved) -> dict[str, Solved]:
    moved = {**solved, changed.stage.name: changed}
    for later in _dependents(solved, changed.stage.name):
        inputs = [moved[name] for name in later.stage.needs]
        moved[later.stage.name] = later.nearby(later.params, inputs)
    return moved


def _add_rank_effects(
    problem: Problem, solved: Mapping[str, Solved], ranked: Solved, weights: Floats, scores: Floats
) -> None:
    """Add each later gradient's derivative in the weight that an observation has in the ranks.

    It is a smooth function of the observation's own rank, so a few probes give it for all n.
    """
    later = _dependents(solved, ranked.stage.name)
    before = {one.stage.name: _gradient(one, weights) for one in later}
    shares = weights / weights.sum(axis=1, keepdims=True)
    for pattern, step, tails in ranked.ranks.probes():
        moved = _replaced(solved, ranked.reranked(tails))
        # Centred, so that the weighted scores still add up to the gradient.
        centred = (pattern - (shares * pattern).sum(axis=1, keepdims=True))[:, None]
        for name, gradient in before.items():
            slopes = (_gradient(moved[name], weights) - gradient) / step
            scores[:, problem.columns[name]] += slopes[:, :, None] * centred


def _gradient(one: Solved, weights: Floats) -> Floats:
    return one.stage.gradient(one.params, one.inputs, weights)
