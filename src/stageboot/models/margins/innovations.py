"""The distributions of standardised residuals, and the signed log tails that `shape` describes."""

import math

import numpy as np

from stageboot.arrays import Floats
from stageboot.estimation.newton_stage import NewtonStage
from stageboot.estimation.stage import Inputs
from stageboot.models.margins import normal_kernels, skewed_kernels, student_quantiles
from stageboot.models.margins.shape import StudentShape


class SkewedShape(NewtonStage):
    """The degrees of freedom and the skew of Hansen's t. Negative skew lengthens the left tail."""

    objective = skewed_kernels.likelihood
    inverted = (0,)
    lower, upper = np.append(StudentShape.lower, -0.99), np.append(StudentShape.upper, 0.99)
    typical = np.array([1.0, 0.1])

    def __init__(self, series: str, variance: str) -> None:
        self.name, self.series, self.needs = f"{series}.shape", series, (variance,)
        self.parameters = (f"{series}.nu", f"{series}.skew")

    def starts(self, inputs: Inputs) -> Floats:
        return np.array([[6.0, 0.0]])

    def rows(self, inputs: Inputs) -> Floats:
        return inputs[0].output[:, None]

    def output(self, params: Floats, inputs: Inputs) -> Floats:
        return skewed_kernels.signed_tails(inputs[0].output, params)


def probabilities(tails: Floats) -> Floats:
    """The probability transforms behind signed log tails."""
    return np.where(tails < 0, np.exp(-np.abs(tails)), -np.expm1(-np.abs(tails)))


def tails_from_logs(logs: Floats) -> Floats:
    """Signed log tails from the logarithms of probability transforms."""
    return np.where(logs < -math.log(2), logs, -np.log(-np.expm1(logs)))


def quantiles(tails: Floats, nu: float | None = None, skew: float | None = None) -> Floats:
    """The innovations (n,) with these signed log tails: normal, t given `nu`, or skewed t."""
    if nu is None:
        return normal_kernels.quantiles(np.ascontiguousarray(tails[None]))[0]
    if skew is None:
        return student_quantiles.quantiles(tails[None], nu)[0]
    left = probabilities(tails) < (1 - skew) / 2
    mass = np.where(left, 1 - skew, 1 + skew)
    depth = np.abs(tails)
    outward = np.where(left == (tails < 0), -depth, np.log1p(-np.exp(-depth))) - np.log(mass)
    symmetric = quantiles(np.where(left, outward, -outward), nu)
    peak = math.exp(math.lgamma(nu / 2 + 0.5) - math.lgamma(nu / 2)) / math.sqrt(math.pi * (nu - 2))
    a = 4 * skew * peak * (nu - 2) / (nu - 1)
    return (mass * symmetric - a) / math.sqrt(1 + 3 * skew**2 - a**2)
