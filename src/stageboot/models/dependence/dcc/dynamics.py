"""The stage that estimates how the correlations move."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from stageboot.arrays import Bools, Floats, Ints
from stageboot.errors import EstimationError, InputError
from stageboot.estimation.newton_stage import NewtonStage
from stageboot.estimation.singular import dependent_columns
from stageboot.estimation.stage import Effort, Inputs, Reaction, Solved
from stageboot.models.dependence.dcc.kernels import objective_for
from stageboot.models.dependence.dcc.paths import Recursion
from stageboot.models.dependence.dcc.reaction import DynamicsReaction
from stageboot.models.dependence.dcc.target import Target
from stageboot.models.dependence.dcc.triangle import LARGEST_PERSISTENCE, REACH, TARGETS
from stageboot.models.margins.truth import Truth

_STARTS = ((0.02, 0.95), (0.05, 0.6), (0.003, 0.99), (0.05, 0.1))

Pairs = Sequence[tuple[int, int]]
"""Positions of series."""


class Dynamics(NewtonStage):
    """a and b, with a + b < 1. A subclass may add a third parameter."""

    name = "dcc"
    parameters: tuple[str, ...] = ("dcc.a", "dcc.b")
    lower, upper = np.zeros(2), np.full(2, LARGEST_PERSISTENCE)
    typical = np.array([0.01, 0.1])
    skips_zero_weights = False
    _share_and_drift: tuple[float, ...] = (0.0, 0.0, 0.0)
    _news: tuple[int, ...] = (0,)
    """The places of the parameters through which the data move Q."""
    _persistence = "a + b"

    def __init__(self, target: Target, *, composite: bool = False) -> None:
        self.target, self.composite, self.needs = target, composite, (target.name,)
        self.objective = objective_for(pairwise=composite, falls=target.negative)
        self.functions = {"dcc.persistence": lambda params: params[..., :2].sum(axis=-1)}
        self.function_ranges = {"dcc.persistence": (0.0, LARGEST_PERSISTENCE)}

    def rows(self, inputs: Inputs) -> Floats:
        return inputs[0].output

    def coefficients(self, params: Floats) -> Floats:
        """(..., 3): a, b and g."""
        return np.concatenate([params[..., :2], np.zeros_like(params[..., :1])], axis=-1)

    def reach(self, targets: Floats) -> Floats:
        """What a unit of the last parameter takes from the room for a + b."""
        return np.zeros(targets.shape[:-1])

    def constants(self, inputs: Inputs) -> Floats:
        targets = inputs[0].params
        found = np.empty((len(targets), TARGETS + targets.shape[1]))
        found[:, :REACH], found[:, REACH] = self._share_and_drift, self.reach(targets)
        found[:, TARGETS:] = targets
        return found

    def starts(self, inputs: Inputs) -> Floats:
        self._require_distinct(inputs)
        return np.array(_STARTS)

    def solve(
        self, start: Floats, inputs: Inputs, weights: Floats, effort: Effort, drift: Floats
    ) -> tuple[Floats, Ints]:
        # The solver sees a box, and the objective takes the drift in a and b. See `triangle`.
        boxed, shares, rest = copy(self), start.copy(), drift.copy()
        boxed.upper, boxed._share_and_drift = self.upper.copy(), (1.0, *drift[:2])
        boxed.upper[1], rest[:2], reach = 1.0, 0.0, self.reach(inputs[0].params)
        shares[:, 1] /= np.maximum(_room(start, reach), 1e-300)
        found, status = NewtonStage.solve(boxed, shares, inputs, weights, effort, rest)
        found[:, 1] *= _room(found, reach)
        return found, status

    def reaction(self, at: Solved, weights: Floats) -> Reaction:
        return DynamicsReaction(at, weights, self.coefficients(at.params), composite=self.composite)

    def correlations(self, at: Solved, pairs: Pairs) -> Floats:
        """(B, len(pairs), n + 1). The last is for the day after the sample."""
        z, recursion = at.inputs[0].output, self._recursion(at.params, at.inputs[0].params)
        return recursion.correlations(z, self._positions(pairs), z.shape[2] + 1)

    def forecast(self, at: Solved, pairs: Pairs, horizon: int) -> Floats:
        """(B, len(pairs), horizon). After day 1 they near the target's correlation at the rate
        a + b, as if z z' had the mean Q (Engle and Sheppard, 2001) and n n' the mean Nbar."""
        targets, positions = at.inputs[0].params, self._positions(pairs)
        first = self._recursion(at.params, targets).correlations(at.inputs[0].output, positions, 1)
        q, (i, j) = self.target.matrix(targets), positions.T
        level = (q[:, i, j] / np.sqrt(q[:, i, i] * q[:, j, j]))[:, :, None]
        return level + (first - level) * at.params[:, :2].sum(axis=1)[:, None, None] ** np.arange(
            horizon
        )

    def future_tails(
        self, at: Solved, draws: int, horizon: int, rng: np.random.Generator
    ) -> Floats:
        """For a batch of one, the signed log tails (N, draws, horizon) of the days that follow.

        The random numbers that it takes do not depend on the parameters.
        """
        recursion = self._recursion(at.params, at.inputs[0].params)
        last = recursion.elements(at.inputs[0].output, np.column_stack(self.target.pairs), 1)
        shocks = self._shocks(at.params[0], horizon, draws, rng)
        return recursion._replace(first=last[:, :, 0]).tails(*shocks)

    def copula_loglik(self, at: Solved, weights: Floats) -> float | None:
        """For a batch of one, the log-likelihood beyond independent margins; None if composite."""
        if self.composite:
            return None
        return float(self.derivatives(at.params, at.inputs, weights.reshape(1, -1)).value[0])

    def draw_tails(self, truth: Truth, n: int, rng: np.random.Generator) -> Floats:
        """The signed log tails (N, n) of the process, from its target."""
        targets = np.array([truth.read(name) for name in self.target.parameters])
        a = truth.read("dcc.a", 0, 1)
        others = map(truth.read, self.parameters[2:], self.lower[2:], self.upper[2:])
        params = np.array([a, truth.read("dcc.b", 0, 1 - a), *others])
        if (used := params[:2].sum() + self.reach(targets) * params[-1]) > 1 + 1e-12:
            raise InputError(
                f"{self._persistence} is {used:g}, but must be at most 1 for the correlations to "
                "have a process."
            )
        recursion = self._recursion(params[None], targets[None])
        return recursion.tails(*self._shocks(params, n, 1, rng))[:, 0]

    def on_bound_given(self, params: Floats, earlier: Sequence[Floats]) -> Bools:
        edge = self._integrated(params, earlier[0])[..., None]
        return self.on_bound(params) | edge & np.isin(range(params.shape[-1]), (1, *self._news))

    def redundant(self, params: Floats) -> Bools:
        redundant = super().redundant(params)
        redundant[..., 1] = ~params[..., self._news].any(axis=-1)  # Without news, b has no effect.
        return redundant

    def cautions_given(self, params: Floats, earlier: Sequence[Floats]) -> list[str]:
        if self.redundant(params)[1]:
            news = "a and g are" if self.target.negative else "a is"
            return [f"dcc: {news} 0, so the correlations are constant and b is not identified."]
        if self._integrated(params, earlier[0]):
            return [
                f"dcc: {self._persistence} is on its bound of 1, so the correlations do not revert "
                "to a mean."
            ]
        return []

    def _integrated(self, params: Floats, targets: Floats) -> Bools:
        return np.asarray(params[..., 1] > _room(params, self.reach(targets)) - 1e-12)

    def _recursion(self, params: Floats, targets: Floats) -> Recursion:
        coefficients = self.coefficients(params)
        a, b, g = coefficients.T[:, :, None]
        first, negative = targets[:, : self.target.size], targets[:, -self.target.size :]
        return Recursion(coefficients, (1 - a - b) * first - g * negative, first)

    def _shocks(
        self, params: Floats, days: int, draws: int, rng: np.random.Generator
    ) -> tuple[Floats, float | None]:
        """What `Recursion.tails` takes."""
        return rng.standard_normal((days, len(self.target.labels), draws)), None

    def _positions(self, pairs: Pairs) -> Ints:
        """Counted from the front. One that is out of range stops here, before any kernel."""
        return np.arange(len(self.target.labels))[np.array(pairs, dtype=np.int64).reshape(-1, 2)]

    def _require_distinct(self, inputs: Inputs) -> None:
        """A singular target has no density. Pairs need only be regular two by two."""
        target = self.target.matrix(inputs[0].params[0])
        labels, sizes = self.target.labels, np.sqrt(np.diag(target))
        copies = np.argwhere(np.abs(np.triu(target / np.outer(sizes, sizes), 1)) > 1 - 1e-10)
        if len(copies):
            columns, remedy = ", ".join(repr(labels[i]) for i in copies[0]), "Leave one out."
        else:
            columns = "" if self.composite else dependent_columns(target, labels)
            remedy = "Leave some out, or use Dcc's composite likelihood."
        if columns:
            raise EstimationError(
                f"stage {self.name!r} cannot be estimated: the standardised residuals of {columns} "
                f"are collinear. {remedy}"
            )


def _room(params: Floats, reach: Floats) -> Floats:
    """The largest b that the other parameters allow."""
    return LARGEST_PERSISTENCE - params[..., 0] - reach * params[..., -1]
