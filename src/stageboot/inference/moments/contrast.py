"""The statistics that test restrictions and additional moments (Parente and Smith, 2024).

They are the same functions of the original sample and of a replicate. What differs is that a
replicate is recentred, and in two ways: so that the unrestricted estimate is true (`estimate`), or
so that the restricted one is (`restricted`). A third centring, at the restricted estimate with the
weights of the `first_step`, serves only that estimate's own draws.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Literal, NamedTuple, cast

import numpy as np

from stageboot.arrays import Floats
from stageboot.compiled.linalg import inverted
from stageboot.estimation.moments.criterion import (
    Constraint,
    Minimum,
    criterion,
    gauss_newton,
    linear_minimum,
    minimize,
)
from stageboot.estimation.moments.descent import descend
from stageboot.estimation.moments.estimators import Solution
from stageboot.estimation.moments.samples import DrawnSample, Sample
from stageboot.memo import memo

Centring = Literal["estimate", "restricted", "first_step"]


class Null(NamedTuple):
    """A sample of all the moments of a hypothesis, its restrictions, and where to start (P,)."""

    sample: Sample
    constraint: Constraint | None
    start: Floats


class Contrast(ABC):
    """Estimates with and without a hypothesis, all in one metric, and the statistics from them."""

    anchor: Centring
    """The centring of the unrestricted estimate, `free`."""

    def statistic(self, name: str) -> Floats:
        if name == "wald":
            return self.excess(self.anchor, at_restricted=False)
        if name in ("score", "lm"):
            # Given one metric and one Jacobian, the two are the same number.
            return self.excess("restricted", at_restricted=True)
        centring: Centring = "estimate" if name.startswith("camponovo") else "restricted"
        if name.endswith("distance"):
            return self.restricted(centring).criterion - self.free.criterion
        return self.separation(centring)

    @property
    @abstractmethod
    def free(self) -> Minimum: ...

    @abstractmethod
    def restricted(self, centring: Centring) -> Minimum: ...

    @abstractmethod
    def about_estimate(self) -> "Contrast":
        """The same with `free` centred at the unrestricted estimate too, in the same metric."""

    @abstractmethod
    def excess(self, centring: Centring, *, at_restricted: bool) -> Floats:
        """What the hypothesis adds to the criterion when all is linearised at one estimate."""

    @abstractmethod
    def separation(self, centring: Centring) -> Floats:
        """The criterion of the restricted moments less what the unrestricted ones explain."""


class SearchedContrast(Contrast):
    """For any moments. `estimate` holds the maintained ones alone, under the `anchor` centring."""

    def __init__(
        self, estimate: Solution, null: Callable[[Centring], Null], anchor: Centring
    ) -> None:
        self.estimate, self.anchor = estimate, anchor
        self._make_null = null
        self._nulls: dict[Centring, Null] = {}
        self._minima: dict[Centring, Minimum] = {}
        self._size = estimate.params.shape[1]
        self._q = len(estimate.sample.moments.conditions)
        self._adds_moments = len(self.null(anchor).sample.moments.conditions) > self._q

    def separation(self, centring: Centring) -> Floats:
        total = self.null(centring).sample.tangent(self.restricted(centring).params)[0]
        own = self.estimate.sample.tangent(self.free.params)[0]
        weighted = np.vecdot(inverted(self._own_metric), own[:, None])
        explained = np.vecdot(self.metric[:, :, : self._q], weighted[:, None])
        return criterion(total - explained, self.metric)

    def about_estimate(self) -> Contrast:
        estimate, sample = self.estimate, cast(DrawnSample, self.null("estimate").sample)
        if self._adds_moments:
            sample = cast(DrawnSample, estimate.sample).recentred(sample.mean[: self._q])
        given = estimate.estimator, estimate.first, estimate.effort
        other = SearchedContrast(
            Solution(sample, *given, known=estimate.params), self.null, "estimate"
        )
        other.metric = self.metric
        other.free = minimize(sample, self._own_metric, estimate.params, estimate.effort)
        return other

    def null(self, centring: Centring) -> Null:
        if centring not in self._nulls:
            self._nulls[centring] = self._make_null(centring)
        return self._nulls[centring]

    def restricted(self, centring: Centring) -> Minimum:
        if centring not in self._minima:
            sample, constraint, start = self.null(centring)
            effort = self.estimate.effort
            self._minima[centring] = minimize(sample, self.metric, start[None], effort, constraint)
        return self._minima[centring]

    @memo
    def metric(self) -> Floats:
        """The variance of all the moments, where the estimator evaluates that of its own."""
        estimate = self.estimate
        if self._adds_moments:
            return self.null(self.anchor).sample.variance(self.extended(estimate.metric_point))
        return estimate.first_variance if estimate.weighted_at_first else estimate.final_variance

    @memo
    def free(self) -> Minimum:
        estimate = self.estimate
        if estimate.weighted_at_first and not self._adds_moments:
            return estimate.two_step
        return minimize(estimate.sample, self._own_metric, estimate.params, estimate.effort)

    def extended(self, params: Floats) -> Floats:
        """The model's parameters (B, P), followed by preliminary estimates of any new ones."""
        if len(self.null(self.anchor).start) == params.shape[1]:
            return params
        return np.hstack([params, self._new_parameters])

    @memo
    def _new_parameters(self) -> Floats:
        """One step of GMM for the new parameters, with the model's own held fixed."""
        sample, _, start = self.null(self.anchor)
        fixed = self.estimate.metric_point
        starts, lower, upper = (
            np.hstack([fixed, np.repeat(row[None, self._size :], len(fixed), axis=0)])
            for row in (start, sample.moments.lower, sample.moments.upper)
        )
        sizes = sample.variance(starts) * np.eye(len(sample.moments.conditions))
        tolerance = self.estimate.effort.tolerance
        found = descend(gauss_newton(sample, sizes), starts, lower, upper, tolerance, 0)
        return found[:, self._size :]

    @property
    def _own_metric(self) -> Floats:
        return self.metric[:, : self._q, : self._q]

    def excess(self, centring: Centring, *, at_restricted: bool) -> Floats:
        params = self.extended((self.restricted(centring) if at_restricted else self.free).params)
        sample, constraint, _ = self.null(centring)
        total, slopes = sample.tangent(params)
        size, q = self._size, self._q
        own = params[:, :size], total[:, :q], slopes[:, :size, :q], self._own_metric
        with_hypothesis = linear_minimum(params, total, slopes, self.metric, constraint)
        return with_hypothesis.criterion - linear_minimum(*own, None).criterion
