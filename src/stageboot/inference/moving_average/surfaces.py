"""A statistic as a function of the parameters, and its least value under restrictions."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from stageboot.arrays import Bools, Floats, Ints
from stageboot.errors import EstimationError
from stageboot.estimation.moments.descent import descend
from stageboot.estimation.quantities import Function, delta_method

Derivatives = tuple[Floats, Floats, Floats]
"""Heights (B,), gradients (B, p), and Hessians or positive stand-ins for them (B, p, p)."""

# The penalty on a squared standard error of missing a target, and the search's tolerance. The last
# leaves a miss of about 1e-6 standard errors.
STAGES = ((1e2, 1e-3), (1e7, 1e-7))
_SLACK = 5e-4
_EVALUATIONS = 50

# In standard errors. The smaller ones serve where the larger leave the model's domain.
_DIFFERENCE_STEPS = (3e-3, 3e-4, 3e-5)


class Surface(ABC):
    centre: Floats
    """The estimates."""
    lower: Floats
    upper: Floats
    local = False
    """Whether the surface means something only in the valley around the estimates."""
    stages: tuple[tuple[float, float], ...] = STAGES

    def height(self, theta: Floats) -> Floats:
        """The statistic (B,) at parameters (B, p); NaN where the model is undefined."""
        return self.derivatives(theta)[0]

    @abstractmethod
    def derivatives(self, theta: Floats) -> Derivatives: ...

    @cached_property
    def information(self) -> Floats:
        """The inverse of the estimates' covariance, roughly. It sets the scale of a search."""
        return self.derivatives(self.centre[None])[2][0] / 2

    @cached_property
    def axes(self) -> Floats:
        """Rows that each reach one standard error, in uncorrelated directions."""
        try:
            return np.linalg.inv(np.linalg.cholesky(self.information))
        except np.linalg.LinAlgError:
            raise EstimationError(
                "the smoothed moments do not tell the parameters apart near the estimates. Use a "
                "model with fewer parameters, or a shorter bandwidth."
            ) from None

    def scales(self, function: Function) -> Floats:
        """Rough standard errors of a function's values."""
        covariance = self.axes.T @ self.axes
        return np.sqrt(np.diag(delta_method(function.jacobian(self.centre), covariance)))

    def minimize(
        self, function: Function, targets: Floats, starts: Floats, *, near: bool = False
    ) -> tuple[Floats, Bools]:
        """Local minima (B, p) at which `function` equals `targets` (B, r), and which converged.

        A point that misses its target is NaN. A soft penalty draws each start along the valley
        towards its target, unless it is `near` and the way is straight; then a stiff one holds it.
        """
        scales, best = self.scales(function), np.array(starts)
        turns = np.ptp(function.jacobian(self.centre + self.axes) @ self.axes.T, axis=0)
        straight = (turns < 1e-6 * scales[:, None]).all()

        def penalised(stiffness: float, least: Floats, points: Floats, rows: Ints) -> Derivatives:
            height, gradient, hessian = self.derivatives(points)
            gap = (function.value(points) - targets[rows]) / scales
            normals = function.jacobian(points) / scales[:, None]
            value = height + stiffness * np.vecdot(gap, gap)
            lower = value < least[rows]
            least[rows[lower]], best[rows[lower]] = value[lower], points[lower]
            hessian = np.ascontiguousarray(hessian + 2 * stiffness * normals.mT @ normals)
            return value, gradient + 2 * stiffness * np.vecmat(gap, normals), hessian

        bounds = self.lower[None], self.upper[None]
        with np.errstate(all="ignore"):
            for stiffness, tolerance in self.stages[1:] if near and straight else self.stages:
                objective = partial(penalised, stiffness, np.full(len(best), np.inf))
                found = descend(objective, best, *bounds, tolerance, 0, _EVALUATIONS)
        met = np.max(np.abs(function.value(best) - targets) / scales, 1, initial=0) <= _SLACK
        return np.where(met[:, None], best, np.nan), met & np.isfinite(found).all(axis=1)


@dataclass(frozen=True)
class Coordinates:
    """The function that picks out some parameters."""

    used: Ints

    def value(self, theta: Floats) -> Floats:
        return theta[..., self.used]

    def jacobian(self, theta: Floats) -> Floats:
        rows = np.eye(theta.shape[-1])[self.used]
        return np.broadcast_to(rows, (*theta.shape[:-1], *rows.shape))


class Polynomial(Surface):
    """A polynomial in theta - centre, from its derivatives there of order 0, 1, 2 and 3."""

    local = True

    def __init__(self, like: Surface, derivatives: tuple[float, Floats, Floats, Floats]) -> None:
        self.centre, self.lower, self.upper = like.centre, like.lower, like.upper
        self.information = like.information
        self._derivatives = derivatives

    def derivatives(self, theta: Floats) -> Derivatives:
        height, first, second, third = self._derivatives
        move = theta - self.centre
        bend = np.einsum("ijk,bk->bij", third, move)
        slope = first + np.matvec(second / 2 + bend / 6, move)
        gradient = first + np.matvec(second + bend / 2, move)
        return height + np.vecdot(slope, move), gradient, second + bend

    def along(self, point: Floats, moves: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The coefficients of 1, r, r^2 and r^3 on the lines point + r * moves (B, p)."""
        height, gradient, hessian = self.derivatives(point[None])
        bend = np.einsum("ijk,bk->bij", self._derivatives[3], moves)
        second, third = (np.vecdot(moves, np.matvec(one, moves)) for one in (hessian, bend))
        return height, np.vecdot(gradient, moves), second / 2, third / 6


class Ellipse(Polynomial):
    """The Wald statistic of estimates with a given covariance. It knows nothing of bounds."""

    def __init__(self, estimates: Floats, covariance: Floats) -> None:
        size = len(estimates)
        self.centre, self.information = estimates, np.linalg.inv(covariance).astype(float)
        self.lower, self.upper = np.full(size, -np.inf), np.full(size, np.inf)
        self._derivatives = 0.0, np.zeros(size), 2 * self.information, np.zeros((size,) * 3)


def taylor_derivatives(surface: Surface) -> tuple[float, Floats, Floats, Floats]:
    """The derivatives at the estimates to third order, by differencing the exact gradient."""
    for step in _DIFFERENCE_STEPS:
        found = _differenced(surface.derivatives, surface.centre, step * surface.axes)
        if np.isfinite(found[3]).all():
            return found
    raise EstimationError(
        "the moments are undefined right beside the estimates, so the statistic has no expansion "
        "there. Use the region 'exact'."
    )


def _differenced(
    derivatives: Callable[[Floats], Derivatives], centre: Floats, moves: Floats
) -> tuple[float, Floats, Floats, Floats]:
    size = len(centre)
    left, right = np.triu_indices(size, 1)
    forward = np.vstack([moves, moves[left] + moves[right]])
    heights, gradients, _ = derivatives(centre + np.vstack([np.zeros(size), forward, -forward]))
    # Along `moves`, every direction has the same scale, so that averaging is safe.
    middle, (ahead, behind) = moves @ gradients[0], np.split(gradients[1:] @ moves.T, 2)
    second = (ahead - behind)[:size] / 2
    bends = ahead + behind - 2 * middle
    third = np.empty((size,) * 3)
    third[np.diag_indices(size)] = bends[:size]
    third[left, right] = third[right, left] = (bends[size:] - bends[left] - bends[right]) / 2
    third = (third + third.transpose(1, 2, 0) + third.transpose(2, 0, 1)) / 3
    back = np.linalg.inv(moves)
    for _ in range(3):
        third = np.tensordot(third, back, axes=(0, 1))
    return float(heights[0]), gradients[0], back @ (second + second.T) @ back.T / 2, third
