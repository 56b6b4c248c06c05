"""The stage that fits a conditional variance by Gaussian quasi-likelihood."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import ClassVar, NamedTuple

import numpy as np

from stageboot.arrays import Floats
from stageboot.compiled.tracing.program import OBJECTIVE, Named, Recursion
from stageboot.compiled.tracing.running import paths
from stageboot.compiled.tracing.symbols import Value
from stageboot.errors import InputError
from stageboot.estimation.recurrent import Arrays, Recurrent
from stageboot.estimation.stage import Inputs
from stageboot.models.margins.means.arma import Arma, ArmaStage, MeanStage
from stageboot.models.margins.truth import Truth

ALMOST_ONE = 1 - 1e-6


class Coefficient(NamedTuple):
    lower: float = -np.inf
    upper: float = np.inf
    typical: float = 0.1
    is_variance: bool = False
    """If so, the three numbers are shares of the data's typical squared deviation."""


class Variance(Recurrent):
    """Fits and standardises the residuals of a mean. If `joint`, it fits the mean as well.

    A subclass writes a recursion for s, which is the variance or some function of it, in terms of
    its `coefficients` p. Regressors are added to s. The parameters are the mean's, if it is joint,
    then the coefficients, and then the regressors'.
    """

    coefficients: ClassVar[dict[str, Coefficient]]
    signed: ClassVar[bool] = False
    """Whether s may be negative, so that regressors may be."""
    reads_sizes: ClassVar[bool] = False
    """Whether it takes a residual's absolute value, which is a kink in the mean's parameters."""

    @abstractmethod
    def guesses(self, variance: float) -> list[dict[str, float]]:
        """Starting values by short name, for residuals with this variance."""

    @classmethod
    @abstractmethod
    def first(cls, p: Named) -> Value:
        """s in the first row. Besides the coefficients, p holds the means of `averaged`."""

    @classmethod
    @abstractmethod
    def following(cls, p: Named, s: Value, e: Value, z: Value) -> Value:
        """s in the next row, from this row's residual e and its standardised value z."""

    @classmethod
    @abstractmethod
    def resting(cls, p: Mapping[str, float]) -> float:
        """A usual value of s, from which to simulate."""

    @classmethod
    def scales(cls, p: Named, s: Value) -> tuple[Value, Value]:
        """The logarithm of the variance, and the reciprocal of its root."""
        return np.log(s), 1 / np.sqrt(s)

    @classmethod
    def averaged(cls, p: Named, e: Value) -> Named:
        return {"square": e * e}

    def __init__(
        self, name: str, arma: Arma, mean: MeanStage, regressors: Mapping[str, Floats], joint: bool
    ) -> None:
        self.name, self.series, self.joint, self.regressors = name, mean.series, joint, regressors
        self.is_kinked = joint and self.reads_sizes
        self.mean = mean if isinstance(mean, ArmaStage) else ArmaStage(arma, mean)
        self.needs, self.means = ((), len(mean.parameters)) if joint else ((mean.name,), 0)
        own = [f"{self.series}.{short}" for short in self.coefficients]
        own += [f"{self.series}.variance.{term}" for term in regressors]
        self.parameters = (*mean.parameters[: self.means], *own)
        self.effects = tuple(f"effect{i}" for i in range(len(regressors)))
        self.shorts = (*self.mean.shorts[: self.means], *self.coefficients, *self.effects)
        self.unit = unit = _typical_square(self.mean.rows(())["y"])
        box = [np.multiply(c[:3], unit if c.is_variance else 1) for c in self.coefficients.values()]
        box += [self._effect_box(term, values) for term, values in regressors.items()]
        for_mean = np.array([mean.lower, mean.upper, mean.typical])[:, : self.means]
        self.lower, self.upper, self.typical = np.column_stack([for_mean, *box]).copy()

    def recursion(self) -> Recursion:
        before = self.mean.initial() if self.joint else {}

        def residual(p: Named, state: Named, row: Named) -> tuple[Value, Named]:
            return self.mean.residual(p, state, row) if self.joint else (row["e"], {})

        def presample(p: Named, state: Named, row: Named) -> tuple[Named, Named]:
            e, following = residual(p, state, row)
            return self.averaged(p, e), following

        def step(p: Named, state: Named, row: Named) -> tuple[Named, Named]:
            e, following = residual(p, state, row)
            s = sum((p[name] * row[name] for name in self.effects), state["s"])
            log_variance, precision = self.scales(p, s)
            z = e * precision
            loglik = -0.5 * (math.log(2 * math.pi) + log_variance + z * z)
            values = {OBJECTIVE: loglik, "z": z, "volatility": 1 / precision}
            return values, {**following, "s": self.following(p, s, e, z)}

        averaged = Recursion(presample, lambda p: before)
        return Recursion(step, lambda p: {**before, "s": self.first(p)}, averaged)

    def rows(self, inputs: Inputs) -> Arrays:
        own = dict(zip(self.effects, self.regressors.values(), strict=True))
        return {**(self.mean.rows(()) if self.joint else {"e": inputs[0].output}), **own}

    def starts(self, inputs: Inputs) -> Floats:
        means = self.mean.starts(()) if self.joint else inputs[0].params
        variance = float(np.mean(self.residuals(means[:1], inputs) ** 2))
        own = [[guess[name] for name in self.coefficients] for guess in self.guesses(variance)]
        zeros = [0.0] * len(self.effects)
        return np.array(
            [[*mean[: self.means], *row, *zeros] for mean in means for row in own], float
        )

    def output(self, params: Floats, inputs: Inputs) -> Floats:
        return self.path(params, inputs, "z")

    def volatility(self, params: Floats, inputs: Inputs) -> Floats:
        return self.path(params, inputs, "volatility")

    def residuals(self, params: Floats, inputs: Inputs) -> Floats:
        """The mean's, not standardised."""
        if not self.joint:
            return inputs[0].output
        stage = self.mean if self.mean.arma.ma else self.mean.linear
        return stage.output(params[:, : self.means], ())

    def next_states(self, params: Floats, inputs: Inputs) -> Floats:
        """s (B,) in the row after the sample, before its regressors."""
        return self.walk(params, inputs, record=False).states["s"]

    @classmethod
    def continued(cls, p: Named, s: Value, innovations: Floats, pushes: Floats) -> Floats:
        """The volatilities (M, h) from s on. `pushes` (h,) are the regressors' part."""
        if innovations.shape[1] == 1:
            return np.full(innovations.shape, 1 / cls.scales(p, s + pushes)[1])

        def step(p: Named, state: Named, row: Named) -> tuple[Named, Named]:
            s = state["s"] + row["push"]
            volatility = 1 / cls.scales(p, s)[1]
            following = cls.following(p, s, volatility * row["z"], row["z"])
            return {"volatility": volatility}, {"s": following}

        given = {name: p[name] for name in cls.coefficients} | {"s": s}
        recursion = Recursion(step, lambda p: {"s": p["s"]})
        rows = {"z": innovations, "push": np.atleast_2d(pushes)}
        return paths(recursion, given, rows, ["volatility"])["volatility"]

    @classmethod
    def expected(
        cls, p: Named, s: float, pushes: Floats, innovations: Callable[[], Floats]
    ) -> Floats:
        """The expected variances (h,) from s on. Without a closed form, they are simulated."""
        z = innovations() if len(pushes) > 1 else np.zeros((1, 1))
        return np.mean(cls.continued(p, s, z, pushes) ** 2, axis=0)

    @classmethod
    def read(cls, truth: Truth, series: str) -> dict[str, float]:
        """The coefficients to simulate with. Without data, a variance is bounded only by 0."""
        box = {name: (0,) if c.is_variance else c[:2] for name, c in cls.coefficients.items()}
        return {name: truth.read(f"{series}.{name}", *box[name]) for name in box}

    def cautions(self, params: Floats) -> list[str]:
        return self.mean.cautions(params) if self.joint else []

    def diagnose(self, params: Floats, inputs: Inputs, weights: Floats) -> str | None:
        return self.mean.diagnose(params, (), weights) if self.joint else None

    def _effect_box(self, term: str, values: Floats) -> tuple[float, float, float]:
        if np.ptp(values) == 0:
            raise InputError(f"the variance regressor {term!r} is constant. Leave it out.")
        if self.signed:
            return -np.inf, np.inf, 0.01 / float(values.std())
        if values.min() < 0:
            raise InputError(
                f"the variance regressor {term!r} has negative values, which could make the "
                "variance negative. Use its square or absolute value, or the variance 'egarch'."
            )
        return 0.0, np.inf, 1e-3 * self.unit / float(values.mean())


def _typical_square(values: Floats) -> float:
    """The median squared deviation: one burst of volatility can raise the variance by far more."""
    middle = len(values) // 2
    squares = np.sort((values - np.sort(values)[middle]) ** 2)
    return float(squares[middle] or squares.mean())
