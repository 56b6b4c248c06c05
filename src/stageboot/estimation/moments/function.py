"""A model's moment conditions, bound to its data.

As for stages, the batch is on the first axis, and a row's result must not depend on other rows.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from types import MappingProxyType

import numpy as np

from stageboot.arrays import Bools, Floats


class Moments(ABC):
    """q moment conditions in P parameters, with n contributions each."""

    n: int
    parameters: tuple[str, ...]
    conditions: tuple[str, ...]
    """The moments' names."""
    lower: Floats
    upper: Floats
    typical: Floats
    """Each parameter's size when it is near zero, in the data's units; it sets difference steps."""
    functions: Mapping[str, Callable[[Floats], Floats]] = MappingProxyType({})
    """Functions of the parameters (..., P) that deserve intervals of their own, by name."""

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

    def first_metric(self) -> Floats:
        """The matrix (q, q) whose inverse weights the first step, free of the moments' units."""
        return np.diag((self.values(self.starts()[:1])[0] ** 2).sum(axis=1))

    def weighted(self, weights: Floats) -> "Moments":
        """The same conditions, with each contribution multiplied by its weight."""
        return _Weighted(self, weights)

    def series(self, params: Floats) -> dict[str, Floats]:
        """Series (B, n) that additional moment conditions may name, such as `residual`."""
        return {}

    def held(self, params: Floats) -> Bools:
        """The parameters to hold fixed in first-order inference: on a bound, or not identified."""
        return (params <= self.lower) | (params >= self.upper)

    def cautions(self, params: Floats) -> list[str]:
        """What a user should be told about the estimate (P,)."""
        return []

    def difference_steps(self, params: Floats) -> Floats:
        return 1e-5 * np.maximum(np.abs(params), self.typical)


class _Weighted(Moments):
    def __init__(self, plain: Moments, weights: Floats) -> None:
        self.plain, self.weights = plain, weights
        self.n, self.parameters, self.conditions = plain.n, plain.parameters, plain.conditions
        self.lower, self.upper, self.typical = plain.lower, plain.upper, plain.typical
        self.functions = plain.functions

    def values(self, params: Floats) -> Floats:
        return self.plain.values(params) * self.weights

    def starts(self) -> Floats:
        return self.plain.starts()

    def jacobian(self, params: Floats) -> Floats:
        return self.plain.jacobian(params) * self.weights

    def series(self, params: Floats) -> dict[str, Floats]:
        return self.plain.series(params)

    def held(self, params: Floats) -> Bools:
        return self.plain.held(params)

    def cautions(self, params: Floats) -> list[str]:
        return self.plain.cautions(params)
