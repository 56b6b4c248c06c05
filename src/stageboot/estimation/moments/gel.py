"""Generalised empirical likelihood (Smith, 2011), and the probabilities that it implies."""

from typing import NamedTuple

import numpy as np

from stageboot.arrays import Bools, Floats, Ints
from stageboot.estimation.constrained import Objective
from stageboot.estimation.moments import gel_kernels
from stageboot.estimation.moments.linear_kernels import fill_affine
from stageboot.estimation.moments.samples import Sample, WholeSample

_KINDS = {"el": gel_kernels.EL, "et": gel_kernels.ET, "euclidean": gel_kernels.EUCLIDEAN}


class Tilt(NamedTuple):
    """The inner maximum. Its value is NaN if zero is outside the convex hull of the units."""

    value: Floats
    multipliers: Floats
    masses: Floats
    gradient: Floats
    hessian: Floats

    def probabilities(self, present: Bools | bool = True) -> Floats:
        """(B, m). Negative ones are shrunk towards equal ones until the least is zero.

        That is the remedy of Antoine, Bonnal and Renault (2007). Only `euclidean` needs it.
        """
        masses = (self.masses - np.minimum(self.masses.min(axis=1, keepdims=True), 0)) * present
        return masses / masses.cumsum(axis=1)[:, -1:]


def tilt(kind: str, units: Floats, slopes: Floats | None = None, factor: float = 1.0) -> Tilt:
    """Reweight units (B, q, m) to a mean of zero; with `slopes`, differentiate the criterion.

    The criterion and its derivatives are multiplied by `factor`.
    """
    count, q, m = units.shape
    slopes = np.empty((1, 0, q, m)) if slopes is None else np.ascontiguousarray(slopes)
    scratch, found = _room(count, slopes.shape[1], q, m)
    gel_kernels.profile(_KINDS[kind], np.ascontiguousarray(units), slopes, factor, *scratch, *found)
    return found


def _room(count: int, size: int, q: int, m: int) -> tuple[tuple[Floats, Floats], Tilt]:
    found = Tilt(
        np.empty(count),
        np.empty((count, q)),
        np.empty((count, m)),
        np.empty((count, size)),
        np.empty((count, size, size)),
    )
    return (np.empty((gel_kernels.WORK_ROWS + size, m)), np.empty((q + 1 + size, q))), found


def profile_objective(sample: Sample, kind: str) -> Objective:
    """The likelihood-ratio statistic as a function of the parameters."""
    factor = 2 / sample.scale
    if isinstance(sample, WholeSample) and sample.is_linear:
        return _linear_objective(sample.terms, kind, factor)

    def objective(params: Floats, rows: Ints) -> tuple[Floats, Floats, Floats]:
        found = tilt(kind, sample.units(params, rows), sample.unit_slopes(params, rows), factor)
        return found.value, found.gradient, found.hessian

    return objective


def _linear_objective(terms: Floats, kind: str, factor: float) -> Objective:
    """Of one point at a time. It keeps its arrays, since making them costs more than the sums."""
    _, parts, q, m = terms.shape
    units, slopes = np.empty((1, q, m)), np.ascontiguousarray(terms[:, 1:])
    flat_terms, flat_units = terms.reshape(1, parts, -1), units.reshape(1, -1)
    scratch, found = _room(1, parts - 1, q, m)

    def objective(params: Floats, rows: Ints) -> tuple[Floats, Floats, Floats]:
        fill_affine(flat_terms, params.reshape(1, parts - 1).copy(), flat_units)
        gel_kernels.profile(_KINDS[kind], units, slopes, factor, *scratch, *found)
        return found.value.copy(), found.gradient.copy(), found.hessian.copy()

    return objective
