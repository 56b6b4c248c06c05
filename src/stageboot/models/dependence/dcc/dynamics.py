"""The stage that estimates how the correlations move."""

from copy import copy

import numpy as np

from stageboot.arrays import Bools, Floats, Ints
from stageboot.errors import EstimationError, InputError
from stageboot.estimation.newton_stage import NewtonStage
from stageboot.estimation.singular import dependent_columns
from stageboot.estimation.stage import Effort, Inputs
from stageboot.models.dependence.dcc.kernels import LARGEST_PERSISTENCE, correlate, objective_for
from stageboot.models.dependence.dcc.target import Target
from stageboot.models.dependence.dcc.target_slopes import target_slopes
from stageboot.models.margins.shapes.normal import signed_tails
from stageboot.models.margins.truth import Truth

_STARTS = ((0.02, 0.95), (0.05, 0.6), (0.003, 0.99), (0.05, 0.1))
# Differencing costs two passes for each element of the target; beyond this many series the
# slower passes of `target_slopes`, which serve all elements at once, are cheaper.
_MOST_DIFFERENCED = 16


class Dynamics(NewtonStage):
    """a and b, with a + b < 1."""

    name = "dcc"
    parameters = ("dcc.a", "dcc.b")
    lower, upper = np.zeros(2), np.full(2, LARGEST_PERSISTENCE)
    typical = np.array([0.01, 0.1])
    skips_zero_weights = False
    _share_and_drift: tuple[float, ...] = (0.0, 0.0, 0.0)

    def __init__(self, target: Target, *, composite: bool) -> None:
        self.target, self.composite, self.needs = target, composite, (target.name,)
        self.objective = objective_for(pairwise=composite)
        self.functions = {"dcc.persistence": lambda params: params.sum(axis=-1)}
        self.function_ranges = {"dcc.persistence": (0.0, LARGEST_PERSISTENCE)}

    def rows(self, inputs: Inputs) -> Floats:
        return inputs[0].output

    def constants(self, inputs: Inputs) -> Floats:
        target = inputs[0].params
        found = np.empty((len(target), 3 + target.shape[1]))
        found[:, :3], found[:, 3:] = self._share_and_drift, target
        return found

    def starts(self, inputs: Inputs) -> Floats:
        self._require_distinct(self.target.matrix(inputs[0].params[0]))
        return np.array(_STARTS)

    def solve(
        self, start: Floats, inputs: Inputs, weights: Floats, effort: Effort, drift: Floats
    ) -> tuple[Floats, Ints]:
        # The solver sees a box, and the objective takes the drift. See `objective_for`.
        boxed, shares = copy(self), start.copy()
        boxed.upper, boxed._share_and_drift = np.array([LARGEST_PERSISTENCE, 1.0]), (1.0, *drift)
        shares[:, 1] /= np.maximum(LARGEST_PERSISTENCE - start[:, 0], 1e-300)
        found, status = NewtonStage.solve(boxed, shares, inputs, weights, effort, np.zeros(2))
        found[:, 1] *= LARGEST_PERSISTENCE - found[:, 0]
        return found, status

    def cross_hessian(
        self, params: Floats, inputs: Inputs, weights: Floats, earlier: str
    ) -> Floats | None:
        if earlier != self.target.name or len(self.target.labels) <= _MOST_DIFFERENCED:
            return None
        return self.target_hessian(params, inputs, weights)

    def target_hessian(self, params: Floats, inputs: Inputs, weights: Floats) -> Floats:
        """(B, 2, K): the slopes in the target's elements, differenced in a and b."""
        blocks = np.empty((len(params), 2, len(self.target.parameters)))
        weights = np.broadcast_to(weights, (len(params), weights.shape[1]))
        for row, (point, z) in enumerate(zip(params, self.rows(inputs), strict=True)):
            fixed = self.target.matrix(inputs[0].params[row]), z, weights[row], self.composite
            for index, move in enumerate(1e-6 * np.eye(2)):
                up, down = (target_slopes(point + sign * move, *fixed) for sign in (1, -1))
                blocks[row, index] = (up - down)[self.target.pairs] / (2 * move[index])
        return blocks

    def draw_tails(self, truth: Truth, n: int, rng: np.random.Generator) -> Floats:
        """The signed log tails (N, n) of a process with normal innovations, from its target."""
        target = self.target.matrix(np.array([truth.read(name) for name in self.target.parameters]))
        a = truth.read("dcc.a", 0, 1)
        b = truth.read("dcc.b", 0, 1 - a)
        z = rng.standard_normal((n, len(target)))
        if not correlate(a, b, target, target.copy(), np.empty(target.shape), z):
            raise InputError(
                "the correlation target is not positive definite, so it has no process."
            )
        return signed_tails(np.ascontiguousarray(z.T))

    def on_bound(self, params: Floats) -> Bools:
        return super().on_bound(params) | _integrated(params)[..., None]

    def redundant(self, params: Floats) -> Bools:
        redundant = super().redundant(params)
        redundant[..., 1] = params[..., 0] == 0  # Without news, b has no effect.
        return redundant

    def cautions(self, params: Floats) -> list[str]:
        if params[0] == 0:
            return ["dcc: a is 0, so the correlations are constant and b is not identified."]
        if _integrated(params):
            return ["dcc: a + b is on its bound of 1, so the correlations do not revert to a mean."]
        return []

    def _require_distinct(self, target: Floats) -> None:
        """A singular target has no density. Pairs need only be regular two by two."""
        labels, sizes = self.target.labels, np.sqrt(np.diag(target))
        copies = np.argwhere(np.abs(np.triu(target / np.outer(sizes, sizes), 1)) > 1 - 1e-10)
        if len(copies):
            columns, remedy = ", ".join(repr(labels[i]) for i in copies[0]), "Leave one out."
        else:
            columns = "" if self.composite else dependent_columns(target, labels)
            remedy = "Leave some out, or use the composite likelihood."
        if columns:
            raise EstimationError(
                f"stage {self.name!r} cannot be estimated: the standardised residuals of {columns} "
                f"are collinear. {remedy}"
            )


def _integrated(params: Floats) -> Bools:
    return np.asarray(params.sum(axis=-1) > LARGEST_PERSISTENCE - 1e-12)
