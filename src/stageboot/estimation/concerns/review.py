"""Look for every concern in a fit's stages, or in its moments."""

from collections.abc import Iterator, Mapping
from typing import Any, cast

import numpy as np

from stageboot.arrays import Floats
from stageboot.estimation.concerns import few_rows, information, kinks
from stageboot.estimation.moments.function import LinearMoments, Moments
from stageboot.estimation.moments.scores import StageScores
from stageboot.estimation.sandwich import bread
from stageboot.estimation.stage import Solved


def of_stages(solved: Mapping[str, Solved], weights: Floats, data: Any) -> list[str]:
    """Each stage is taken alone, as derivatives across stages cost far more than the fit."""
    series = sum(not one.inputs for one in solved.values())
    messages: list[str] = []
    found: list[few_rows.Decided] = []
    for name, one in solved.items():
        if rough := one.stage.roughness(one.params, one.inputs):
            messages.append(f"stage {name!r}: {rough}")
        else:
            found += _decided(one, weights, series)
    return messages + few_rows.cautions(found, data, len(weights))


@np.errstate(all="ignore")
def _decided(one: Solved, weights: Floats, series: int) -> Iterator[few_rows.Decided]:
    stage = one.stage
    found = stage.derivatives(one.params, one.inputs, weights[None], scores=True)
    bound = stage.on_bound_given(one.params[0], [earlier.params[0] for earlier in one.inputs])
    # A singular Hessian gives NaN and no finding; asking for a standard error then names it.
    inverse = bread(found.hessian, bound | stage.redundant(one.params[0]))[0]
    scores = cast(Floats, found.scores)[0]
    parts = information.of_stage(one, weights, inverse, scores)
    return few_rows.decided(stage.parameters, parts * weights, inverse @ scores * weights, series)


@np.errstate(all="ignore")
def of_moments(
    moments: Moments, estimates: Floats, metric: Floats, influence: Floats, data: Any
) -> list[str]:
    """`metric` (q, q) is the first step's, and `influence` is (n, P)."""
    if isinstance(moments, StageScores):
        solved = Solved(moments.stage, estimates[None], [])
        return of_stages({moments.stage.name: solved}, np.ones(moments.n), data)
    if rough := _roughness(moments, estimates):
        return [rough]

    parts = information.of_moments(moments, estimates, metric, moments.held(estimates))
    found = few_rows.decided(moments.parameters, parts, influence.T)
    return few_rows.cautions(found, data, moments.n)


def of_failure(moments: Moments, data: Any) -> list[str]:
    """The concerns at the start, for moments that could not be estimated.

    Steps look like a singular Jacobian, and a dummy for one row like a redundant condition.
    """
    unknown = np.zeros((moments.n, len(moments.parameters)))
    return of_moments(moments, moments.starts()[0], moments.first_metric(), unknown, data)


def _roughness(moments: Moments, point: Floats) -> str | None:
    if isinstance(moments, LinearMoments):
        return None
    box, steps = np.array([moments.lower, moments.upper]), moments.difference_steps(point)
    found = kinks.broken(lambda x: moments.values(x[None])[0], point, steps, box, order=1)
    return kinks.moments_message([moments.parameters[j] for j in found]) if found else None
