"""A model's moment conditions, bound to its data.

As for stages, the batch is on the first axis, and a row's result must not depend on other rows.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from stageboot.arrays import Floats
from stageboot.estimation.moments.linear_kernels import fill_affine
from stageboot.estimation.space import ParameterSpace


class Moments(ParameterSpace, ABC):
    """q moment conditions in P parameters, with n contributions each."""

    n: int
    conditions: tuple[str, ...]
    """The moments' names."""
    has_likelihood = False
    """Whether the first P conditions are the scores of `likelihood`."""

    @abstractmethod
    def values(self, params: Floats) -> Floats:
        """The moments (B, q, n) at parameters (B, P); not finite where they are undefined."""

    @abstractmethod
    def starts(self) -> Floats:
        """Starting values (m, P). The best minimum of the first step is kept."""

    def jacobian(self, params: Floats) -> Floats:
        """The derivatives (B, P, q, n). By default, differences that stay within the bounds."""
        steps = self.difference_steps(params)
        slopes = np.empty((*params.shape, len(self.conditions), self.n))
        for p in range(params.shape[1]):
            above, below = params.copy(), params.copy()
            above[:, p] = np.minimum(params[:, p] + steps[:, p], self.upper[p])
            below[:, p] = np.maximum(params[:, p] - steps[:, p], self.lower[p])
            width = (above - below)[:, p, None, None]
            slopes[:, p] = (self.values(above) - self.values(below)) / width
        return slopes

    def totals(self, params: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The sum (B, q) under weights (B, n), and its derivatives (B, P, q)."""
        total = np.vecdot(self.values(params), weights[:, None])
        return total, np.vecdot(self.jacobian(params), weights[:, None, None])

    def likelihood(self, params: Floats, weights: Floats) -> Floats:
        """The quasi-log-likelihood (B,) under weights (B, n), if the model `has_likelihood`."""
        raise NotImplementedError

    def products(self, point: Floats) -> Floats:
        """The sum (q, q) of the moments' outer products at a point (1, P)."""
        values = self.values(point)[0]
        return values @ values.T

    def first_metric(self) -> Floats:
        """The matrix (q, q) whose inverse weights the first step, free of the moments' units."""
        return np.diag((self.values(self.starts()[:1])[0] ** 2).sum(axis=1))

    def weighted(self, weights: Floats) -> "Moments":
        """The same conditions, with each contribution multiplied by its weight."""
        return _Weighted(self, weights)

    def series(self, params: Floats) -> dict[str, Floats]:
        """Series (B, n) that additional moment conditions may name, such as `residual`."""
        return {}


class LinearMoments(Moments):
    """Moments terms[0] + theta' terms[1:], for terms (1 + P, q, n). They need no iteration."""

    def __init__(
        self, terms: Floats, parameters: tuple[str, ...], conditions: tuple[str, ...]
    ) -> None:
        self.terms, self.parameters, self.conditions = terms, parameters, conditions
        self.n = terms.shape[2]
        self.upper = np.full(len(parameters), np.inf)
        self.lower = -self.upper

    @cached_property
    def typical(self) -> Floats:  # type: ignore[override]
        return np.ones(len(self.parameters))

    @staticmethod
    def tangent_to(moments: Moments, point: Floats) -> "LinearMoments":
        """The first-order expansion of `moments` about a point (P,)."""
        slopes = moments.jacobian(point[None])[0]
        at_zero = moments.values(point[None]) - np.tensordot(point, slopes, 1)
        return LinearMoments(np.vstack([at_zero, slopes]), moments.parameters, moments.conditions)

    def values(self, params: Floats) -> Floats:
        return affine(self.terms[None], params)

    def starts(self) -> Floats:
        return np.zeros((1, len(self.parameters)))

    def jacobian(self, params: Floats) -> Floats:
        return np.repeat(self.terms[None, 1:], len(params), axis=0)


def affine(terms: Floats, params: Floats) -> Floats:
    """terms[b, 0] + params[b]' terms[b, 1:], for terms (B, 1 + P, ...). Either B may be 1."""
    count, shape = max(len(terms), len(params)), terms.shape
    found = np.empty((count, math.prod(shape[2:])))
    fill_affine(terms.reshape(shape[0], shape[1], -1), np.ascontiguousarray(params), found)
    return found.reshape(count, *shape[2:])


class _Weighted(Moments):
    def __init__(self, plain: Moments, weights: Floats) -> None:
        self.plain, self.weights = plain, weights
        self.n, self.conditions = plain.n, plain.conditions
        self.has_likelihood = plain.has_likelihood
        self.adopt(plain)

    def values(self, params: Floats) -> Floats:
        return self.plain.values(params) * self.weights

    def starts(self) -> Floats:
        return self.plain.starts()

    def jacobian(self, params: Floats) -> Floats:
        return self.plain.jacobian(params) * self.weights

    def totals(self, params: Floats, weights: Floats) -> tuple[Floats, Floats]:
        return self.plain.totals(params, weights * self.weights)

    def likelihood(self, params: Floats, weights: Floats) -> Floats:
        return self.plain.likelihood(params, weights * self.weights)

    def series(self, params: Floats) -> dict[str, Floats]:
        return self.plain.series(params)
