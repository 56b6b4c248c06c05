"""The Gaussian and t copulas whose correlations follow a DCC recursion.

Normal scores drive Q in both. The t's own quantiles would tie the target to nu, and their products
have no variance when nu <= 4.
"""

from collections.abc import Sequence

import numpy as np

from stageboot.arrays import Floats
from stageboot.estimation.stage import Inputs, Reaction, Solved, Stage
from stageboot.models.dependence.dcc import student_kernel
from stageboot.models.dependence.dcc.dynamics import Dynamics
from stageboot.models.dependence.dcc.mixing import mixing_factors
from stageboot.models.dependence.dcc.target import Target
from stageboot.models.margins.margin import MarginParts
from stageboot.models.margins.shapes import normal
from stageboot.models.margins.shapes.student import StudentShape


def gaussian(margins: Sequence[MarginParts]) -> list[Stage]:
    target = ScoreTarget(margins)
    return [target, Dynamics(target)]


def student(margins: Sequence[MarginParts]) -> list[Stage]:
    target = ScoreTarget(margins)
    return [target, StudentDynamics(target)]


class ScoreTarget(Target):
    """z stands for the normal scores of the margins' transforms."""

    def transforms(self, inputs: Inputs) -> list[Floats]:
        return [one.transforms(last) for one, last in zip(self.margins, inputs, strict=True)]

    def read(self, margin: MarginParts, last: Solved) -> Floats:
        return normal.quantiles(margin.transforms(last))


class StudentDynamics(Dynamics):
    target: ScoreTarget
    parameters, inverted = (*Dynamics.parameters, "copula.nu"), (2,)
    lower = np.append(Dynamics.lower, StudentShape.lower)
    upper = np.append(Dynamics.upper, StudentShape.upper)
    typical = np.append(Dynamics.typical, StudentShape.typical)

    def __init__(self, target: ScoreTarget) -> None:
        super().__init__(target)
        self.objective = student_kernel.objective

    def rows(self, inputs: Inputs) -> Floats:
        tails = np.stack(self.target.transforms(inputs[0].inputs), axis=1)
        return np.concatenate([inputs[0].output, tails], axis=1)

    def starts(self, inputs: Inputs) -> Floats:
        return np.insert(super().starts(inputs), 2, 8.0, axis=1)

    def reaction(self, at: Solved, weights: Floats) -> Reaction:
        return Reaction(at, weights)  # The slopes in one pass are the Gaussian's.

    def _shocks(
        self, params: Floats, days: int, draws: int, rng: np.random.Generator
    ) -> tuple[Floats, float | None]:
        normals, nu = super()._shocks(params, days, draws, rng)[0], float(params[2])
        normals *= mixing_factors(rng.standard_normal((days, 1, draws)), nu)
        return normals, nu
