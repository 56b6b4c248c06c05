"""The GMM criterion total' inv(metric) total, and its minimum with or without restrictions.

Whatever fails is NaN, so that a replicate can be redrawn and a fit can look for the cause.
"""

from typing import NamedTuple

import numpy as np

from stageboot.arrays import Bools, Floats, Ints
from stageboot.compiled.linalg import inverted
from stageboot.compiled.packs import LANES
from stageboot.estimation.constrained import Objective, maximize_subject_to
from stageboot.estimation.expressions import ParameterFunction
from stageboot.estimation.moments.descent import descend
from stageboot.estimation.moments.linear_kernels import solve_bordered
from stageboot.estimation.moments.samples import Sample
from stageboot.estimation.space import ParameterSpace
from stageboot.estimation.stage import Effort


class Constraint(NamedTuple):
    """function(theta) = target. If `is_linear`, it is replaced by its tangent at the start."""

    function: ParameterFunction
    target: Floats
    is_linear: bool

    def tangent(self, params: Floats, rows: Ints | None = None) -> tuple[Floats, Floats]:
        return self.function.value(params) - self.target, self.function.jacobian(params)


class Minimum(NamedTuple):
    params: Floats
    criterion: Floats
    covariance: Floats
    """(B, P, P), if the metric is the variance of the total."""
    multipliers: Floats
    """mu (B, r), such that slopes' inv(metric) total = the restrictions' Jacobian' mu."""


def swept(metric: Floats, totals: Floats, slopes: Floats, gaps: Floats, normals: Floats) -> Floats:
    """Minimise for k totals (B, k, q) and gaps (B, k, r), without and with the restrictions.

    The result is (2, P + r + k, P + r + k, B). Its first block is the covariance. A total's row
    holds minus its step, minus its multipliers, and minus its residual's product with each total's.
    """
    kept, q = slopes.shape[1] + normals.shape[1] + totals.shape[1], metric.shape[1]
    solved = np.empty((2, kept, kept, max(len(totals), len(metric))))
    blocks = map(np.ascontiguousarray, (metric, totals, slopes, gaps, normals))
    scratch = np.zeros((q + kept, q + kept, LANES)), np.empty((2, q + kept, LANES))
    solve_bordered(*blocks, *scratch, solved)  # type: ignore[call-arg]
    return solved


def linear_minimum(
    params: Floats, total: Floats, slopes: Floats, metric: Floats, constraint: Constraint | None
) -> Minimum:
    """The minimum of the tangents at `params`. Any argument may be shared by the batch."""
    size = params.shape[1]
    if constraint is None:
        gap, normals = np.empty((1, 0)), np.empty((1, 0, size))
    else:
        gap, normals = constraint.tangent(params)
    solved = swept(metric, total[:, None], slopes, gap[:, None], normals)[1]
    last = -solved[-1].T
    return Minimum(
        np.add(params, last[:, :size], order="C"),
        last[:, -1],
        solved[:size, :size].T,
        last[:, size:-1],
    )


def minimize(
    sample: Sample,
    metric: Floats,
    start: Floats,
    effort: Effort,
    constraint: Constraint | None = None,
) -> Minimum:
    """Minimise from `start` (B or 1, P), with a metric (B or 1, q, q)."""
    if sample.is_linear and (constraint is None or constraint.is_linear):
        return linear_minimum(start, *sample.tangent(start), metric, constraint)
    start = np.repeat(start, max(sample.count // len(start), 1), axis=0)
    params = search(sample.moments, gauss_newton(sample, metric), start, effort, constraint)
    return described(sample, metric, params, constraint)


def described(
    sample: Sample, metric: Floats, params: Floats, constraint: Constraint | None = None
) -> Minimum:
    """The criterion, covariance and multipliers at parameters that were found in another way."""
    total, slopes = sample.tangent(params)
    found = linear_minimum(params, total, slopes, metric, constraint)
    return Minimum(params, criterion(total, metric), found.covariance, found.multipliers)


def criterion(total: Floats, metric: Floats) -> Floats:
    nothing = np.empty((len(total), 0)), total, np.empty((1, 0, total.shape[1]))
    return linear_minimum(*nothing, metric, None).criterion


def bread(slopes: Floats, metric: Floats, held: Bools) -> Floats:
    """The matrices (B, P, q) that take the total to the estimation error; zero where `held`."""
    free = np.where(held[:, None], 0.0, slopes)
    weighted = free @ inverted(metric)
    return -inverted(weighted @ free.transpose(0, 2, 1) + np.diag(held)) @ weighted


def gauss_newton(sample: Sample, metric: Floats) -> Objective:
    inverse = inverted(metric)

    def objective(params: Floats, rows: Ints) -> tuple[Floats, Floats, Floats]:
        own = inverse if len(inverse) == 1 else inverse[rows]
        total, slopes = sample.tangent(params, rows)
        weighted = 2 * np.vecdot(slopes[:, :, None], own[:, None])
        hessian = np.empty((*params.shape, params.shape[1]))
        hessian[:] = np.vecdot(weighted[:, :, None], slopes[:, None])
        value = np.vecdot(total, np.vecdot(own, total[:, None]))
        return value, np.vecdot(weighted, total[:, None]), hessian

    return objective


@np.errstate(all="ignore")
def search(
    space: ParameterSpace,
    objective: Objective,
    start: Floats,
    effort: Effort,
    constraint: Constraint | None,
) -> Floats:
    """The parameters that minimise any objective within the bounds and the constraint."""
    lower, upper = space.lower, space.upper
    if constraint is None:
        return descend(objective, start, lower[None], upper[None], effort.tolerance, effort.steps)

    def negated(params: Floats, rows: Ints) -> tuple[Floats, Floats, Floats]:
        value, gradient, hessian = objective(params, rows)
        return -value, -gradient, -hessian

    # Its line search cannot resolve a decrement near the rounding error of the objective.
    tolerance = max(effort.tolerance, 1e-10)
    params, found = maximize_subject_to(negated, constraint.tangent, start, lower, upper, tolerance)
    return np.where(found[:, None], params, np.nan)
