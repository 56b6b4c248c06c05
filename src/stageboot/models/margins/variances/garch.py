"""The ARCH(1), GARCH(1,1) and GJR(1,1) variances."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import ClassVar

import numpy as np

from stageboot.arrays import Bools, Floats, Ints
from stageboot.compiled.tracing.program import Named
from stageboot.compiled.tracing.symbols import Value
from stageboot.errors import InputError
from stageboot.estimation.stage import Derivatives, Effort, Inputs
from stageboot.models.margins.truth import Truth
from stageboot.models.margins.variances.base import ALMOST_ONE, Coefficient
from stageboot.models.margins.variances.garch_quick import TERMS, QuickGarch, QuickGjr
from stageboot.models.margins.variances.persistent import Persistent

OMEGA = Coefficient(1e-8, typical=1e-3, is_variance=True)
ALPHA, BETA = Coefficient(0), Coefficient(0, ALMOST_ONE)


class ArchVariance(Persistent):
    coefficients: ClassVar = {"omega": OMEGA, "alpha": ALPHA}
    _starts: tuple[tuple[float, float], ...] = ((0.3, 0.0),)

    @classmethod
    def following(cls, p: Named, s: Value, e: Value, z: Value) -> Value:
        news = p["alpha"] + p["gamma"] * (e < 0) if "gamma" in p else p["alpha"]
        return p["omega"] + news * (e * e) + (p["beta"] * s if "beta" in p else 0)

    @classmethod
    def first(cls, p: Named) -> Value:
        return p["omega"] + cls.persistence(p) * p["square"]

    @classmethod
    def persistence(cls, p: Named) -> Value:
        """It takes negative innovations to carry half the variance."""
        return p["alpha"] + p.get("gamma", 0) / 2 + p.get("beta", 0)

    @classmethod
    def resting(cls, p: Mapping[str, float]) -> float:
        slack = 1 - cls.persistence(p)
        unbounded = 1e-3 + p["alpha"] + max(p.get("gamma", 0), 0) / 2
        return p["omega"] / (slack if slack > 1e-3 else unbounded)

    @classmethod
    def expected(
        cls, p: Named, s: float, pushes: Floats, innovations: Callable[[], Floats]
    ) -> Floats:
        path = [s + pushes[0]]
        for push in pushes[1:]:
            path.append(p["omega"] + cls.persistence(p) * path[-1] + push)
        return np.array(path)

    def guesses(self, variance: float) -> list[dict[str, float]]:
        rows = [((1 - a - b) * variance, a, 0.0, b) for a, b in self._starts]
        return [dict(zip(TERMS, row, strict=True)) for row in rows]

    @classmethod
    def read(cls, truth: Truth, series: str) -> dict[str, float]:
        omega, alpha = truth.read(f"{series}.omega"), truth.read(f"{series}.alpha", 0)
        if omega <= 0:
            raise InputError(f"{series}.omega must be positive, not {omega:g}.")
        box = {"gamma": (-alpha,), "beta": (0, 1)}
        rest = {k: truth.read(f"{series}.{k}", *box[k]) for k in box if k in cls.coefficients}
        return {"omega": omega, "alpha": alpha, **rest}

    @cached_property
    def _quick(self) -> QuickGarch | None:
        if self.regressors or (self.joint and self.mean.arma.ma):
            return None
        return (QuickGjr if "gamma" in self.coefficients else QuickGarch)(self)

    def solve(
        self, start: Floats, inputs: Inputs, weights: Floats, effort: Effort, drift: Floats
    ) -> tuple[Floats, Ints]:
        own = self._quick.solve if self._quick else super().solve
        return own(start, inputs, weights, effort, drift)

    def derivatives(
        self, params: Floats, inputs: Inputs, weights: Floats, *, scores: bool = False
    ) -> Derivatives:
        own = self._quick.derivatives if self._quick else super().derivatives
        return own(params, inputs, weights, scores=scores)

    def gradient(self, params: Floats, inputs: Inputs, weights: Floats) -> Floats:
        own = self._quick.gradient if self._quick else super().gradient
        return own(params, inputs, weights)

    def path(self, params: Floats, inputs: Inputs, name: str) -> Floats:
        if self._quick is None or name not in ("z", "volatility"):
            return super().path(params, inputs, name)
        return self._quick.filter(params, self.residuals(params, inputs), standardize=name == "z")


class GarchVariance(ArchVariance):
    coefficients: ClassVar = {"omega": OMEGA, "alpha": ALPHA, "beta": BETA}
    # Short samples often have several maxima, so try a few pairs of (alpha, beta).
    _starts = ((0.05, 0.9), (0.15, 0.6), (0.02, 0.97), (0.2, 0.05))


class GjrVariance(GarchVariance):
    """Neither a rise nor a fall may lower the variance: alpha >= 0 and alpha + gamma >= 0.

    Without the second bound a variance can be driven to zero where a resample gives it no weight.
    """

    coefficients: ClassVar = {"omega": OMEGA, "alpha": ALPHA, "gamma": Coefficient(), "beta": BETA}
    news = ("alpha", "gamma")

    def to_search(self, p: Named) -> Named:
        return {**p, "gamma": p["gamma"] + p["alpha"]}

    def from_search(self, point: Named) -> Named:
        return {**point, "gamma": point["gamma"] - point["alpha"]}

    def search_box(self) -> Floats:
        box = super().search_box()
        box[0, self.shorts.index("gamma")] = 0.0
        return box

    def on_bound(self, params: Floats) -> Bools:
        found, falls = super().on_bound(params), self.to_search(self.named(params))["gamma"]
        found[..., [*map(self.shorts.index, self.news)]] |= falls[..., None] <= 0
        return found

    def cautions(self, params: Floats) -> list[str]:
        found, p = super().cautions(params), self.to_search(self.named(params))
        if p["alpha"] > 0 >= p["gamma"]:
            found.append(
                f"{self.series}: alpha + gamma is on its bound of 0, as only rises add to the "
                "variance. Fit the negated series to get the effect of rises as one parameter."
            )
        return found
