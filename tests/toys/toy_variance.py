"""A variance that reverts to a level: h[t] = level + share * (e[t-1]^2 - level), h[0] = level."""

from functools import cache
from typing import ClassVar

import numpy as np

from stageboot.compiled.jet_memory import linear, load, variable
from stageboot.compiled.jets import constant, lagged, log
from stageboot.compiled.objective import Objective, record, report
from stageboot.compiled.packs import LANES
from stageboot.models.margins.variances.base import Coefficient, Variance


class ToyVariance(Variance):
    coefficients: ClassVar = {
        "level": Coefficient(1e-8, is_variance=True),
        "share": Coefficient(0, 0.99),
    }

    @staticmethod
    @cache
    def likelihood(means):
        share_at = means + 1  # A variable's place must be known when compiling.

        @Objective
        def objective(theta, data, weights, out):
            level, share = variable(theta, means), variable(theta, share_at)
            total = before = constant(0.0)
            for t in range(0, weights.size, LANES):
                y = load(data, (means, t))
                e = y - linear(theta, means, data, t) if means else y
                excess = e * e - level
                h = level + share * lagged(excess, before)
                before = excess
                term = -0.5 * (log(2 * np.pi * h) + e * e / h)
                record(out, t, term)
                total += load(weights, t) * term
            return report(out, total)

        return objective

    def guesses(self, variance):
        return [{"level": variance, "share": 0.2}]

    def filter(self, own, residuals):
        level, share = own[:, :1], own[:, 1:]
        return np.sqrt(level + share * (np.hstack([level, residuals[:, :-1] ** 2]) - level))

    def forecast(self, own, residuals, horizon):
        level, share = own[:, :1], own[:, 1:]
        return level + share ** np.arange(1, horizon + 1) * (residuals[:, -1:] ** 2 - level)

    @classmethod
    def simulate(cls, own, innovations):
        (level, share), residuals = own, [np.sqrt(own[0])]
        for z in innovations:
            residuals.append(z * np.sqrt(level + share * (residuals[-1] ** 2 - level)))
        return np.array(residuals[1:])
