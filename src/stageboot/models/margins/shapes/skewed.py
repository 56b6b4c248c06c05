"""Hansen's (1994) skewed t, with zero mean and unit variance.

With f the unit-variance t density, its density at z is b f(y), where y = (b z + a) / (1 - skew) to
the left of the mode and (b z + a) / (1 + skew) to its right, and

    a = 4 skew f(0) (nu - 2) / (nu - 1),    b^2 = 1 + 3 skew^2 - a^2.
"""

import math

import numpy as np

from stageboot.arrays import Floats
from stageboot.compiled.jet_memory import load, load_part, store_part, variable
from stageboot.compiled.jets import Jet, absolute, constant, exp, log, log1p, sqrt, where
from stageboot.compiled.jit import inline, kernel
from stageboot.compiled.objective import Objective, Out, record, report
from stageboot.compiled.packs import LANES
from stageboot.estimation.stage import Inputs
from stageboot.models.margins.shapes import student_quantiles
from stageboot.models.margins.shapes.base import Shape
from stageboot.models.margins.shapes.student import StudentShape, log_normalizer, signed_tails
from stageboot.models.margins.tails import probabilities

_LOG_HALF = math.log(0.5)


@inline
def _shift_and_scale(nu: Jet, skew: Jet) -> tuple[Jet, Jet]:
    a = 4.0 * skew * exp(log_normalizer(nu)) * (nu - 2.0) / (nu - 1.0)
    return a, sqrt(1.0 + 3.0 * skew * skew - a * a)


@Objective
def likelihood(theta: Floats, data: Floats, weights: Floats, out: Out) -> float:
    """Of (nu, skew), given standardised residuals."""
    nu, skew = variable(theta, 0), variable(theta, 1)
    a, b = _shift_and_scale(nu, skew)
    at_mode, power = log_normalizer(nu) + log(b), 0.5 * nu + 0.5
    left = 1.0 / ((nu - 2.0) * (1.0 - skew) * (1.0 - skew))
    right = 1.0 / ((nu - 2.0) * (1.0 + skew) * (1.0 + skew))
    total = constant(0.0)
    for t in range(0, weights.size, LANES):
        y = b * load(data, (0, t)) + a
        term = at_mode - power * log1p(y * y * where(y < 0.0, left, right))
        record(out, t, term)
        total += load(weights, t) * term
    return report(out, total)


@kernel("f2 f2 F2")
def _unskew(residuals: Floats, shapes: Floats, symmetric: Floats) -> None:
    for row in range(len(residuals)):
        skew = shapes[row, 1]
        a, b = _shift_and_scale(constant(shapes[row, 0]), constant(skew))
        for t in range(0, residuals.shape[1], LANES):
            y = b * load_part(residuals, (row, t)) + a
            y *= where(y < 0.0, 1.0 / (1.0 - skew), 1.0 / (1.0 + skew))
            store_part(symmetric, (row, t), y)


@kernel("f2 F2")
def _reweigh(shapes: Floats, tails: Floats) -> None:
    """Give each side of the mode its mass. Between mode and median, the other tail is smaller."""
    for row in range(len(tails)):
        left, right = math.log1p(-shapes[row, 1]), math.log1p(shapes[row, 1])
        for t in range(0, tails.shape[1], LANES):
            signed = load_part(tails, (row, t))
            tail = where(signed < 0.0, left, right) - absolute(signed)
            tail = where(tail > _LOG_HALF, -log1p(-exp(tail)), tail)
            store_part(tails, (row, t), where(signed < 0.0, tail, -tail))


class SkewedShape(Shape):
    """A negative skew lengthens the left tail."""

    coefficients, objective, inverted = (("nu", 6.0), ("skew", 0.0)), likelihood, (0,)
    lower, upper = np.append(StudentShape.lower, -0.99), np.append(StudentShape.upper, 0.99)
    typical = np.array([1.0, 0.1])

    def output(self, params: Floats, inputs: Inputs) -> Floats:
        shapes, symmetric = np.ascontiguousarray(params), np.empty(inputs[0].output.shape)
        _unskew(inputs[0].output, shapes, symmetric)
        tails = signed_tails(symmetric, shapes[:, 0])
        _reweigh(shapes, tails)
        return tails

    def quantiles(self, tails: Floats, *params: float) -> Floats:
        nu, skew = params
        left = probabilities(tails) < (1 - skew) / 2
        mass = np.where(left, 1 - skew, 1 + skew)
        depth = np.abs(tails)
        outward = np.where(left == (tails < 0), -depth, np.log1p(-np.exp(-depth))) - np.log(mass)
        symmetric = student_quantiles.quantiles(np.where(left, outward, -outward), nu)
        peak = math.exp(math.lgamma(nu / 2 + 0.5) - math.lgamma(nu / 2))
        peak /= math.sqrt(math.pi * (nu - 2))
        a = 4 * skew * peak * (nu - 2) / (nu - 1)
        return (mass * symmetric - a) / math.sqrt(1 + 3 * skew**2 - a**2)
