"""Student's t: its unit-variance likelihood, and its tails without an incomplete beta function.

With y = nu / (nu + x^2) and s = sqrt(1 - y), the tail beyond |x| is

    y^(nu / 2) * G((1 - s) / 2) / (2 G(1 / 2)),    G(p) = 2F1(nu, 1; nu / 2 + 1; p).

The last factor is smooth, so one polynomial for each nu gives its logarithm at every x. It is a
polynomial in r = 1 / (1 + c s), which spreads out the steep part that large nu puts near s = 0.
"""

import math

import numpy as np

from stageboot.arrays import Floats
from stageboot.compiled.jet_memory import (
    load,
    load_part,
    polynomial,
    scalar,
    store,
    store_part,
    variable,
)
from stageboot.compiled.jets import Jet, absolute, constant, lane_sum, log, log1p, sqrt, where
from stageboot.compiled.jit import inline, kernel, subroutine
from stageboot.compiled.objective import Objective, Out, record, report
from stageboot.compiled.packs import LANES
from stageboot.compiled.special import log_gamma
from stageboot.estimation.stage import Inputs
from stageboot.models.margins.shapes import student_quantiles
from stageboot.models.margins.shapes.base import Shape
from stageboot.models.margins.shapes.interpolation import NODES, TERMS, interpolate, stretch


@inline
def log_normalizer(nu: Jet) -> Jet:
    """The log density of the unit-variance t at zero."""
    return log_gamma(0.5 * nu + 0.5) - log_gamma(0.5 * nu) - 0.5 * log(math.pi * (nu - 2.0))


@Objective
def likelihood(theta: Floats, data: Floats, weights: Floats, out: Out) -> float:
    """Of nu, given standardised residuals."""
    nu = variable(theta, 0)
    at_zero, power, spread = log_normalizer(nu), 0.5 * nu + 0.5, 1.0 / (nu - 2.0)
    total = constant(0.0)
    for t in range(0, weights.size, LANES):
        z = load(data, (0, t))
        term = at_zero - power * log1p(z * z * spread)
        record(out, t, term)
        total += load(weights, t) * term
    return report(out, total)


@subroutine
def fit_tail(nu: float, coefficients: Floats, scratch: Floats) -> None:
    """Fill the TERMS coefficients that `log_tail` needs."""
    c = stretch(nu)
    at_half = math.sqrt(math.pi) * math.exp(math.lgamma(nu / 2 + 1) - math.lgamma(nu / 2 + 0.5))
    for j in range(0, TERMS, LANES):
        r = (2.0 + c + c * load(NODES, j)) / (2.0 + 2.0 * c)
        p = 0.5 - 0.5 * (1.0 / r - 1.0) / c
        series = term = constant(1.0)
        k = 0
        while scalar(lane_sum(term)) > 1e-15:
            term *= p * ((nu + k) / (0.5 * nu + 1.0 + k))
            series += term
            k += 1
        store(coefficients, j, log(series / (2.0 * at_half)))
    interpolate(coefficients, scratch)


@inline
def log_tail(ratio: Jet, nu: float, coefficients: Floats) -> Jet:
    """The log probability beyond x, where ratio = |x| / sqrt(nu)."""
    c = stretch(nu)
    square = ratio * ratio
    root = sqrt(1.0 + square)
    r = root / (root + c * ratio)
    smooth = polynomial(coefficients, TERMS, r * (2.0 + 2.0 / c) - (1.0 + 2.0 / c))
    return smooth - 0.5 * nu * log1p(square)


@kernel("f2 f1 F2 F2")
def _fill_tails(residuals: Floats, nus: Floats, scratch: Floats, tails: Floats) -> None:
    coefficients = scratch[0]
    for b in range(len(tails)):
        nu = nus[b]
        fit_tail(nu, coefficients, scratch[1])
        scale = 1.0 / math.sqrt(nu - 2.0)
        for t in range(0, tails.shape[1], LANES):
            z = load_part(residuals, (b, t))
            tail = log_tail(absolute(z) * scale, nu, coefficients)
            store_part(tails, (b, t), where(z < 0.0, tail, -tail))


def signed_tails(residuals: Floats, nus: Floats) -> Floats:
    """The signed log tails (B, n) of unit-variance residuals, with one nu for each row."""
    tails = np.empty(residuals.shape)
    _fill_tails(residuals, np.ascontiguousarray(nus), np.empty((2, TERMS)), tails)
    return tails


class StudentShape(Shape):
    coefficients, objective, inverted = (("nu", 6.0),), likelihood, (0,)
    lower, upper, typical = np.array([2.1]), np.array([200.0]), np.array([1.0])

    def output(self, params: Floats, inputs: Inputs) -> Floats:
        return signed_tails(inputs[0].output, params[:, 0])

    def quantiles(self, tails: Floats, *params: float) -> Floats:
        return student_quantiles.quantiles(tails, *params)
