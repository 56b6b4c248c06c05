"""The APARCH(1,1) of Ding, Granger and Engle (1993), a recursion for a power of the volatility."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from stageboot.arrays import Bools, Floats
from stageboot.compiled.tracing.program import Named
from stageboot.compiled.tracing.symbols import Value
from stageboot.lazy import special
from stageboot.models.margins.variances.base import ALMOST_ONE, Coefficient
from stageboot.models.margins.variances.persistent import Persistent

_STARTS = (
    (0.07, 0.3, 0.9, 1.5),
    (0.05, 0.0, 0.9, 2.0),
    (0.15, 0.0, 0.6, 1.5),
    (0.07, 0.7, 0.92, 1.0),
)
_LEAST_OMEGA = 1e-8
# For delta below 1, |e|^delta has an infinite slope at 0, which would put a maximum at almost every
# observation. So the cusp is blunted, over this many typical volatilities times 1 - delta.
_BLUNTING = 0.3


class AparchVariance(Persistent):
    coefficients: ClassVar = {
        "omega": Coefficient(0, typical=1e-3, is_variance=True),
        "alpha": Coefficient(0),
        "gamma": Coefficient(-0.999, 0.999),
        "beta": Coefficient(0, ALMOST_ONE),
        "delta": Coefficient(0.25, 4, 1),
    }
    reads_sizes = True

    @classmethod
    def following(cls, p: Named, s: Value, e: Value, z: Value) -> Value:
        return p["omega"] + p["alpha"] * cls.averaged(p, e)["news"] + p["beta"] * s

    @classmethod
    def averaged(cls, p: Named, e: Value) -> Named:
        """The news is (|e| - gamma e)^delta."""
        side = np.where(e < 0, (1 + p["gamma"]) ** p["delta"], (1 - p["gamma"]) ** p["delta"])
        width = p.get("volatility", 1e-9) * (1e-6 + _BLUNTING * np.maximum(1 - p["delta"], 0))
        power = np.exp((p["delta"] - 1) / 2 * np.log(e * e + width * width))
        return {"square": e * e, "news": side * np.abs(e) * power}

    @classmethod
    def first(cls, p: Named) -> Value:
        return p["omega"] + p["alpha"] * p["news"] + p["beta"] * p["square"] ** (p["delta"] / 2)

    @classmethod
    def scales(cls, p: Named, s: Value) -> tuple[Value, Value]:
        log_variance = np.log(s) * (2 / p["delta"])
        return log_variance, np.exp(-0.5 * log_variance)

    @classmethod
    def persistence(cls, p: Named) -> Value:
        """For normal innovations."""
        sides = (1 + p["gamma"]) ** p["delta"] + (1 - p["gamma"]) ** p["delta"]
        size = 2 ** (p["delta"] / 2 - 1) * special.gamma((p["delta"] + 1) / 2) / math.sqrt(math.pi)
        return p["alpha"] * sides * size + p["beta"]

    @classmethod
    def resting(cls, p: Mapping[str, float]) -> float:
        return p["omega"] / max(1 - cls.persistence(p), 1e-2)

    def guesses(self, variance: float) -> list[dict[str, float]]:
        rows = [dict(zip(list(self.coefficients)[1:], row, strict=True)) for row in _STARTS]
        return [
            p | {"omega": (1 - self.persistence(p)) * variance ** (p["delta"] / 2)} for p in rows
        ]

    def constants(self, inputs: object) -> Mapping[str, Floats]:
        return {"volatility": np.sqrt([self.unit])}

    def to_search(self, p: Named) -> Named:
        """omega and the regressors' effects without their units, which change with delta."""
        return self._scaled(p, -p["delta"] / 2)

    def from_search(self, point: Named) -> Named:
        return self._scaled(point, point["delta"] / 2)

    def search_box(self) -> Floats:
        box = super().search_box()
        box[0, self.means] = _LEAST_OMEGA
        return box

    def on_bound(self, params: Floats) -> Bools:
        found, omega = super().on_bound(params), self.to_search(self.named(params))["omega"]
        found[..., self.means] = omega <= _LEAST_OMEGA * (1 + 1e-9)
        return found

    def difference_steps(self, params: Floats) -> Floats:
        steps = super().difference_steps(params)
        steps[..., self.means] = 1e-5 * params[..., self.means]
        return steps

    def _scaled(self, p: Named, power: Value) -> Named:
        factor = np.exp(power * math.log(self.unit))
        return {**p, **{name: p[name] * factor for name in ("omega", *self.effects)}}
