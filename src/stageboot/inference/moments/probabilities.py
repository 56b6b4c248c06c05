"""Implied probabilities: the chances under which units of moments have a mean of zero."""

from collections.abc import Iterator

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.errors import EstimationError
from stageboot.estimation.moments import criterion, gel
from stageboot.estimation.moments.criterion import Constraint, Minimum
from stageboot.estimation.moments.estimators import REPLICATE
from stageboot.estimation.moments.function import LinearMoments, Moments, affine
from stageboot.estimation.moments.settings import TILTINGS, Tilting
from stageboot.resampling.resampler import Resampler

# In standard errors: where a search starts again if zero is outside the hull at the estimate.
_FURTHER_STARTS = np.outer([-1, 1], 2.0 ** np.arange(-1, 4.5, 0.5)).ravel()


class HullError(EstimationError):
    """Zero is outside the convex hull of the units."""


def tilting_for(chosen: Tilting | None, estimator: str) -> str | float:
    """By default, the estimator's own if it is GEL, and otherwise the exponential."""
    if chosen is not None:
        return chosen
    return estimator if estimator in TILTINGS else "et"


def implied_probabilities(units: Floats, tilting: str | float) -> Floats:
    """For units (q, m)."""
    found = gel.tilt(tilting, units[None])
    if np.isnan(found.value[0]):
        raise HullError(
            f"there are no {tilting!r} implied probabilities: zero is outside the convex hull of "
            f"the {units.shape[1]} units of moments, so the conditions or restrictions are far "
            "from true. Use shorter units, empirical probabilities, or the tilting 'euclidean'."
        )
    return found.probabilities()[0]


class Pool:
    """The moments' sums over every unit that a scheme can draw."""

    def __init__(self, moments: Moments, resampler: Resampler) -> None:
        self.moments, self.resampler = moments, resampler
        self._terms: Floats | None = None
        if isinstance(moments, LinearMoments):
            self._terms = self._summed(moments.terms[None])

    def units(self, params: Floats) -> Floats:
        """(B, q, m) at parameters (B, P)."""
        if self._terms is None:
            return self._summed(self.moments.values(params))
        return affine(self._terms, params)

    @np.errstate(all="ignore")
    def optimum(self, tilting: str | float, near: Minimum, constraint: Constraint | None) -> Floats:
        """The tilting's own estimate (P,) from these units, searched for from an efficient one."""
        factor = 2 * self.resampler.count / self.resampler.pool

        def objective(params: Floats, rows: Ints) -> tuple[Floats, Floats, Floats]:
            if self._terms is None:
                slopes = self._summed(self.moments.jacobian(params))
            else:
                slopes = self._terms[:, 1:]
            found = gel.tilt(tilting, self.units(params), slopes, factor)
            return found.value, found.gradient, found.hessian

        for starts in _starts(near):
            found = criterion.search(self.moments, objective, starts, REPLICATE, constraint)
            # Outside the hull the criterion has no value, but its slope fades as at an optimum.
            values = gel.tilt(tilting, self.units(found)).value
            if np.isfinite(values).any():
                return found[np.nanargmin(values)]
        raise HullError(
            f"the tilting {tilting!r} has no optimum: near the estimates, zero is outside the "
            "convex hull of the units of moments. Use shorter units, empirical probabilities, or "
            "the tilting 'euclidean'."
        )

    def _summed(self, terms: Floats) -> Floats:
        sums = self.resampler.pool_sums(terms.reshape(-1, self.moments.n).T)
        return np.ascontiguousarray(sums.T).reshape(*terms.shape[:-1], -1)


def _starts(near: Minimum) -> Iterator[Floats]:
    """The estimate, and then points along the axes of its error."""
    yield near.params
    variances, axes = np.linalg.eigh(np.nan_to_num(near.covariance[0]))
    moves = (axes * np.sqrt(np.abs(variances))).T[variances > 1e-12 * variances[-1]]
    yield near.params + np.multiply.outer(_FURTHER_STARTS, moves).reshape(-1, len(axes))
