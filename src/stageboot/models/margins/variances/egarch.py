"""Nelson's (1991) EGARCH(1,1), a recursion for the logarithm of the variance."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from stageboot.compiled.tracing.program import Named
from stageboot.compiled.tracing.symbols import Value
from stageboot.models.margins.variances.base import ALMOST_ONE, Coefficient
from stageboot.models.margins.variances.persistent import Persistent

_STARTS = ((0.15, -0.05, 0.97), (0.1, 0.0, 0.9), (0.3, 0.0, 0.6), (0.05, 0.0, 0.99))


class EgarchVariance(Persistent):
    coefficients: ClassVar = {
        "omega": Coefficient(typical=0.01),
        # Below 0 the recursion never forgets its start, and the likelihood is a field of spikes.
        "alpha": Coefficient(0),
        "gamma": Coefficient(),
        "beta": Coefficient(0, ALMOST_ONE),
    }
    news, signed, reads_sizes = ("alpha", "gamma"), True, True
    most_persistent = ALMOST_ONE

    @classmethod
    def following(cls, p: Named, s: Value, e: Value, z: Value) -> Value:
        size = np.abs(z) - math.sqrt(2 / math.pi)
        return p["omega"] + p["alpha"] * size + p["gamma"] * z + p["beta"] * s

    @classmethod
    def first(cls, p: Named) -> Value:
        return p["omega"] + p["beta"] * np.log(p["square"])

    @classmethod
    def scales(cls, p: Named, s: Value) -> tuple[Value, Value]:
        return s, np.exp(-0.5 * s)

    @classmethod
    def persistence(cls, p: Named) -> Value:
        return p["beta"]

    @classmethod
    def resting(cls, p: Mapping[str, float]) -> float:
        return p["omega"] / max(1 - p["beta"], 1e-3)

    def guesses(self, variance: float) -> list[dict[str, float]]:
        return [
            {"omega": (1 - beta) * math.log(variance), "alpha": alpha, "gamma": gamma, "beta": beta}
            for alpha, gamma, beta in _STARTS
        ]
