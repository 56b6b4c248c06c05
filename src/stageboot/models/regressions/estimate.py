"""The estimate of a single regression, whose stage may work on an orthogonal basis."""

import numpy as np

from stageboot.arrays import Floats
from stageboot.estimation.orthogonalised import Orthogonalised
from stageboot.inference.options import Options
from stageboot.inference.staged_estimate import StagedEstimate


class RegressionEstimate(StagedEstimate):
    def naive_errors(self) -> Floats:
        if isinstance(stage := self.problem.stages[0], Orthogonalised):
            return np.sqrt(stage.textbook_variances(self.estimates[None], self.weights[None]))
        return super().naive_errors()

    def refuse(self, options: Options) -> None:
        super().refuse(options)
        scored = any("lm" in test.statistics for test in options.tests.values())
        if scored and isinstance(stage := self.problem.stages[0], Orthogonalised):
            stage.require_gradient("the 'lm' statistic, though not for 'wald'")
