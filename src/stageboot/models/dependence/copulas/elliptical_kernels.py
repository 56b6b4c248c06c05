"""The Gaussian and Student t copulas, in any dimension d.

The parameters are the correlations of R below its diagonal, column by column, and then nu. With
P = inv(R), the margins' quantiles q (over sqrt(nu) for the t), and w = P q,

    Gaussian:  log c = -(log|R| + q'w - q'q) / 2,
    t:         log c = const - (log|R| + (nu + d) log(1 + q'w) - (nu + 1) sum(log(1 + q^2))) / 2.

Jets take a fixed number of parameters, so they carry nu alone. In the correlation of i and j, the
score is k w[i] w[j] - P[i, j], where k is 1 for the Gaussian and (nu + d) / (1 + q'w) for the t.
"""

import math

import numpy as np

from stageboot.arrays import Floats
from stageboot.compiled.jet_memory import load, scalar, store, variable
from stageboot.compiled.jet_parts import WIDTH, curvature, keep, recall, slope
from stageboot.compiled.jets import Jet, absolute, constant, exp, lane_sum, log, maximum, where
from stageboot.compiled.jit import inline, subroutine
from stageboot.compiled.linalg import factorize, substitute
from stageboot.compiled.objective import Objective, Out
from stageboot.compiled.packs import LANES
from stageboot.compiled.special import log_gamma
from stageboot.models.margins.shapes.interpolation import TERMS
from stageboot.models.margins.shapes.student_quantiles import (
    fill_angles,
    fit_mills,
    log_cosh,
    log_peak,
    refine_angle,
)


@Objective
def gaussian(theta: Floats, data: Floats, weights: Floats, out: Out) -> float:
    """The data are normal quantiles."""
    d = data.shape[0]
    precision, moments, w = np.empty((d, d)), np.empty((d, d)), np.empty((d, LANES))
    half_log_determinant = _invert(theta, precision, moments)
    total = mass = constant(0.0)
    for t in range(0, weights.size, LANES):
        weight, term = load(weights, t), constant(-half_log_determinant)
        for i in range(d):
            own = constant(0.0)
            for j in range(d):
                own += precision[i, j] * load(data, (j, t))
            store(w, (i, 0), own)
            term -= 0.5 * load(data, (i, t)) * (own - load(data, (i, t)))
        _add_moments(w, constant(1.0), weight, precision, moments, out[2], t)
        total += weight * term
        mass += weight
    _add_correlation_derivatives(precision, moments, _sum(mass), out)
    return _sum(total)


@Objective
def student(theta: Floats, data: Floats, weights: Floats, out: Out) -> float:
    """The data are signed log tails, since the quantiles depend on nu."""
    (gradient, hessian, scores), d = out, data.shape[0]
    pairs = gradient.size - 1
    precision, moments, series = np.empty((d, d)), np.empty((d, d)), np.empty((4, TERMS))
    q, w, products = np.empty((d, WIDTH)), np.empty((d, WIDTH)), np.empty((pairs, LANES))
    nu = variable(theta[pairs:], 0)
    angles = np.empty((d, data.shape[1]))
    fit_mills(theta[pairs], series)
    fill_angles(data, weights.size, theta[pairs], series, angles)
    peak, power = log_peak(nu), 0.5 * (nu + d)
    offset = log_gamma(power) - log_gamma(0.5 * nu) - d * (peak + 0.5 * math.log(math.pi))
    offset -= _invert(theta, precision, moments)
    total = mass = constant(0.0)
    for t in range(0, weights.size, LANES):
        # Quantiles are kept divided by exp(shift), about the largest, so that none overflows.
        shift = constant(0.0)
        for i in range(d):
            shift = maximum(load(angles, (i, t)), shift)
        margins = constant(0.0)
        for i in range(d):
            signed = load(data, (i, t))
            v = refine_angle(load(angles, (i, t)), absolute(signed), nu, peak, series)
            keep(q, i, where(signed < 0.0, -0.5, 0.5) * (exp(v - shift) - exp(-v - shift)))
            margins += log_cosh(v)
        form = exp(-2.0 * shift)
        for i in range(d):
            own = constant(0.0)
            for j in range(d):
                own += precision[i, j] * recall(q, j, nu)
            keep(w, i, own)
            form += own * recall(q, i, nu)
        term = offset + (nu + 1.0) * margins - power * (log(form) + 2.0 * shift)
        weight, k = load(weights, t), 2.0 * power / form
        _add_moments(w, constant(k), weight, precision, moments, scores, t)
        _add_changes_in_k(w, k, nu, weight, products, hessian)
        if len(scores):
            store(scores, (pairs, t), slope(term))
        total += weight * term
        mass += weight
    gradient[pairs], hessian[pairs, pairs] = _sum(slope(total)), _sum(curvature(total))
    _add_correlation_derivatives(precision, moments, _sum(mass), out)
    return _sum(constant(total))


@inline
def _sum(x: Jet) -> float:
    return scalar(lane_sum(x))


@subroutine
def _invert(theta: Floats, precision: Floats, scratch: Floats) -> float:
    """Fill P and clear `scratch`. Returns log|R| / 2, or NaN unless R is positive definite."""
    d, pair = len(precision), 0
    for i in range(d):
        scratch[i, i] = 1.0
        for j in range(i + 1, d):
            scratch[j, i] = theta[pair]
            pair += 1
    found = 0.0 if factorize(scratch, d) else math.nan
    for i in range(d):
        found -= math.log(scratch[i, i])
        for j in range(d):
            precision[i, j] = 1.0 if i == j else 0.0
        substitute(scratch, d, precision[i])
    for i in range(d):
        for j in range(d):
            scratch[i, j] = 0.0
    return found


@inline
def _add_moments(
    w: Floats, k: Jet, weight: Jet, precision: Floats, moments: Floats, scores: Floats, t: int
) -> None:
    """Add the weighted k w w' to `moments`, and keep the correlations' scores if wanted."""
    pair = 0
    for i in range(len(w)):
        for j in range(i, len(w)):
            product = k * load(w, (i, 0)) * load(w, (j, 0))
            moments[j, i] = moments[i, j] = moments[i, j] + _sum(weight * product)
            if j > i and len(scores):
                store(scores, (pair, t), product - precision[i, j])
                pair += 1


@inline
def _add_changes_in_k(
    w: Floats, k: Jet, nu: Jet, weight: Jet, products: Floats, hessian: Floats
) -> None:
    """The t's terms below the Hessian's diagonal that the Gaussian, with its fixed k, lacks."""
    pair, scaled = 0, weight * (2.0 / (scalar(nu) + len(w)))
    for i in range(len(w)):
        for j in range(i + 1, len(w)):
            product = k * recall(w, i, nu) * recall(w, j, nu)
            store(products, (pair, 0), product)
            hessian[len(products), pair] += _sum(weight * slope(product))
            for other in range(pair + 1):
                hessian[pair, other] += _sum(
                    scaled * constant(product) * load(products, (other, 0))
                )
            pair += 1


@subroutine
def _add_correlation_derivatives(p: Floats, moments: Floats, mass: float, out: Out) -> None:
    """Complete the gradient and the Hessian, given P and the weighted sums of k w w' and of 1."""
    gradient, hessian, _ = out
    d, pair = len(p), 0
    for i in range(d):
        for j in range(i + 1, d):
            gradient[pair] = moments[i, j] - mass * p[i, j]
            other = 0
            for r in range(d):
                for s in range(r + 1, d):
                    change = mass * (p[i, r] * p[j, s] + p[i, s] * p[j, r])
                    change -= moments[i, r] * p[j, s] + moments[i, s] * p[j, r]
                    change -= moments[j, r] * p[i, s] + moments[j, s] * p[i, r]
                    hessian[pair, other] += change
                    other += 1
            pair += 1
    for i in range(gradient.size):
        for j in range(i):
            hessian[j, i] = hessian[i, j]
