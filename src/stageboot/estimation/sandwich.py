"""The stacked scores of all stages and their Jacobian A, which give inv(A) B inv(A)'.

Below the stages' own Hessians, A holds the effect of each earlier stage on a later gradient,
through every path. That is a central difference of the later stage's `Reaction`.

Where a stage reads ranks, an observation also acts on its gradient through the ranks of all the
others. That effect is part of the stacked scores.
"""

from collections.abc import Iterator, Mapping
from typing import cast

import numpy as np

from stageboot.arrays import Bools, Floats
from stageboot.estimation.jacobian import Jacobian, bread
from stageboot.estimation.problem import Problem
from stageboot.estimation.stage import Reaction, Solved


def stacked(
    problem: Problem, params: Floats, weights: Floats, held: Bools
) -> tuple[Floats, Jacobian]:
    """The unweighted scores (B, P, n) and their Jacobian, whose `held` (P,) columns are zero."""
    solved = problem.at(params, weights)
    scores, jacobian = _own_derivatives(problem, solved, weights)
    reactions = {name: one.stage.reaction(one, weights) for name, one in solved.items()}
    for name, earlier in solved.items():
        later = {one.stage.name: reactions[one.stage.name] for one in _dependents(solved, name)}
        if earlier.is_ranked:
            for other, effect in _rank_effects(solved, earlier, later, weights):
                scores[:, problem.columns[other]] += effect
        free = ~held[problem.columns[name]]
        for other, block in _effects(solved, earlier, later, free).items():
            jacobian.effects[other][name] = block
    return scores, jacobian


def _own_derivatives(
    problem: Problem, solved: Mapping[str, Solved], weights: Floats
) -> tuple[Floats, Jacobian]:
    found = {
        name: one.stage.derivatives(one.params, one.inputs, weights, scores=True)
        for name, one in solved.items()
    }
    parts = [cast(Floats, one.scores) for one in found.values()]
    scores = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
    return scores, Jacobian(problem, {name: one.hessian for name, one in found.items()})


def _effects(
    solved: Mapping[str, Solved], earlier: Solved, later: Mapping[str, Reaction], free: Bools
) -> dict[str, Floats]:
    """The derivative (B, k, j) of each later gradient in the `free` parameters of one stage."""
    name, blocks, differenced = earlier.stage.name, {}, []
    for other, reaction in later.items():
        if (block := reaction.block(name)) is None:
            differenced.append(other)
            blocks[other] = np.zeros((*solved[other].params.shape, len(free)))
        else:
            blocks[other] = np.where(free, block, 0.0)
    for index in np.flatnonzero(free).tolist() if differenced else ():
        up, down = (_moved(solved, earlier, index, sign) for sign in (1, -1))
        width = (up[name].params - down[name].params)[:, index, None]
        for other in differenced:
            change = later[other].gradient(up[other]) - later[other].gradient(down[other])
            blocks[other][:, :, index] = change / width
    return blocks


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
            _steady_curvature(jacobian.hessians[name][0], scores[own], bound[own], free, dispersion)
    return jacobian.influence(scores, redundant)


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


def _rank_effects(
    solved: Mapping[str, Solved], ranked: Solved, later: Mapping[str, Reaction], weights: Floats
) -> Iterator[tuple[str, Floats]]:
    """The parts (B, k, n) of each later gradient's derivative in an observation's rank weight.

    It is a smooth function of the observation's own rank, so a few probes give it for all n.
    """
    before = {name: reaction.gradient(solved[name]) for name, reaction in later.items()}
    shares = weights / weights.sum(axis=1, keepdims=True)
    for pattern, step, tails in ranked.ranks.probes():
        moved = _replaced(solved, ranked.reranked(tails))
        # Centred, so that the weighted scores still add up to the gradient.
        centred = (pattern - (shares * pattern).sum(axis=1, keepdims=True))[:, None]
        for name, reaction in later.items():
            slopes = (reaction.gradient(moved[name]) - before[name]) / step
            yield name, slopes[:, :, None] * centred
