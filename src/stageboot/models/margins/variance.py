"""The stage that fits a conditional variance by Gaussian quasi-likelihood."""

from functools import cached_property
from typing import Literal

import numpy as np

from stageboot.arrays import Bools, Floats
from stageboot.compiled.packs import LANES
from stageboot.estimation.least_squares import LeastSquares
from stageboot.estimation.linear_kernels import cross_products
from stageboot.estimation.newton_stage import NewtonStage
from stageboot.estimation.stage import FIT, Inputs
from stageboot.models.margins.variance_kernels import filter_variance, quasi_likelihood

Process = Literal["arch", "garch", "gjr"]

COEFFICIENTS = ("omega", "alpha", "gamma", "beta")

_PRESENT = {"arch": [0, 1], "garch": [0, 1, 3], "gjr": [0, 1, 2, 3]}
_SMALLEST_OMEGA = 1e-8  # As a share of the typical squared deviation.
_LARGEST_BETA = 1 - 1e-6
# Short samples often have several maxima, so try a few pairs of (alpha, beta).
_STARTS = ((0.05, 0.9), (0.15, 0.6), (0.02, 0.97), (0.2, 0.05))


class Variance(NewtonStage):
    """Fits the residuals of the stage `mean` or, if `joint`, that stage's coefficients as well.

    It hands on the standardised residuals. The process `gjr` needs the subclass `Gjr`.
    """

    interleaves = True

    def __init__(self, series: str, mean: LeastSquares, process: Process, *, joint: bool) -> None:
        self.name = f"{series}.mean_variance" if joint else f"{series}.variance"
        self.series, self.mean, self.joint = series, mean, joint
        self.needs = () if joint else (mean.name,)
        self.means = len(mean.parameters) if joint else 0
        self.present = _PRESENT[process]
        own = [f"{series}.{COEFFICIENTS[index]}" for index in self.present]
        self.parameters = (*mean.parameters[: self.means], *own)
        self.objective = quasi_likelihood(self.means, process == "gjr", process != "arch")
        self._unit = _typical_square(mean.rows(())[0, -1])
        self.lower = self._stacked(mean.lower, [_SMALLEST_OMEGA * self._unit, 0, -np.inf, 0])
        self.upper = self._stacked(mean.upper, [np.inf, np.inf, np.inf, _LARGEST_BETA])
        self.typical = self._stacked(mean.typical, [1e-3 * self._unit, 0.1, 0.1, 0.1])
        self.functions = {f"{series}.persistence": self.persistence} if process != "arch" else {}
        self.function_ranges = dict.fromkeys(self.functions, (0.0, np.inf))

    def coefficients(self, params: Floats) -> Floats:
        """(..., 4) in the order of COEFFICIENTS, with zeros for those that the process lacks."""
        found = np.zeros((*params.shape[:-1], 4))
        found[..., self.present] = params[..., self.means :]
        return found

    def persistence(self, params: Floats) -> Floats:
        """alpha + gamma / 2 + beta, which takes negative innovations to carry half the variance."""
        found = self.coefficients(params)
        return found[..., 1] + found[..., 2] / 2 + found[..., 3]

    def starts(self, inputs: Inputs) -> Floats:
        weights = np.ones((1, self.mean.rows(()).shape[2]))
        if self.joint:
            zeros = np.zeros((1, self.means))
            mean = self.mean.solve(zeros, (), weights, FIT, zeros[0])[0]
        else:
            mean = inputs[0].params
        variance = float(np.mean(self.mean.output(mean, ()) ** 2))
        pairs = _STARTS if 3 in self.present else ((0.3, 0.0),)
        return np.array(
            [self._stacked(mean[0], [(1 - a - b) * variance, a, 0.0, b]) for a, b in pairs]
        )

    def rows(self, inputs: Inputs) -> Floats:
        return self.mean.rows(()) if self.joint else inputs[0].output[:, None]

    def constants(self, inputs: Inputs) -> Floats:
        if self.joint:
            return self._summary
        roots = np.zeros((len(inputs[0].output), LANES))
        roots[:, 0] = np.sqrt(_mean_square(inputs[0].output))
        return roots

    @cached_property
    def _summary(self) -> Floats:
        """A few pseudo-observations that have the data's mean cross-products; padded to jets."""
        rows = self.mean.rows(())[0]
        products = np.einsum("it,jt->ij", rows, rows) / rows.shape[1]
        sizes = np.sqrt(np.diag(products)) + np.finfo(float).tiny ** 0.5
        roots, axes = np.linalg.eigh(products / np.outer(sizes, sizes))
        summary = np.zeros((len(rows), (len(rows) + LANES - 1) // LANES * LANES))
        summary[:, : len(rows)] = sizes[:, None] * axes * np.sqrt(np.maximum(roots, 0))
        return summary.reshape(1, -1)

    def output(self, params: Floats, inputs: Inputs) -> Floats:
        return self._filtered(params, inputs, standardize=True)

    def volatility(self, params: Floats, inputs: Inputs) -> Floats:
        return self._filtered(params, inputs, standardize=False)

    def redundant(self, params: Floats) -> Bools:
        redundant = super().redundant(params)
        if 3 in self.present:
            # Without news the variance is a constant, which omega and beta describe twice over.
            redundant[..., -1] = (self.coefficients(params)[..., 1:3] == 0).all(axis=-1)
        return redundant

    def unidentified(self, params: Floats) -> Bools:
        unidentified = self.redundant(params)
        unidentified[..., self.means] = unidentified[..., -1]
        return unidentified

    def diagnose(self, params: Floats, inputs: Inputs, weights: Floats) -> str | None:
        return self.mean.diagnose(params[:, : self.means], (), weights) if self.joint else None

    def cautions(self, params: Floats) -> list[str]:
        if self.redundant(params).any():
            return [
                f"{self.series}: alpha is 0, so there are no ARCH effects. The variance is "
                "constant, and omega, beta and the persistence are not identified: their values "
                "mean nothing."
            ]
        if (persistence := float(self.persistence(params))) >= 1:
            return [
                f"{self.series}: the variance's persistence is {persistence:.4f}, not below 1, so "
                "the fitted process has no finite unconditional variance."
            ]
        return []

    def _filtered(self, params: Floats, inputs: Inputs, *, standardize: bool) -> Floats:
        residuals = (
            self.mean.output(params[:, : self.means], ()) if self.joint else inputs[0].output
        )
        found = np.empty(residuals.shape)
        presample = _mean_square(residuals)
        filter_variance(residuals, self.coefficients(params), presample, standardize, found)
        return found

    def _stacked(self, for_mean: Floats, for_variance: list[float]) -> Floats:
        return np.array([*for_mean[: self.means], *(for_variance[i] for i in self.present)], float)


def _typical_square(values: Floats) -> float:
    """The median squared deviation: one burst of volatility can raise the variance by far more."""
    middle = len(values) // 2
    squares = np.sort((values - np.sort(values)[middle]) ** 2)
    return float(squares[middle] or squares.mean())


def _mean_square(residuals: Floats) -> Floats:
    count, n = residuals.shape
    products = np.empty((count, 1, 1))
    cross_products(residuals[:, None], np.full((1, n), 1 / n), products)
    return products[:, 0, 0]
