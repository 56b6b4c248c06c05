"""Confidence distributions and curves (LMS, section 4.3), and a region seen from two parameters."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import ndtr

from stageboot.arrays import Floats
from stageboot.estimation.quantities import Quantities
from stageboot.inference.moving_average.integration import weighted_sample
from stageboot.inference.moving_average.region import KINDS, Member, Region
from stageboot.inference.moving_average.sections import Section
from stageboot.inference.moving_average.surfaces import Coordinates

_CURVE_POINTS = 121
_SURFACE_POINTS = 31
_SMALLEST_P_VALUE = 0.004
_FURTHEST_STD_ERRORS = 15


def confidence_curves(region: Region, quantities: Quantities, covariance: Floats) -> pd.DataFrame:
    """Each quantity's profile, slice, integrated and Gaussian curves, where it has them."""
    theta = region.estimate.estimates
    sample = weighted_sample(region)
    estimates, errors = quantities.values(theta), quantities.std_errors(theta, covariance)
    parts = []
    for place, member in enumerate(quantities.members):
        curves = dict(_inverted(region, member))
        if sample is not None and curves:
            curves["integrated"] = _integrated(quantities.values(sample[0])[:, place], sample[1])
        if errors[place] > 0:
            ratios = np.linspace(-3.6, 3.6, _CURVE_POINTS)
            curves["gaussian"] = _equal_tailed(
                estimates[place] + errors[place] * ratios, ndtr(ratios)
            )
        name = quantities.names[place]
        parts += [
            pd.DataFrame({"parameter": name, "curve": curve, **columns})
            for curve, columns in curves.items()
        ]
    columns = ["parameter", "curve", "value", "distribution", "p_value"]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)


def region_surface(
    region: Region, covariance: Floats, pair: tuple[int, int], kind: str
) -> pd.DataFrame:
    """P-values on a grid of two parameters. NaN where minimising out the others fails.

    For a slice, the others stay at their estimates.
    """
    sections = [region.section(index, kind) for index in pair]
    extents = np.array([_extent(region, one) for one in sections if one])
    if kind == "slice":
        # The pair's slice is longer than either's own, by more the more they are correlated.
        (a, b), (_, d) = region.surface.information[np.ix_(pair, pair)]
        centre = region.estimate.estimates[list(pair), None]
        extents = centre + (extents - centre) / math.sqrt(1 - b * b / (a * d))
        extents = np.clip(extents.T, *(end[list(pair)] for end in region.estimate.bounds)).T
    axes = [np.linspace(first, last, _SURFACE_POINTS) for first, last in extents]
    targets, picked = np.array(list(product(*axes))), Coordinates(np.array(pair))
    starts = np.tile(region.estimate.estimates, (len(targets), 1))
    if len(region.estimate.names) == 2 or kind == "slice":
        starts[:, picked.used] = targets
        heights = region.height(starts)
        p_values = region.p_values(heights)
    else:
        surface, height = region.profiled
        heights = np.full(len(targets), np.nan)
        for column, section in enumerate(sections):
            starts = np.nan_to_num(section.at(axes[column]).points) if section else starts
            own = starts[np.searchsorted(axes[column], targets[:, column])]
            points, settled = surface.minimize(picked, targets, own)
            heights = np.fmin(heights, np.where(settled, height(points), np.nan))
        p_values = region.reference.tail(heights)
    names = {
        f"{axis}_parameter": region.estimate.names[i] for axis, i in zip("xy", pair, strict=True)
    }
    found = {"statistic": heights, "p_value": p_values}
    # The Gaussian ellipse of the pair alone, with two degrees of freedom.
    moves = targets - region.estimate.estimates[picked.used]
    square = np.ix_(pair, pair)
    precision = (
        np.linalg.inv(covariance)[square] if kind == "slice" else np.linalg.inv(covariance[square])
    )
    wald = np.vecdot(moves, moves @ precision)
    found["gaussian_p_value"] = np.exp(-wald / 2)
    return pd.DataFrame({**names, "x": targets[:, 0], "y": targets[:, 1], **found})


def _inverted(region: Region, member: Member) -> Iterator[tuple[str, dict[str, Floats]]]:
    for kind in KINDS if len(region.estimate.names) > 1 else KINDS[:1]:
        if section := region.section(member, kind):
            values = np.union1d(
                np.linspace(*_extent(region, section), _CURVE_POINTS), section.centre
            )
            _, heights, settled = section.at(values)
            known = np.where(settled, 1.0, np.nan)
            p_values, below = region.p_values(heights), region.distribution(heights)
            if below[0] > below[-1]:
                below = 1 - below
            yield (
                kind,
                {"value": values, "distribution": below * known, "p_value": p_values * known},
            )


def _integrated(values: Floats, weights: Floats) -> dict[str, Floats]:
    known = np.isfinite(values)
    order = np.argsort(values[known])
    ordered, shares = values[known][order], np.cumsum(weights[known][order])
    shares /= shares[-1]
    first, middle, last = np.interp([5e-4, 0.5, 1 - 5e-4], shares, ordered)
    grid = np.union1d(np.linspace(first, last, _CURVE_POINTS), middle)
    return _equal_tailed(grid, np.interp(grid, ordered, shares))


def _equal_tailed(values: Floats, below: Floats) -> dict[str, Floats]:
    return {"value": values, "distribution": below, "p_value": 2 * np.minimum(below, 1 - below)}


def _extent(region: Region, section: Section) -> tuple[float, float]:
    """The range worth showing: a little beyond the values that are not firmly rejected."""
    reach = _FURTHEST_STD_ERRORS * section.scale
    near = np.abs(section.grid - section.centre) <= reach
    grid, p_values = section.grid[near], region.p_values(section.path.heights)[near]
    shown = np.flatnonzero(
        p_values > max(_SMALLEST_P_VALUE, 1.5 * region.p_values(np.array([math.inf]))[0])
    )
    if not shown.size:
        shown = np.flatnonzero(np.abs(grid - section.centre) <= 3 * section.scale)
    return float(grid[max(shown[0] - 1, 0)]), float(grid[min(shown[-1] + 1, len(grid) - 1)])
