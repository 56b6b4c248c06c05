"""The t copula with DCC correlations, in (a, b, nu).

The data are a row of normal scores for each series, which drive Q, and then a row of signed log
tails for each. The density is that of `copulas/elliptical_kernels.py`.
"""

import math

import numpy as np

from stageboot.arrays import Floats
from stageboot.compiled.jet_memory import load, variable
from stageboot.compiled.jets import absolute, constant, exp, log, maximum, where
from stageboot.compiled.jit import allocating
from stageboot.compiled.objective import Out, record, report
from stageboot.compiled.packs import LANES
from stageboot.compiled.shelf import new_shelf
from stageboot.compiled.special import log_gamma
from stageboot.models.dependence.dcc.recursion import (
    MOST_TERMS,
    in_three,
    in_two,
    load_lags,
    new_news,
    place,
    row_for,
    symmetric,
)
from stageboot.models.dependence.dcc.triangle import stationary
from stageboot.models.margins.shapes.interpolation import TERMS
from stageboot.models.margins.shapes.student_quantiles import (
    fill_angles,
    fit_mills,
    log_cosh,
    log_peak,
    refine_angle,
)

_row = row_for(symmetric, in_two, in_three)


@allocating
def _likelihood(theta: Floats, targets: Floats, data: Floats, weights: Floats, out: Out) -> float:
    series, nu = len(data) // 2, variable(theta, 2)
    news, lags = new_news(theta, targets.size), new_shelf(series, 1)
    factor, solved = new_shelf(place(series, 0), MOST_TERMS), new_shelf(series, MOST_TERMS)
    tails, mills, angles = data[series:], np.empty((4, TERMS)), np.empty((series, data.shape[1]))
    fit_mills(theta[2], mills)
    fill_angles(tails, weights.size, theta[2], mills, angles)
    peak, power = log_peak(nu), 0.5 * (nu + series)
    offset = log_gamma(power) - log_gamma(0.5 * nu) - series * (peak + 0.5 * math.log(math.pi))
    state, total = (theta, targets, lags, news), constant(0.0)
    for t in range(0, weights.size, LANES):
        load_lags(data, series, t, lags)
        # Quantiles are kept divided by exp(shift), about the largest, so that none overflows.
        shift = constant(0.0)
        for i in range(series):
            shift = maximum(load(angles, (i, t)), shift)
        determinant, form, margins = constant(1.0), exp(-2.0 * shift), constant(0.0)
        for i in range(series):
            signed = load(tails, (i, t))
            angle = refine_angle(load(angles, (i, t)), absolute(signed), nu, peak, mills)
            x = where(signed < 0.0, -0.5, 0.5) * (exp(angle - shift) - exp(-angle - shift))
            v, share = _row(state, factor, solved, x, i, t)
            determinant *= share
            form += v * v
            margins += log_cosh(angle)
        term = offset + (nu + 1.0) * margins - power * (log(form) + 2.0 * shift)
        term -= 0.5 * log(determinant)
        record(out, t, term)
        total += load(weights, t) * term
    return report(out, total)


objective = stationary(_likelihood)
