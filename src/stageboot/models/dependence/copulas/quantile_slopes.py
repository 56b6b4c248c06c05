"""Quantiles of Student's t with their derivatives in nu, for a recursion to read as data."""

import numpy as np

from stageboot.arrays import Floats
from stageboot.compiled.jet_memory import load_part, store_part, variable
from stageboot.compiled.jet_parts import curvature, slope
from stageboot.compiled.jets import absolute, exp, sqrt, where
from stageboot.compiled.jit import kernel
from stageboot.compiled.packs import LANES
from stageboot.models.margins.shapes.interpolation import TERMS
from stageboot.models.margins.shapes.student_quantiles import (
    fill_angles,
    fit_mills,
    log_peak,
    refine_angle,
)


def quantile_slopes(tails: Floats, nus: Floats) -> Floats:
    """The quantiles and their first and second derivatives (3, B, n), with a nu for each row."""
    found, angles = np.empty((3, *tails.shape)), np.empty((1, tails.shape[1]))
    _fill(np.ascontiguousarray(tails), np.array(nus), np.empty((4, TERMS)), angles, found)
    return found


@kernel("f2 f1 F2 F2 F3")
def _fill(tails: Floats, nus: Floats, series: Floats, angles: Floats, found: Floats) -> None:
    for b in range(len(tails)):
        nu = variable(nus[b:], 0)
        fit_mills(nus[b], series)
        fill_angles(tails[b : b + 1], tails.shape[1], nus[b], series, angles)
        peak, scale = log_peak(nu), 0.5 * sqrt(nu)
        for t in range(0, tails.shape[1], LANES):
            signed, v = load_part(tails, (b, t)), load_part(angles, (0, t))
            growth = exp(refine_angle(v, absolute(signed), nu, peak, series))
            x = where(signed < 0.0, -1.0, 1.0) * scale * (growth - 1.0 / growth)
            store_part(found, (0, b, t), x)
            store_part(found, (1, b, t), slope(x))
            store_part(found, (2, b, t), curvature(x))
