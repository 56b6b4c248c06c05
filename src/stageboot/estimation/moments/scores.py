"""The scores of a single stage, as moments."""

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import EstimationError
from stageboot.estimation.moments.function import Moments
from stageboot.estimation.problem import Problem


class StageScores(Moments):
    """They start from the maximum, as the score is also zero at other stationary points."""

    has_likelihood = True

    def __init__(self, problem: Problem) -> None:
        (self.stage,) = problem.stages
        self.n, self.conditions = problem.n, problem.names
        self.adopt(self.stage)
        found = problem.estimate(np.ones(self.n))
        self._maximum = np.array([[found[name] for name in self.parameters]])
        if (held := self.held(self._maximum[0])).any():
            raise EstimationError(
                f"the estimate of {self.parameters[held.argmax()]!r} is on a bound, where its "
                "score is not zero, so the scores are not moment conditions. Use the model itself."
            )

    def values(self, params: Floats) -> Floats:
        weights = np.ones((len(params), self.n))
        found = self.stage.derivatives(np.ascontiguousarray(params), [], weights, scores=True)
        return np.ascontiguousarray(found.scores)

    def totals(self, params: Floats, weights: Floats) -> tuple[Floats, Floats]:
        found = self.stage.derivatives(np.ascontiguousarray(params), [], weights)
        return found.gradient, found.hessian

    def likelihood(self, params: Floats, weights: Floats) -> Floats:
        return self.stage.derivatives(np.ascontiguousarray(params), [], weights).value

    def starts(self) -> Floats:
        return self._maximum.copy()
