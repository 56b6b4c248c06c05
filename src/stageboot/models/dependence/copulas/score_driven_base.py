"""A copula for two series whose parameter follows its own score (Creal, Koopman and Lucas, 2013).

f[t + 1] = level + beta (f[t] - level) + alpha s[t],    f[0] = level
"""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from stageboot.arrays import Bools, Floats
from stageboot.compiled.tracing.program import OBJECTIVE, Named, Recursion
from stageboot.compiled.tracing.running import paths
from stageboot.compiled.tracing.symbols import Value
from stageboot.errors import InputError
from stageboot.estimation.recurrent import Arrays, Recurrent
from stageboot.estimation.stage import FIT, Inputs, Solved
from stageboot.models.dependence.copulas.base import Copula
from stageboot.models.margins.margin import MarginParts
from stageboot.models.margins.truth import Truth

_STARTS = ((0.05, 0.98), (0.02, 0.995), (0.1, 0.9), (0.1, 0.5), (0.02, 0.9), (0.1, 0.05))


class ScoreDriven(Recurrent):
    name = "copula"
    constant: ClassVar[type[Copula]]
    """The family. Its first parameter moves, and any other is fixed."""
    reach: ClassVar[float]
    """The largest size of the level."""

    @abstractmethod
    def link(self, f: Value) -> Value:
        """The family's parameter."""

    @abstractmethod
    def unlink(self, parameter: float) -> float: ...

    @abstractmethod
    def density(self, p: Named, f: Value, x: Value, y: Value) -> tuple[Value, Value]:
        """The log density of one row's `data`, and the score s."""

    @abstractmethod
    def data(self, tails: list[Floats]) -> Arrays:
        """The rows x and y, from the margins' signed log tails."""

    @abstractmethod
    def draw(self, p: Named, f: Value, row: Named) -> tuple[Value, Value]:
        """x and y, from independent `uniform` numbers u0 to u3."""

    @abstractmethod
    def tails(self, p: Named, drawn: Floats) -> Floats:
        """The signed log tails of x and y (2, size)."""

    def __init__(self, margins: Sequence[MarginParts]) -> None:
        if len(margins) != 2:
            raise InputError(
                f"dynamics 'gas' is for two series, but there are {len(margins)}. Use 'dcc', with "
                "the gaussian or t copula."
            )
        self.family = family = self.constant(margins)
        self.needs, fixed = family.needs, family.parameters[1:]
        self.shorts = ("level", "alpha", "beta", *(name.partition(".")[2] for name in fixed))
        self.parameters = tuple(f"copula.{name}" for name in self.shorts)
        self.lower = np.array([-self.reach, 0, 0, *family.lower[1:]])
        self.upper = np.array([self.reach, 2, 1 - 1e-6, *family.upper[1:]])
        self.typical = np.array([0.1, 0.01, 0.1, *family.typical[1:]])
        self.inverted = tuple(place + 2 for place in family.inverted)

    def recursion(self) -> Recursion:
        def step(p: Named, state: Named, row: Named) -> tuple[Named, Named]:
            loglik, score = self.density(p, state["f"], *self.read(p, row))
            return {OBJECTIVE: loglik, "f": state["f"]}, _following(p, state["f"], score)

        return Recursion(step, lambda p: {"f": p["level"]})

    def read(self, p: Named, row: Named) -> tuple[Value, Value]:
        return row["x"], row["y"]

    def rows(self, inputs: Inputs) -> Arrays:
        return self.data(self.family.transforms(inputs))

    def starts(self, inputs: Inputs) -> Floats:
        """About the constant copula's estimate."""
        first, weights = self.family.starts(inputs), np.ones_like(self.rows(inputs)["x"])
        found = self.family.solve(first, inputs, weights, FIT, np.zeros(first.shape[1]))[0][0]
        return np.array([[self.unlink(found[0]), *pair, *found[1:]] for pair in _STARTS])

    def family_parameters(self, at: Solved) -> Floats:
        """(B, n + 1, k). The last row is the one after the sample."""
        found = self.walk(at.params, at.inputs, recorded=("f",))
        moving = self.link(np.column_stack([found.records[:, 0], found.states["f"]]))
        fixed = np.repeat(at.params[:, None, 3:], moving.shape[1], axis=1)
        return np.dstack([moving, fixed])

    def continued(
        self, params: Floats, f: float, shape: tuple[int, int], rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Simulated signed log tails (2, M, h) from f on, and the moving parameter (M, h)."""

        def step(p: Named, state: Named, row: Named) -> tuple[Named, Named]:
            x, y = self.draw(p, state["f"], row)
            following = _following(p, state["f"], self.density(p, state["f"], x, y)[1])
            return {"x": x, "y": y, "parameter": self.link(state["f"])}, following

        p: dict[str, Any] = {**self.named(params), "f": f}
        uniform = {f"u{i}": np.maximum(rng.random(shape), 1e-17) for i in range(4)}
        recursion = Recursion(step, lambda p: {"f": p["f"]})
        found = paths(recursion, p, uniform, ["x", "y", "parameter"])
        drawn = np.array([found["x"].ravel(), found["y"].ravel()])
        return self.tails(p, drawn).reshape(2, *shape), found["parameter"]

    def draw_tails(self, truth: Truth, n: int, rng: np.random.Generator) -> Floats:
        params = np.array([*map(truth.read, self.parameters, self.lower, self.upper)])
        return self.continued(params, params[0], (1, n), rng)[0][:, 0]

    def redundant(self, params: Floats) -> Bools:
        found = super().redundant(params)
        found[..., 2] = params[..., 1] == 0
        return found

    def cautions(self, params: Floats) -> list[str]:
        if params[0] <= -self.reach and self.link(params[0]) > 0:
            return self.family.cautions(self.family.lower)
        if params[1] == 0:
            return ["copula: alpha is 0, so the dependence is constant and beta is not identified."]
        if params[2] >= self.upper[2]:
            return [
                "copula: beta is on its bound of 1, so the level is only where the path starts."
            ]
        return []


def _following(p: Named, f: Value, score: Value) -> Named:
    return {"f": p["level"] + p["beta"] * (f - p["level"]) + p["alpha"] * score}
