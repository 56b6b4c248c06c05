"""The stage that fits a conditional variance by Gaussian quasi-likelihood."""

from abc import abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from stageboot.arrays import Floats
from stageboot.compiled.objective import Objective
from stageboot.estimation.least_squares import LeastSquares
from stageboot.estimation.newton_stage import NewtonStage
from stageboot.estimation.stage import FIT, Inputs
from stageboot.models.margins.truth import Truth


class Coefficient(NamedTuple):
    lower: float = -np.inf
    upper: float = np.inf
    typical: float = 0.1
    is_variance: bool = False
    """If so, the three numbers are shares of the data's typical squared deviation."""


class Variance(NewtonStage):
    """Fits and standardises the residuals of `mean`. If `joint`, it fits the mean as well.

    Its first `means` parameters are the mean's. `own` stands for the others, the `coefficients`.
    """

    coefficients: ClassVar[dict[str, Coefficient]]
    skips_zero_weights = False

    def __init__(self, name: str, mean: LeastSquares, *, joint: bool) -> None:
        self.name, self.series, self.mean, self.joint = name, mean.series, mean, joint
        self.needs, self.means = ((), len(mean.parameters)) if joint else ((mean.name,), 0)
        names = [f"{self.series}.{short}" for short in self.coefficients]
        self.parameters = (*mean.parameters[: self.means], *names)
        self.objective = self.likelihood(self.means)
        unit = _typical_square(mean.rows(())[0, -1])
        own = [np.multiply(c[:3], unit if c.is_variance else 1) for c in self.coefficients.values()]
        for_mean = np.array([mean.lower, mean.upper, mean.typical])[:, : self.means]
        self.lower, self.upper, self.typical = np.column_stack([for_mean, *own]).copy()

    @abstractmethod
    def likelihood(self, means: int) -> Objective:
        """Its data are `means` regressors and then the series, or with none, the residuals."""

    @abstractmethod
    def guesses(self, variance: float) -> list[dict[str, float]]:
        """Starting values by short name, for residuals with this variance."""

    @abstractmethod
    def filter(self, own: Floats, residuals: Floats) -> Floats:
        """The volatilities (B, n) of the residuals."""

    @abstractmethod
    def forecast(self, own: Floats, residuals: Floats, horizon: int) -> Floats:
        """The expected squares (B, horizon) of the residuals that follow these."""

    @classmethod
    @abstractmethod
    def simulate(cls, own: Floats, innovations: Floats) -> Floats:
        """The residuals (n,) that have these innovations."""

    @classmethod
    def read(cls, truth: Truth, series: str) -> Floats:
        """The coefficients to simulate with. Without data, a variance is bounded only by 0."""
        box = {name: (0,) if c.is_variance else c[:2] for name, c in cls.coefficients.items()}
        return np.array([truth.read(f"{series}.{name}", *box[name]) for name in box])

    def split(self, params: Floats, inputs: Inputs) -> tuple[Floats, Floats]:
        """`own`, and the mean's residuals."""
        if self.joint:
            return params[:, self.means :], self.mean.output(params[:, : self.means], ())
        return params, inputs[0].output

    def starts(self, inputs: Inputs) -> Floats:
        weights = np.ones((1, self.mean.rows(()).shape[2]))
        if self.joint:
            zeros = np.zeros((1, self.means))
            mean = self.mean.solve(zeros, (), weights, FIT, zeros[0])[0]
        else:
            mean = inputs[0].params
        variance = float(np.mean(self.mean.output(mean, ()) ** 2))
        own = [[guess[name] for name in self.coefficients] for guess in self.guesses(variance)]
        return np.array([[*mean[0, : self.means], *row] for row in own], float)

    def rows(self, inputs: Inputs) -> Floats:
        return self.mean.rows(()) if self.joint else inputs[0].output[:, None]

    def output(self, params: Floats, inputs: Inputs) -> Floats:
        own, residuals = self.split(params, inputs)
        return residuals / self.filter(own, residuals)

    def diagnose(self, params: Floats, inputs: Inputs, weights: Floats) -> str | None:
        return self.mean.diagnose(params[:, : self.means], (), weights) if self.joint else None


def _typical_square(values: Floats) -> float:
    """The median squared deviation: one burst of volatility can raise the variance by far more."""
    middle = len(values) // 2
    squares = np.sort((values - np.sort(values)[middle]) ** 2)
    return float(squares[middle] or squares.mean())
