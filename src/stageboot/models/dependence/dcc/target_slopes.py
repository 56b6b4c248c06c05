"""The likelihood's slopes in all elements of the correlation target at once."""

import numpy as np

from stageboot.arrays import Floats

_CHUNK_NUMBERS = 2**15


def target_slopes(
    params: Floats, targets: Floats, z: Floats, weights: Floats, composite: bool
) -> Floats:
    """At (a, b) or (a, b, g), for residuals z (N, n) and `targets` (1 or 2, N, N), like these.

    Moving an element moves its mirror image too. Q[t] is linear in each target, with the same
    scalar coefficient on every element.
    """
    a, b, g = (*params, 0.0)[:3]
    slopes, q, coefficient, of_negative = np.zeros(targets.shape), targets[0], 1.0, 0.0
    size = max(_CHUNK_NUMBERS // q.size, 1)
    for first in range(0, z.shape[1], size):
        rows = z.T[first : first + size]
        inflows = (1 - a - b) * targets[0] + a * rows[:, :, None] * rows[:, None]
        if len(targets) > 1:
            falls = np.minimum(rows, 0.0)
            inflows += g * (falls[:, :, None] * falls[:, None] - targets[1])
        path, coefficients = np.empty(inflows.shape), np.empty((2, len(rows)))
        for t, inflow in enumerate(inflows):
            path[t], coefficients[0, t], coefficients[1, t] = q, coefficient, of_negative
            q, coefficient = inflow + b * q, 1 - a - b + b * coefficient
            of_negative = b * of_negative - g
        effects = _slopes_in_q(path, rows, composite)
        for total, own in zip(slopes, coefficients, strict=False):
            total += np.tensordot(weights[first : first + size] * own, effects, 1)
    return slopes


def _slopes_in_q(q: Floats, z: Floats, composite: bool) -> Floats:
    own = np.arange(z.shape[1])
    variances = q[:, own, own]
    roots = np.sqrt(variances)
    scales = 1 / (roots[:, :, None] * roots[:, None])
    r = q * scales
    if composite:
        r[:, own, own] = 0.0
        products, inverse = z[:, :, None] * z[:, None], 1 / (1 - r * r)
        form = (z[:, :, None] ** 2 + z[:, None] ** 2 - 2 * r * products) * inverse
        in_r = (r + products - r * form) * inverse / (len(own) - 1)
    else:
        inverse = np.asarray(np.linalg.inv(r), dtype=float)
        solved = inverse @ z[:, :, None]
        in_r = solved * solved.transpose(0, 2, 1) - inverse
    in_r[:, own, own] = 0.0
    slopes = in_r * scales
    slopes[:, own, own] = -0.5 * (in_r * r).sum(axis=2) / variances
    return slopes
