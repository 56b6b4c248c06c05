"""Generalised empirical likelihood (Smith, 2011), and the probabilities that it implies."""

from typing import NamedTuple

import numpy as np

from stageboot.arrays import Bools, Floats
from stageboot.estimation.moments import gel_kernels
from stageboot.estimation.moments.settings import POWERS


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


def tilt(
    kind: str | float, units: Floats, slopes: Floats | None = None, factor: float = 1.0
) -> Tilt:
    """Reweight units (B, q, m) to a mean of zero; with `slopes`, differentiate the criterion.

    `kind` is a name or a Cressie-Read power. The criterion and its derivatives are multiplied by
    `factor`.
    """
    count, q, m = units.shape
    slopes = np.empty((1, 0, q, m)) if slopes is None else np.ascontiguousarray(slopes)
    size = slopes.shape[1]
    scratch = np.empty((gel_kernels.WORK_ROWS + size, m)), np.empty((q + 1 + size, q))
    shapes = (count,), (count, q), (count, m), (count, size), (count, size, size)
    found = Tilt(*map(np.empty, shapes))
    power = POWERS[kind] if isinstance(kind, str) else float(kind)
    gel_kernels.profile(power, np.ascontiguousarray(units), slopes, factor, *scratch, *found)
    return found
