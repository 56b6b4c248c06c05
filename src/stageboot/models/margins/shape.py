"""The stage that fits the distribution of the standardised residuals.

It hands on each probability transform u as a *signed log tail*: log(u) below the median, and
-log(1 - u) above it. That keeps both tails exact, however extreme a residual is.
"""

import numpy as np

from stageboot.arrays import Floats
from stageboot.estimation.newton_stage import NewtonStage
from stageboot.estimation.stage import Inputs
from stageboot.models.margins import student_kernels


class StudentShape(NewtonStage):
    """The degrees of freedom of a t with unit variance."""

    objective = student_kernels.likelihood
    inverted = (0,)
    lower, upper, typical = np.array([2.1]), np.array([200.0]), np.array([1.0])

    def __init__(self, series: str, variance: str) -> None:
        self.name, self.series, self.needs = f"{series}.shape", series, (variance,)
        self.parameters = (f"{series}.nu",)

    def starts(self, inputs: Inputs) -> Floats:
        return np.array([[6.0]])

    def rows(self, inputs: Inputs) -> Floats:
        return inputs[0].output[:, None]

    def output(self, params: Floats, inputs: Inputs) -> Floats:
        return student_kernels.signed_tails(inputs[0].output, params[:, 0])
