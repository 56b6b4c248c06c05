"""Implied probabilities: the chances under which units of moments have a mean of zero."""

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import EstimationError, InputError, suggestion
from stageboot.estimation.moments import gel
from stageboot.estimation.moments.settings import TILTINGS


class HullError(EstimationError):
    """Zero is outside the convex hull of the units."""


def implied_probabilities(units: Floats, tilting: str | None, estimator: str) -> Floats:
    """For units (q, m). Without a `tilting`: the estimator's own if it is GEL, else exponential."""
    tilting = tilting or (estimator if estimator in TILTINGS else "et")
    if tilting not in TILTINGS:
        raise InputError(f"unknown tilting {tilting!r}. {suggestion(tilting, TILTINGS)}")
    found = gel.tilt(tilting, units[None])
    if np.isnan(found.value[0]):
        raise HullError(
            f"there are no {tilting!r} implied probabilities: zero is outside the convex hull of "
            f"the {units.shape[1]} units of moments, so the conditions or restrictions are far "
            "from true. Use shorter units, empirical probabilities, or the tilting 'euclidean'."
        )
    return found.probabilities()[0]
