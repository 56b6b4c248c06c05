"""What a model must say of itself to have paths, forecasts and risk."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import Literal

from stageboot.arrays import Floats
from stageboot.errors import InputError
from stageboot.estimation.problem import Problem
from stageboot.estimation.stage import Solved
from stageboot.inference.estimate import Estimate

At = Mapping[str, Solved]
"""Every stage at a batch of B parameters."""

Range = Literal["real", "positive", "correlation", "share"]


class Meaningless(InputError):
    """This model has no log-likelihood. The message says why."""


class Described(Problem, ABC):
    series: tuple[str, ...]
    """The returns that it models, and that a portfolio may hold."""

    @abstractmethod
    def ranges(self) -> dict[str, Range]:
        """The name of each path, and what values it can take."""

    @abstractmethod
    def path(self, at: At, name: str) -> Floats:
        """(B, n)."""

    @abstractmethod
    def forecasts(self, at: At, horizon: int) -> dict[str, Floats]:
        """Some of the paths, continued (B, horizon)."""

    @abstractmethod
    def exact_quantiles(self, at: At, shares: Floats, logs: Floats) -> Floats | None:
        """Those (B, m) of a portfolio's next return at these log levels; None unless closed."""

    @abstractmethod
    def simulated_returns(
        self, at: At, shares: Floats, horizon: int, draws: int, seed: int
    ) -> Iterator[Floats]:
        """A portfolio's return over the horizon, from the same random numbers for each of B."""

    @abstractmethod
    def past_risk(self, at: At, shares: Floats, tail: float) -> tuple[Floats, Floats]:
        """For B = 1, a portfolio's return in each row, and its quantile given the rows before."""

    @abstractmethod
    def loglik(self, at: At) -> Callable[[Floats], Floats]:
        """For B = 1, from weights (G, n) to log-likelihoods (G,). It may raise Meaningless."""

    @abstractmethod
    def copula(self, at: At) -> "tuple[Floats, Floats, Floats | None] | None":
        """For B = 1, if it has a copula: the margins' transforms (N, n); a large sample
        (N, M) of the model's; and the scores (n,) of its dependence, if that is constant."""


def described(fit: Estimate, what: str) -> Described:
    if isinstance(fit.space, Described) and fit.space.ranges():
        return fit.space
    raise InputError(
        f"this model has no {what}. They come with Garch, CopulaGarch and Dcc, and with a model of "
        "your own that has a Margin or a RecursionStage with a state."
    )


def has_paths(fit: Estimate) -> bool:
    return isinstance(fit.space, Described) and bool(fit.space.ranges())
