"""The Gaussian and Student t copulas, with a correlation for each pair of series."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import InputError
from stageboot.estimation.stage import Inputs
from stageboot.lazy import special
from stageboot.models.dependence.copulas import elliptical_kernels
from stageboot.models.dependence.copulas.base import Copula
from stageboot.models.margins.margin import MarginParts
from stageboot.models.margins.shapes import normal, student
from stageboot.models.margins.shapes.student import StudentShape

_LARGEST_CORRELATION = 0.9999


class Gaussian(Copula):
    objective = elliptical_kernels.gaussian

    def __init__(self, margins: Sequence[MarginParts]) -> None:
        super().__init__(margins)
        self.pairs = list(combinations(self.columns, 2))
        self.parameters = tuple(self._for_each_pair("rho"))
        self.upper = np.full(len(self.pairs), _LARGEST_CORRELATION)
        self.lower, self.typical = -self.upper, np.full(len(self.pairs), 0.1)
        self._add_functions("kendall_tau", _kendall_tau, -1.0)

    def starts(self, inputs: Inputs) -> Floats:
        scores = [normal.quantiles(tails)[0] for tails in self.transforms(inputs)]
        # Clipped, so that one outlier does not decide; shrunk, to be safely positive definite.
        correlations = 0.99 * np.corrcoef(np.clip(scores, -4, 4))
        return correlations[np.triu_indices(len(inputs), 1)][None]

    def rows(self, inputs: Inputs) -> Floats:
        return np.stack([normal.quantiles(tails) for tails in self.transforms(inputs)], axis=1)

    def sample(self, params: Floats, n: int, rng: np.random.Generator) -> Floats:
        return normal.signed_tails(self._correlated_normals(params, n, rng))

    def cautions(self, params: Floats) -> list[str]:
        return [
            self._nearly_perfect(name, pair)
            for name, pair, rho in zip(self.parameters, self.pairs, params, strict=False)
            if abs(rho) >= _LARGEST_CORRELATION
        ]

    def _for_each_pair(self, name: str) -> list[str]:
        if len(self.pairs) == 1:
            return [f"copula.{name}"]
        return [f"copula.{name}.{first}.{second}" for first, second in self.pairs]

    def _add_functions(self, name: str, of: Callable[[int, Floats], Floats], least: float) -> None:
        added = {full: partial(of, i) for i, full in enumerate(self._for_each_pair(name))}
        self.functions = {**self.functions, **added}
        self.function_ranges = {**self.function_ranges, **dict.fromkeys(added, (least, 1.0))}

    def _correlated_normals(self, params: Floats, n: int, rng: np.random.Generator) -> Floats:
        matrix = np.eye(len(self.columns))
        matrix.T[np.triu_indices(len(matrix), 1)] = params[: len(self.pairs)]
        try:
            factor = np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            raise InputError(
                "the copula's correlations contradict each other: their matrix is not positive "
                "definite."
            ) from None
        return factor @ rng.standard_normal((len(matrix), n))


class Student(Gaussian):
    objective = elliptical_kernels.student

    def __init__(self, margins: Sequence[MarginParts]) -> None:
        super().__init__(margins)
        self.parameters = (*self.parameters, "copula.nu")
        self.inverted = (len(self.pairs),)
        self.lower = np.append(self.lower, StudentShape.lower)
        self.upper = np.append(self.upper, StudentShape.upper)
        self.typical = np.append(self.typical, StudentShape.typical)
        self._add_functions("tail_dependence", _tail_dependence, 0.0)

    def starts(self, inputs: Inputs) -> Floats:
        return np.append(super().starts(inputs), 6.0)[None]

    def rows(self, inputs: Inputs) -> Floats:
        return np.stack(self.transforms(inputs), axis=1)

    def sample(self, params: Floats, n: int, rng: np.random.Generator) -> Floats:
        nu = params[-1]
        draws = self._correlated_normals(params, n, rng) * np.sqrt((nu - 2) / rng.chisquare(nu, n))
        return student.signed_tails(draws, np.full(len(draws), nu))


def _kendall_tau(pair: int, params: Floats) -> Floats:
    return 2 / np.pi * np.arcsin(params[..., pair])


def _tail_dependence(pair: int, params: Floats) -> Floats:
    """The same in both tails."""
    rho, nu = params[..., pair], params[..., -1]
    return 2 * special.stdtr(nu + 1, -np.sqrt((nu + 1) * (1 - rho) / (1 + rho)))
