"""A stage: some parameters, estimated from weighted contributions given earlier stages.

Everything here works on a batch of B replicates at once, with the batch on the first axis:
parameters are (B, k), weights (B, n) and scores (B, k, n). A row's result must not depend on the
other rows, down to the last bit.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stageboot.arrays import Bools, Floats, Ints
from stageboot.estimation.ranks import Ranks
from stageboot.estimation.space import ParameterSpace
from stageboot.memo import memo


class Derivatives(NamedTuple):
    """A stage's weighted objective, with derivatives in its own parameters."""

    value: Floats
    gradient: Floats
    hessian: Floats
    scores: Floats | None
    """Each contribution's gradient, unweighted, if it was asked for."""


@dataclass(frozen=True)
class Effort:
    """How far to take a solve."""

    tolerance: float
    """The decrement at which to take one last step and stop. That step squares the error."""
    steps: int = 0
    """If positive, stop after this many Newton steps."""


FIT = Effort(tolerance=1e-12)
REPLICATE = Effort(tolerance=1e-6)


class Solved:
    """A stage at given parameters, as the stages after it see it.

    `weights` (B or 1, n) are those under which its output is ranked; None stands for ones.
    """

    def __init__(
        self, stage: "Stage", params: Floats, inputs: "Inputs", weights: Floats | None = None
    ) -> None:
        self.stage = stage
        self.params = params
        self.inputs = inputs
        self._weights = weights
        self._borrowed: Callable[[Solved], Floats] | None = None

    @memo
    def output(self) -> Floats:
        return self.stage.output(self.params, self.inputs)

    @memo
    def rank_tails(self) -> Floats:
        """The output's weighted ranks (B, n), as signed log tails."""
        return self.ranks.tails if self._borrowed is None else self._borrowed(self)

    @memo
    def ranks(self) -> Ranks:
        return Ranks(self.output, self._weights)

    @property
    def is_ranked(self) -> bool:
        """Whether a later stage has read `rank_tails`, here or through `take`."""
        return "ranks" in vars(self)

    def take(self, rows: Ints) -> "Solved":
        """The same for some of the replicates."""
        inputs = [one.take(rows) for one in self.inputs]
        return self._variant(self.params[rows], inputs, lambda _: self.rank_tails[rows])

    def nearby(self, params: Floats, inputs: "Inputs") -> "Solved":
        """The same after a tiny step, for differencing: its ranks move smoothly."""
        return self._variant(params, inputs, lambda moved: self.ranks.near(moved.output))

    def reranked(self, tails: Floats) -> "Solved":
        """The same with other `rank_tails`."""
        found = self._variant(self.params, self.inputs, lambda _: tails)
        found.output = self.output
        return found

    def _variant(
        self, params: Floats, inputs: "Inputs", tails: Callable[["Solved"], Floats]
    ) -> "Solved":
        found = Solved(self.stage, params, inputs)
        found._borrowed = tails
        return found


Inputs = Sequence[Solved]
"""The stages that a stage needs, in the order of its `needs`."""


class Reaction:
    """How a stage's gradient moves with the stages before it, near the point `at`."""

    def __init__(self, at: Solved, weights: Floats) -> None:
        self.at, self.weights = at, weights

    def block(self, earlier: str) -> Floats | None:
        """The total derivative (B, k, j) in an earlier stage; None to difference `gradient`."""
        return self.at.stage.cross_hessian(self.at.params, self.at.inputs, self.weights, earlier)

    def gradient(self, moved: Solved) -> Floats:
        """The gradient (B, k) after a tiny move in earlier stages, give or take a constant."""
        return moved.stage.gradient(moved.params, moved.inputs, self.weights)


class Stage(ParameterSpace, ABC):
    """One step of an estimator, bound to its data."""

    name: str
    needs: tuple[str, ...] = ()
    """The earlier stages that it reads. Their own needs are reached through them."""
    series: str | None = None
    """The column that it models alone, if any. Such stages are fitted in a job for each column."""
    is_kinked: bool = False
    """Whether its gradient has small jumps, on one of which a maximum may sit."""
    is_density: bool = False
    """Whether its objective is the whole log-likelihood of a model that has no other stage."""
    iterates: bool = True
    """False for a closed form, which needs no start."""
    is_pointwise: bool = False
    """Whether it has one input, and row t of its scores and output reads only row t of that."""
    has_diagonal_hessian: bool = False
    """True for a stage of means, which may have too many parameters for a matrix of them."""

    def starts(self, inputs: Inputs) -> Floats:
        """Starting values (m, k) for a fit from scratch. The best maximum is kept."""
        return np.zeros((1, len(self.parameters)))

    @abstractmethod
    def solve(
        self, start: Floats, inputs: Inputs, weights: Floats, effort: Effort, drift: Floats
    ) -> tuple[Floats, Ints]:
        """Maximise the weighted objective less drift' theta. Statuses are CONVERGED or FAILED."""

    @abstractmethod
    def derivatives(
        self, params: Floats, inputs: Inputs, weights: Floats, *, scores: bool = False
    ) -> Derivatives:
        """The weighted objective and its derivatives at `params`."""

    def gradient(self, params: Floats, inputs: Inputs, weights: Floats) -> Floats:
        """Override this where the gradient alone is much cheaper."""
        return self.derivatives(params, inputs, weights).gradient

    def cross_hessian(
        self, params: Floats, inputs: Inputs, weights: Floats, earlier: str
    ) -> Floats | None:
        """The gradient's total derivative (B, k, j) in an earlier stage; None to difference it."""
        return None

    def reaction(self, at: Solved, weights: Floats) -> Reaction:
        """Override this where one pass gives the gradient's slopes in all that the stage reads."""
        return Reaction(at, weights)

    def on_bound_given(self, params: Floats, earlier: Sequence[Floats]) -> Bools:
        """Override this if a bound depends on the parameters of the stages that it needs."""
        return self.on_bound(params)

    def cautions_given(self, params: Floats, earlier: Sequence[Floats]) -> list[str]:
        """The same for `cautions`."""
        return self.cautions(params)

    def output(self, params: Floats, inputs: Inputs) -> Floats:
        """What later stages read besides the parameters, such as residuals (B, n)."""
        raise NotImplementedError(f"stage {self.name!r} has no output")

    def dispersion(self, params: Floats, inputs: Inputs, weights: Floats) -> float:
        """The factor on inv(-Hessian) in the textbook covariance: 1 for a log-likelihood."""
        return 1.0

    def information_roots(self, params: Floats, inputs: Inputs) -> Floats | None:
        """For one replicate, r (k, n) if each contribution's Hessian is -r r'; otherwise None."""
        return None

    def roughness(self, params: Floats, inputs: Inputs) -> str | None:
        """For one replicate, what to say if the objective lacks derivatives near `params`."""
        return None

    def diagnose(self, params: Floats, inputs: Inputs, weights: Floats) -> str | None:
        """Why a fit failed at `params`, if the stage knows better than the general checks."""
        return None
