"""Plackett's copula for two series, in which theta is a constant odds ratio."""

import numpy as np

from stageboot.compiled.jet_memory import load, variable
from stageboot.compiled.jets import constant, log
from stageboot.compiled.objective import Objective, record, report
from stageboot.compiled.packs import LANES
from stageboot.models.dependence.copulas.base import Copula
from stageboot.models.margins.tails import probabilities, tails_from_logs


@Objective
def likelihood(parameters, data, weights, out):
    theta, total = variable(parameters, 0), constant(0.0)
    for t in range(0, weights.size, LANES):
        u, v, odds = load(data, (0, t)), load(data, (1, t)), theta - 1.0
        s = 1.0 + odds * (u + v)
        term = log(theta * (s - 2.0 * odds * u * v)) - 1.5 * log(s * s - 4.0 * theta * odds * u * v)
        record(out, t, term)
        total += load(weights, t) * term
    return report(out, total)


class ToyCopula(Copula):
    parameters, objective, start = ("copula.theta",), likelihood, (2.0,)
    lower, upper, typical = np.array([1e-3]), np.array([1e4]), np.array([1.0])

    def rows(self, inputs):
        first, second = self.transforms(inputs)
        return probabilities(np.stack([first, second], axis=1))

    def sample(self, params, n, rng):
        (theta,), (u, w) = params, rng.random((2, n))
        a = w * (1 - w)  # v is the quantile at w of the distribution given u.
        middle = 2 * a * (u * theta**2 + 1 - u) + theta * (1 - 2 * a)
        spread = np.sqrt(theta * (theta + 4 * a * u * (1 - u) * (1 - theta) ** 2))
        v = (middle - (1 - 2 * w) * spread) / (2 * (theta + a * (theta - 1) ** 2))
        return tails_from_logs(np.log([u, v]))
