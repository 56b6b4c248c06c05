"""The stage that fits the distribution of the standardised residuals."""

from abc import abstractmethod

import numpy as np

from stageboot.arrays import Floats
from stageboot.estimation.newton_stage import NewtonStage
from stageboot.estimation.pointwise import PointwiseReaction
from stageboot.estimation.stage import Inputs, Reaction, Solved


class Shape(NewtonStage):
    """Its mean is 0 and its variance 1. Its `output` is the residuals' signed log tails."""

    coefficients: tuple[tuple[str, float], ...] = ()
    """Each parameter's short name and starting value. Without any, there is nothing to fit."""
    is_pointwise = True
    is_empirical = False
    """If so, `quantiles` takes a fit's sorted standardised residuals as its parameters."""

    def __init__(self, series: str, variance: str) -> None:
        self.name, self.series, self.needs = f"{series}.shape", series, (variance,)
        self.parameters = tuple(f"{series}.{name}" for name, _ in self.coefficients)

    def starts(self, inputs: Inputs) -> Floats:
        return np.array([[start for _, start in self.coefficients]])

    def rows(self, inputs: Inputs) -> Floats:
        return inputs[0].output[:, None]

    def reaction(self, at: Solved, weights: Floats) -> Reaction:
        return PointwiseReaction(at, weights)

    @abstractmethod
    def quantiles(self, tails: Floats, *params: float) -> Floats:
        """The innovations (B, n) that have these signed log tails."""
