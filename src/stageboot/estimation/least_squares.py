"""The stage that is a linear regression."""

from collections.abc import Sequence

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.compiled.linalg import solve_each
from stageboot.estimation.linear_kernels import outer_products, residuals_at
from stageboot.estimation.singular import collinear_regressors
from stageboot.estimation.stage import Derivatives, Effort, Inputs, Stage
from stageboot.estimation.status import CONVERGED, FAILED


class LeastSquares(Stage):
    """Maximises -sum(w e^2) / 2 in closed form, and hands its residuals on.

    `regressors` is (k, n). A subclass whose data come from earlier stages overrides `rows`.
    """

    iterates = False

    def __init__(
        self, name: str, parameters: Sequence[str], regressors: Floats, response: Floats
    ) -> None:
        self.name = name
        self.parameters = tuple(parameters)
        self._rows = np.ascontiguousarray(np.vstack([regressors, response])[None], dtype=float)
        self.upper = np.full(len(parameters), np.inf)
        self.lower = -self.upper
        sizes = np.sqrt(np.mean(self._rows[0] ** 2, axis=1))
        self.typical = sizes[-1] / np.where(sizes[:-1] > 0, sizes[:-1], 1.0)

    def rows(self, inputs: Inputs) -> Floats:
        """The regressors and then the response: (B or 1, k + 1, n)."""
        return self._rows

    def response(self) -> Floats:
        return self._rows[0, -1]

    def solve(
        self, start: Floats, inputs: Inputs, weights: Floats, effort: Effort, drift: Floats
    ) -> tuple[Floats, Ints]:
        products = outer_products(self.rows(inputs), weights, len(start))
        estimates = products[:, -1, :-1] - drift
        solve_each(products[:, :-1, :-1].copy(), estimates)
        return estimates, np.where(np.isnan(estimates).any(axis=1), FAILED, CONVERGED)

    def derivatives(
        self, params: Floats, inputs: Inputs, weights: Floats, *, scores: bool = False
    ) -> Derivatives:
        rows = self.rows(inputs)
        with_residuals = np.empty((len(params), *rows.shape[1:]))
        with_residuals[:, :-1] = rows[:, :-1]
        with_residuals[:, -1] = residuals_at(rows, params)
        products = outer_products(with_residuals, weights, len(params))
        terms = rows[:, :-1] * with_residuals[:, -1:] if scores else None
        value, gradient = -0.5 * products[:, -1, -1], products[:, -1, :-1]
        return Derivatives(value, gradient, -products[:, :-1, :-1], terms)

    def output(self, params: Floats, inputs: Inputs) -> Floats:
        return residuals_at(self.rows(inputs), params)

    def dispersion(self, params: Floats, inputs: Inputs, weights: Floats) -> float:
        return float(np.sum(weights * self.output(params, inputs) ** 2) / np.sum(weights))

    def information_roots(self, params: Floats, inputs: Inputs) -> Floats:
        return self.rows(inputs)[0, :-1]

    def diagnose(self, params: Floats, inputs: Inputs, weights: Floats) -> str | None:
        products = outer_products(self.rows(inputs), weights, 1)[0, :-1, :-1]
        return collinear_regressors(products, self.parameters)
