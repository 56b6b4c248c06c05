"""The ARCH(1) and GARCH(1,1) variances: the recursion of `garch_kernels`, less some terms."""

from functools import cached_property
from typing import ClassVar

import numpy as np

from stageboot.arrays import Bools, Floats
from stageboot.compiled.objective import Objective
from stageboot.compiled.packs import LANES
from stageboot.errors import InputError
from stageboot.estimation.least_squares import LeastSquares
from stageboot.estimation.linear_kernels import outer_products
from stageboot.estimation.stage import Inputs
from stageboot.models.margins.truth import Truth
from stageboot.models.margins.variances.base import Coefficient, Variance
from stageboot.models.margins.variances.garch_kernels import filter_variance, quasi_likelihood, run

OMEGA = Coefficient(1e-8, typical=1e-3, is_variance=True)
ALPHA, BETA = Coefficient(0), Coefficient(0, 1 - 1e-6)
_TERMS = ("omega", "alpha", "gamma", "beta")


class ArchVariance(Variance):
    coefficients: ClassVar = {"omega": OMEGA, "alpha": ALPHA}
    interleaves = True
    _starts: tuple[tuple[float, float], ...] = ((0.3, 0.0),)

    def likelihood(self, means: int) -> Objective:
        return quasi_likelihood(means, "gamma" in self.coefficients, "beta" in self.coefficients)

    def guesses(self, variance: float) -> list[dict[str, float]]:
        rows = [((1 - a - b) * variance, a, 0.0, b) for a, b in self._starts]
        return [dict(zip(_TERMS, row, strict=True)) for row in rows]

    def filter(self, own: Floats, residuals: Floats, standardize: bool = False) -> Floats:
        found = np.empty(residuals.shape)
        filter_variance(residuals, self._terms(own), _mean_square(residuals), standardize, found)
        return found

    def output(self, params: Floats, inputs: Inputs) -> Floats:
        return self.filter(*self.split(params, inputs), standardize=True)

    def forecast(self, own: Floats, residuals: Floats, horizon: int) -> Floats:
        omega, alpha, gamma, beta = self._terms(own).T
        e, h = residuals[:, -1], self.filter(own, residuals)[:, -1] ** 2
        path = [omega + (alpha + gamma * (e < 0)) * e * e + beta * h]
        for _ in range(1, horizon):
            path.append(omega + self.persistence(own) * path[-1])
        return np.stack(path, axis=1)

    @classmethod
    def simulate(cls, own: Floats, innovations: Floats) -> Floats:
        omega, alpha, gamma, beta = cls._terms(own)
        # Start from the unconditional variance where it exists.
        slack = 1 - alpha - gamma / 2 - beta
        variance = omega / (slack if slack > 1e-3 else 1e-3 + alpha + max(gamma, 0) / 2)
        residuals = innovations.copy()
        run(omega, alpha, gamma, beta, variance, residuals)
        return residuals

    @classmethod
    def read(cls, truth: Truth, series: str) -> Floats:
        omega, alpha = truth.read(f"{series}.omega"), truth.read(f"{series}.alpha", 0)
        if omega <= 0:
            raise InputError(f"{series}.omega must be positive, not {omega:g}.")
        box = {"gamma": (-alpha,), "beta": (0, 1)}
        rest = [truth.read(f"{series}.{key}", *box[key]) for key in box if key in cls.coefficients]
        return np.array([omega, alpha, *rest])

    def persistence(self, params: Floats) -> Floats:
        """alpha + gamma / 2 + beta, which takes negative innovations to carry half the variance."""
        found = self._terms(params)
        return found[..., 1] + found[..., 2] / 2 + found[..., 3]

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

    @classmethod
    def _terms(cls, params: Floats) -> Floats:
        """(..., 4) in the order of _TERMS, with zeros for those that the process lacks."""
        found, present = np.zeros((*params.shape[:-1], 4)), [*map(_TERMS.index, cls.coefficients)]
        found[..., present] = params[..., -len(present) :]
        return found


class GarchVariance(ArchVariance):
    coefficients: ClassVar = {"omega": OMEGA, "alpha": ALPHA, "beta": BETA}
    # Short samples often have several maxima, so try a few pairs of (alpha, beta).
    _starts = ((0.05, 0.9), (0.15, 0.6), (0.02, 0.97), (0.2, 0.05))

    def __init__(self, name: str, mean: LeastSquares, *, joint: bool) -> None:
        super().__init__(name, mean, joint=joint)
        self.functions = {f"{self.series}.persistence": self.persistence}
        self.function_ranges = dict.fromkeys(self.functions, (0.0, np.inf))

    def redundant(self, params: Floats) -> Bools:
        redundant = super().redundant(params)
        # Without news the variance is a constant, which omega and beta describe twice over.
        redundant[..., -1] = (self._terms(params)[..., 1:3] == 0).all(axis=-1)
        return redundant

    def unidentified(self, params: Floats) -> Bools:
        unidentified = self.redundant(params)
        unidentified[..., self.means] = unidentified[..., -1]
        return unidentified


def _mean_square(residuals: Floats) -> Floats:
    n = residuals.shape[1]
    return outer_products(residuals[:, None], np.full((1, n), 1 / n))[:, 0, 0]
