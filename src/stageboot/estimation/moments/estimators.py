"""The seven estimators, on the original sample or on a batch of replicates alike."""

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.compiled.linalg import inverted
from stageboot.estimation.constrained import Objective
from stageboot.estimation.linear_kernels import outer_products
from stageboot.estimation.moments import criterion, gel
from stageboot.estimation.moments.criterion import Constraint, Minimum, minimize
from stageboot.estimation.moments.samples import Sample
from stageboot.estimation.moments.settings import TILTINGS
from stageboot.estimation.stage import Effort
from stageboot.memo import memo

FIT = Effort(tolerance=1e-13)
REPLICATE = Effort(tolerance=1e-8)

MAX_ITERATIONS = 500


class Solution:
    """One estimator's result from the preliminary estimates `first` (B, P); NaN where it fails.

    Each part is computed when it is first read.
    """

    def __init__(
        self,
        sample: Sample,
        estimator: str,
        first: Floats,
        effort: Effort,
        constraint: Constraint | None = None,
        known: Floats | None = None,
    ) -> None:
        self.sample, self.estimator, self.first = sample, estimator, first
        self.effort, self.constraint = effort, constraint
        self.params = self._solve() if known is None else known

    @memo
    def first_variance(self) -> Floats:
        return self.sample.variance(self.first)

    @memo
    def two_step(self) -> Minimum:
        return minimize(self.sample, self.first_variance, self.first, self.effort, self.constraint)

    @property
    def weighted_at_first(self) -> bool:
        return self.estimator in ("one_step", "two_step")

    @property
    def metric_point(self) -> Floats:
        """The parameters at which the efficient weighting matrix is evaluated."""
        return self.first if self.weighted_at_first else self.params

    @memo
    def metric(self) -> Floats:
        """The variance of the total there. For GEL, it is under the implied probabilities."""
        if self.estimator not in TILTINGS:
            return self.first_variance if self.weighted_at_first else self.final_variance
        count = np.sum(self.sample.present * np.ones_like(self.probabilities), 1, keepdims=True)
        return outer_products(self._units, self.probabilities * (count * self.sample.scale))

    @memo
    def final_variance(self) -> Floats:
        return self.sample.variance(self.params)

    @memo
    def efficient(self) -> Minimum:
        """The criterion J and the covariance in that metric; for one step, those of two."""
        if self.weighted_at_first:
            return self.two_step
        return criterion.described(self.sample, self.metric, self.params, self.constraint)

    @memo
    def tilt(self) -> gel.Tilt:
        return gel.tilt(self.estimator, self._units)

    @memo
    def probabilities(self) -> Floats:
        return self.tilt.probabilities(self.sample.present)

    def overidentification(self) -> dict[str, Floats]:
        """Hansen's J and, for GEL, the likelihood-ratio and Lagrange-multiplier statistics."""
        found = {"j": self.efficient.criterion}
        if self.estimator in TILTINGS:
            multipliers = self.tilt.multipliers / self.sample.scale
            found["lr"] = 2 * self.tilt.value / self.sample.scale
            found["lm"] = np.vecdot(multipliers, np.vecdot(self.metric, multipliers[:, None]))
        return found

    @memo
    def _units(self) -> Floats:
        return self.sample.units(self.params)

    def _solve(self) -> Floats:
        sample, estimator = self.sample, self.estimator
        if estimator == "one_step":
            return self.first
        if estimator == "two_step":
            return self.two_step.params
        if estimator == "iterated":
            return self._iterated()
        if sample.hac is not None:
            objective = _updated_objective(sample)
        else:
            # Continuous updating and Euclidean likelihood have the same minimum.
            objective = profile_objective(sample, "euclidean" if estimator == "cue" else estimator)
        return criterion.search(
            sample.moments, objective, self.two_step.params, self.effort, self.constraint
        )

    def _iterated(self) -> Floats:
        params = self.two_step.params.copy()
        going = np.ones(len(params), dtype=bool)
        for _ in range(MAX_ITERATIONS):
            metric = self.sample.variance(params)
            found = minimize(self.sample, metric, params, self.effort, self.constraint).params
            moved = self.sample.tangent(found)[0] - self.sample.tangent(params)[0]
            params[going] = found[going]
            going &= criterion.criterion(moved, metric) > 1e-3 * self.effort.tolerance
            if not going.any():
                break
        params[going] = np.nan
        return params


def profile_objective(sample: Sample, kind: str | float) -> Objective:
    """The likelihood-ratio statistic as a function of the parameters."""
    factor = 2 / sample.scale

    def objective(params: Floats, rows: Ints) -> tuple[Floats, Floats, Floats]:
        found = gel.tilt(kind, sample.units(params, rows), sample.unit_slopes(params, rows), factor)
        return found.value, found.gradient, found.hessian

    return objective


def _updated_objective(sample: Sample) -> Objective:
    """The continuously updated criterion with a HAC estimate, which is differenced."""

    def with_gradient(params: Floats, moves: Floats) -> tuple[Floats, Floats]:
        total, slopes = (part[0] for part in sample.tangent(params[None]))
        weighted = inverted(sample.variance(params[None]))[0] @ total
        change = sample.variance(params + moves) - sample.variance(params - moves)
        drift = change @ weighted @ weighted / (2 * np.diag(moves))
        return total @ weighted, 2 * slopes @ weighted - drift

    def objective(params: Floats, rows: Ints) -> tuple[Floats, Floats, Floats]:
        (point,) = params
        moves = np.diag(sample.moments.difference_steps(point))
        value, gradient = with_gradient(point, moves)
        nearby = np.array([with_gradient(point + 10 * move, moves)[1] for move in moves])
        hessian = (nearby - gradient) / (10 * np.diag(moves))[:, None]
        return np.array([value]), gradient[None], (hessian + hessian.T)[None] / 2

    return objective
