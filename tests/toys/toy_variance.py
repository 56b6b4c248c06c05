"""A variance that reverts to a level: h[t] = level + share * (e[t-1]^2 - level), h[0] = level."""

from typing import ClassVar

from stageboot.models.margins.variances.base import Coefficient, Variance


class ToyVariance(Variance):
    coefficients: ClassVar = {
        "level": Coefficient(1e-8, is_variance=True),
        "share": Coefficient(0, 0.99),
    }

    @classmethod
    def following(cls, p, s, e, z):
        return p["level"] + p["share"] * (e * e - p["level"])

    @classmethod
    def first(cls, p):
        return p["level"]

    resting = first

    def guesses(self, variance):
        return [{"level": variance, "share": 0.2}]
