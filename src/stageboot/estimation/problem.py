"""A model's stages in order, and their estimation under one set of weights."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate

import numpy as np

from stageboot.arrays import Bools, Floats, Ints
from stageboot.errors import EstimationError, InputError
from stageboot.estimation.singular import dependent_columns
from stageboot.estimation.space import ParameterSpace
from stageboot.estimation.stage import FIT, Effort, Inputs, Solved, Stage
from stageboot.estimation.status import CONVERGED, FAILED, ON_BOUND


class Problem(ParameterSpace):
    """Stages with n contributions each. Their parameters are stacked in order, P in all."""

    def __init__(self, stages: Sequence[Stage], n: int) -> None:
        self.stages = tuple(stages)
        self.n = n
        self.names = self.parameters = tuple(name for stage in stages for name in stage.parameters)
        for labels in (self.names, [stage.name for stage in stages]):
            if len(set(labels)) < len(labels):
                repeated = next(label for label in labels if labels.count(label) > 1)
                raise InputError(f"the model has two parts named {repeated!r}. Rename a column.")
        ends = accumulate(len(stage.parameters) for stage in stages)
        self.columns = {
            stage.name: slice(end - len(stage.parameters), end)
            for stage, end in zip(stages, ends, strict=True)
        }
        self.lower = np.concatenate([stage.lower for stage in stages])
        self.upper = np.concatenate([stage.upper for stage in stages])
        self.inverted = tuple(
            self.columns[stage.name].start + index for stage in stages for index in stage.inverted
        )
        self.calls_user = any(stage.calls_user for stage in stages)
        self.function_ranges = {k: v for stage in stages for k, v in stage.function_ranges.items()}

    def up_to(self, last: Stage) -> "Problem":
        return Problem(self.stages[: self.stages.index(last) + 1], self.n)

    def at(self, params: Floats, weights: Floats | None = None) -> dict[str, Solved]:
        """Every stage at the parameters (B, P). Outputs are computed when they are read.

        Ranks follow the `weights` (B or 1, n), which are ones by default.
        """
        solved: dict[str, Solved] = {}
        for stage in self.stages:
            own = params[:, self.columns[stage.name]]
            solved[stage.name] = Solved(stage, own, [solved[name] for name in stage.needs], weights)
        return solved

    def on_bound(self, params: Floats) -> Bools:
        parts = self._split(params)
        return np.concatenate(
            [s.on_bound_given(own, self._needed(s, params)) for s, own in parts], -1
        )

    def redundant(self, params: Floats) -> Bools:
        return np.concatenate([stage.redundant(own) for stage, own in self._split(params)], -1)

    def unidentified(self, params: Floats) -> Bools:
        return np.concatenate([stage.unidentified(own) for stage, own in self._split(params)], -1)

    def cautions(self, params: Floats) -> list[str]:
        return [
            text
            for stage, own in self._split(params)
            for text in stage.cautions_given(own, self._needed(stage, params))
        ]

    def _needed(self, stage: Stage, params: Floats) -> list[Floats]:
        return [params[..., self.columns[name]] for name in stage.needs]

    def _split(self, params: Floats) -> list[tuple[Stage, Floats]]:
        return [(stage, params[..., self.columns[stage.name]]) for stage in self.stages]

    def solve(
        self, start: Floats, weights: Floats, effort: Effort, drift: Floats
    ) -> tuple[Floats, Ints]:
        """Re-estimate every stage in turn, for each row of `start` and `weights`."""
        params = np.empty(start.shape)
        failed = np.zeros(len(start), dtype=bool)
        solved: dict[str, Solved] = {}
        for stage in self.stages:
            columns, inputs = self.columns[stage.name], [solved[name] for name in stage.needs]
            own, status = stage.solve(start[:, columns], inputs, weights, effort, drift[columns])
            lost = status == FAILED
            if lost.any():
                # Later stages still run on these rows, so leave them something finite.
                own[lost] = start[lost, columns]
                failed |= lost
            params[:, columns] = own
            solved[stage.name] = Solved(stage, own, inputs, weights)
        return params, np.where(failed, FAILED, self.status(params))

    def status(self, params: Floats) -> Ints:
        return np.where(self.held(params).any(axis=-1), ON_BOUND, CONVERGED)

    def estimate(
        self,
        weights: Floats,
        known: Mapping[str, float] | None = None,
        stages: Iterable[Stage] | None = None,
    ) -> dict[str, float]:
        """Fit all stages from scratch, or only `stages`. Those with `known` estimates keep them."""
        estimates = dict(known or {})
        solved: dict[str, Solved] = {}
        for stage in self.stages if stages is None else stages:
            inputs = [solved[name] for name in stage.needs]
            if not all(name in estimates for name in stage.parameters):
                found = _from_scratch(stage, inputs, weights[None])
                estimates.update(zip(stage.parameters, found.tolist(), strict=True))
            own = np.array([[estimates[name] for name in stage.parameters]])
            solved[stage.name] = Solved(stage, own, inputs, weights[None])
        return estimates


def _from_scratch(stage: Stage, inputs: Inputs, weights: Floats) -> Floats:
    """The best maximum. The starts are searched from together, as a batch of one problem."""
    starts = stage.starts(inputs)
    copies = np.zeros(len(starts), dtype=np.int64)
    batch = (inputs if len(starts) == 1 else [one.take(copies) for one in inputs]), weights[copies]
    params, status = stage.solve(starts, *batch, FIT, np.zeros(len(stage.parameters)))
    (maxima,) = np.nonzero(status != FAILED)
    if not maxima.size:
        reason = _why_failed(stage, params[:1], inputs, weights)
        raise EstimationError(f"stage {stage.name!r} cannot be estimated: {reason}")
    if maxima.size == 1:
        return params[maxima[0]]
    params[status == FAILED] = params[maxima[0]]
    values = stage.derivatives(params, *batch).value
    # Among equal maxima the first start wins, so that rounding does not choose.
    return params[np.argmax(values > values.max() - 1e-7)]


def _why_failed(stage: Stage, params: Floats, inputs: Inputs, weights: Floats) -> str:
    if reason := stage.diagnose(params, inputs, weights):
        return reason
    point = ", ".join(f"{n} = {x:.4g}" for n, x in zip(stage.parameters, params[0], strict=True))
    value, gradient, hessian, _ = stage.derivatives(params, inputs, weights)
    if not (np.isfinite(value).all() and np.isfinite(gradient).all()):
        return f"its objective is not finite at {point}. Check the data and the starting values."
    if columns := dependent_columns(hessian[0], stage.parameters):
        return f"its Hessian is singular in {columns}, so the data cannot tell these apart."
    return f"the search stopped at {point} without reaching a maximum. There may be none."
