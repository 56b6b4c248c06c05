"""The copula's stage."""

from collections.abc import Sequence

import numpy as np

from stageboot.arrays import Floats
from stageboot.estimation.newton_stage import NewtonStage
from stageboot.estimation.stage import Inputs
from stageboot.models.copula_garch import clayton


class Clayton(NewtonStage):
    name = "copula"
    parameters = ("copula.theta",)
    objective = clayton.likelihood
    lower, upper, typical = np.array([1e-4]), np.array([200.0]), np.array([0.1])

    def __init__(self, margins: Sequence[str]) -> None:
        self.needs = tuple(margins)
        self.functions = {
            "copula.kendall_tau": lambda theta: theta[..., 0] / (theta[..., 0] + 2),
            "copula.lower_tail": lambda theta: 2 ** (-1 / theta[..., 0]),
        }

    def starts(self, inputs: Inputs) -> Floats:
        return np.array([[1.0]])

    def rows(self, inputs: Inputs) -> Floats:
        count, n = inputs[0].output.shape
        data = np.empty((count, len(inputs), n))
        for row, margin in enumerate(inputs):
            clayton.add_margin(margin.output, 1.0, row, data)
        return data
