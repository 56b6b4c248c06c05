"""The estimate of a model that is estimated in stages."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from stageboot.arrays import Floats, Table
from stageboot.estimation import sandwich
from stageboot.estimation.concerns import review
from stageboot.estimation.jacobian import Jacobian, bread
from stageboot.estimation.problem import Problem
from stageboot.estimation.quantities import DifferencedFunction, Function
from stageboot.estimation.stage import Solved
from stageboot.inference.estimate import Estimate
from stageboot.inference.options import Options


class StagedEstimate(Estimate):
    """Estimates every stage of `problem` that has no `known` estimates."""

    def __init__(
        self,
        problem: Problem,
        weights: Floats | None = None,
        known: Mapping[str, float] | None = None,
        data: "Table | None" = None,
    ) -> None:
        self.problem = self.space = problem
        self.data = data
        self.n, self.names = problem.n, problem.names
        self.stage_names = tuple(s.name for s in problem.stages for _ in s.parameters)
        self.weighted = weights is not None
        self.weights = np.ones(self.n) if weights is None else weights
        found = problem.estimate(self.weights, known)
        self.estimates = np.array([found[name] for name in self.names])
        self.held = problem.held(self.estimates)

    @cached_property
    def solved(self) -> dict[str, Solved]:
        """Every stage at the estimate, as a batch of one."""
        return self.problem.at(self.estimates[None], self.weights[None])

    @cached_property
    def _stacked(self) -> tuple[Floats, Jacobian]:
        params, weights = self.estimates[None], self.weights[None]
        scores, jacobian = sandwich.stacked(self.problem, params, weights, self.held)
        jacobian.require_regular(self.held)
        scores = scores[0] * self.weights
        scores[self.held] = 0.0
        return np.ascontiguousarray(scores.T), jacobian

    @property
    def scores(self) -> Floats:
        return self._stacked[0]

    @cached_property
    def influence(self) -> Floats:
        scores, jacobian = self._stacked
        return jacobian.influence(scores.T, self.held)

    @cached_property
    def released_influence(self) -> Floats:
        influence = self.influence  # It names the cause if the Hessian is singular.
        if not self.held.any():
            return influence
        return sandwich.released_influence(self.problem, self.estimates, self.weights)

    @cached_property
    def last_bread(self) -> Floats:
        """The last stage's own inv(-Hessian)."""
        hessian = self._stacked[1].hessians[self.stage_names[-1]]
        return bread(hessian, self.held[self.last_stage])[0]

    def naive_errors(self) -> Floats:
        last = self.solved[self.stage_names[-1]]
        dispersion = last.stage.dispersion(last.params, last.inputs, self.weights[None])
        variances = np.zeros(len(self.names))
        variances[self.last_stage] = dispersion * np.diag(self.last_bread)
        return np.sqrt(np.where(variances > 0, variances, np.nan))

    @cached_property
    def functions(self) -> Mapping[str, Function]:
        columns = self.problem.columns
        return {
            name: DifferencedFunction(function, columns[stage.name], stage.difference_steps)
            for stage in self.problem.stages
            for name, function in stage.functions.items()
        }

    @property
    def cautions(self) -> list[str]:
        return super().cautions + self._concerns

    @cached_property
    def _concerns(self) -> list[str]:
        return review.of_stages(self.solved, self.weights, self.data)

    def refuse(self, options: Options) -> None:
        options.refuse_moment_options()
