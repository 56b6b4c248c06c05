"""Integrate parameters out of a region's p-value function, as in Figure 1 of LMS.

The function is treated as a density. Importance sampling from a Student t, refitted a few times
to its own weighted points, gives every margin at once.
"""

import numpy as np

from stageboot.arrays import Floats
from stageboot.inference.moving_average.region import Region

_ROUNDS = (1500, 1500, 3000, 20_000)
_TAIL_DF = 4
_FEWEST_EFFECTIVE_POINTS = 300

# The bootstrap knows nothing of tails thinner than this, so the density ends here.
_LEAST_P_VALUE = 0.002


def weighted_sample(region: Region) -> tuple[Floats, Floats] | None:
    """Points (N, p) and their weights.

    None if there is nothing to integrate out, no finite integral, or too few points find it.
    """
    surface, size = region.surface, len(region.estimate.names)
    floor = max(_LEAST_P_VALUE, region.p_values(np.array([np.inf]))[0])
    if size == 1 or _is_unbounded(region, floor):
        return None
    rng = np.random.default_rng(0)  # A rule of quadrature, the same for every bootstrap.
    centre, axes = surface.centre, 2 * surface.axes
    for count in _ROUNDS:
        spreads = np.sqrt(_TAIL_DF / rng.chisquare(_TAIL_DF, (count, 1)))
        steps = rng.standard_normal((count, size)) * spreads
        points = centre + steps @ axes
        within = ((points >= surface.lower) & (points <= surface.upper)).all(axis=1)
        points, steps = points[within], steps[within]
        density = np.maximum(region.p_values(region.height(points)) - floor, 0.0)
        weights = density * (1 + np.vecdot(steps, steps) / _TAIL_DF) ** ((_TAIL_DF + size) / 2)
        if np.count_nonzero(weights) <= 5 * size:
            return None
        weights /= weights.sum()
        effective = 1 / (weights @ weights)
        # While few points carry the weight, the new shape leans on the old one.
        trust = effective / (effective + 5 * size)
        shape = trust * np.cov(steps.T, aweights=weights, ddof=0) + (1 - trust) * np.eye(size)
        centre, axes = weights @ points, np.linalg.cholesky(shape).T @ axes
    return (points, weights) if effective >= _FEWEST_EFFECTIVE_POINTS else None


def _is_unbounded(region: Region, floor: float) -> bool:
    for index in range(len(region.estimate.names)):
        if section := region.section(index, "profile"):
            furthest = region.p_values(section.path.heights[[0, -1]])
            if (np.isinf(section.bounds) & (furthest > floor)).any():
                return True
    return False
