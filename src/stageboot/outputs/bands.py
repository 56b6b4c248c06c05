"""Pointwise intervals for many functions of the parameters at once, from the stored draws.

Only running sums of squares are kept, so memory does not grow with the draws. A band is the
estimate +- z times the draws' root mean squared deviation, on a scale without bounds where there is
one, and widened as the robust interval is.
"""

import warnings
from collections.abc import Callable, Sequence

import numpy as np

from stageboot.arrays import Bools, Floats
from stageboot.errors import BootstrapWarning, InputError
from stageboot.inference.intervals.cosines import loaded_cosine_errors
from stageboot.inference.intervals.from_draws import normal_quantile
from stageboot.inference.intervals.resampled import Resampled
from stageboot.longrun.hac import weighted_autocovariances
from stageboot.outputs.described import Range

Compute = Callable[[Floats], Floats]
"""From parameters (B, P) to values (B, Q)."""

_BATCH_NUMBERS = 2**17
_MOST_DRAWS = 5000  # They give a band's width to 1%, and more would only cost time.
_STEP = 0.01  # In standard errors.
_WILD = 30.0  # In standard errors too.
_GROUP = 32
_LOST_SHARE_TO_WARN = 0.05
_SCALES = {"positive": (np.log, np.exp), "correlation": (np.arctanh, np.tanh)}


@np.errstate(all="ignore")
def band(
    boot: Resampled,
    compute: Compute,
    ranges: Sequence[Range],
    level: float,
    estimate: Floats | None = None,
    run: int = 1,
) -> tuple[Floats, Floats, Floats]:
    """The estimate and both ends (Q,). There is one range for all values, or one for each.

    A more precise `estimate` may stand in for that of `compute`. Within each `run` of values the
    widening never falls, so that a forecast does not seem surer further ahead.
    """
    fit, z, kinds = boot.fit, normal_quantile(level), np.array(ranges)
    if fit.names[0] not in boot.replicates.names:
        raise InputError(f"the method {boot.options.method!r} draws no parameters for a band.")

    def scaled(params: Floats) -> Floats:
        return _rescaled(compute(params), kinds, 0)

    plain = compute(fit.estimates[None])[0]
    centre, size = _rescaled(plain, kinds, 0), max(_BATCH_NUMBERS // fit.n, 8) // 8 * 8
    terms, loadings = _linearised(boot, scaled, size)
    covariance = weighted_autocovariances(terms, boot.replicator.resampler.lag_weights())
    induced = np.sqrt((loadings * (covariance @ loadings)).sum(axis=0))
    # One draw whose recursion explodes would otherwise make the whole band infinite.
    wild = _WILD * induced + np.where(kinds == "real", np.abs(centre), 1.0)
    draws = np.clip(boot.replicates.usable(fit.names)[:_MOST_DRAWS], *fit.bounds)
    squares, counts = np.zeros((2, len(centre)))
    for first in range(0, len(draws), size):
        deviations = scaled(draws[first : first + size]) - centre
        deviations[lost := ~(np.abs(deviations) <= wild)] = 0.0
        squares += np.einsum("bq,bq->q", deviations, deviations)
        counts += len(lost) - (lost.sum(axis=0) if lost.any() else 0)
    if (share := 1 - counts.min() / len(draws)) > _LOST_SHARE_TO_WARN:
        warnings.warn(
            f"{share:.0%} of the draws give no valid model, and are left out of this band. The "
            "method 'full' keeps its draws within the model's bounds.",
            BootstrapWarning,
            stacklevel=4,
        )

    errors = np.sqrt(squares / counts)
    if fit.held.any():  # Some methods' draws take an estimate on a bound as known.
        errors = np.fmax(errors, induced)
    factors = np.fmax(loaded_cosine_errors(terms, loadings).reach(level) / induced, z)
    reach = errors * np.maximum.accumulate(factors.reshape(-1, run), axis=1).ravel()
    estimate = plain if estimate is None else estimate
    ends = _rescaled(_rescaled(estimate, kinds, 0) + np.outer([-1, 1], reach), kinds, 1)
    lower, upper = np.where(kinds == "share", np.clip(ends, 0, 1), ends)
    return estimate, lower, upper


def _linearised(boot: Resampled, compute: Compute, size: int) -> tuple[Floats, Floats]:
    """Terms (n, k) and loadings (k, Q) whose product is the values' influence terms.

    The steps follow the principal axes of the estimates' errors, so that no two nearly cancel.
    """
    used = _parameters_used(boot, compute, size)
    influence = boot.fit.released_influence[:, used]
    units = np.linalg.norm(influence, axis=0)
    units = np.where(units > 0, units, 1.0)
    terms, sizes, axes = np.linalg.svd(influence / units, full_matrices=False)
    kept = sizes > 1e-10 * sizes[0]
    moves = np.zeros((kept.sum(), len(used)))
    moves[:, used] = _STEP * sizes[kept, None] * axes[kept] * units
    values = _moved(boot, compute, np.vstack([moves, -moves]), size)
    up, down = np.split((values[1:] - values[0]) / _STEP, 2)
    # Beside a bound, one side may be undefined.
    slopes = np.where(np.isfinite(down), np.where(np.isfinite(up), (up - down) / 2, -down), up)
    return terms[:, kept], np.nan_to_num(slopes, posinf=0, neginf=0)


def _parameters_used(boot: Resampled, compute: Compute, size: int) -> Bools:
    """Those in any group that moves the values. A path of many series reads only a few."""
    groups = np.arange(len(boot.fit.names)) // _GROUP
    if not groups.any():
        return groups == 0
    steps = _STEP * np.linalg.norm(boot.fit.released_influence, axis=0)
    values = _moved(boot, compute, steps * (groups == np.unique(groups)[:, None]), size)
    matters = (values[1:] != values[0]).any(axis=1)
    return np.asarray(matters[groups] | ~matters.any())


def _moved(boot: Resampled, compute: Compute, moves: Floats, size: int) -> Floats:
    """The values at the estimates, and then after each move."""
    points = boot.fit.estimates + np.vstack([0 * moves[:1], moves])
    return np.vstack([compute(points[i : i + size]) for i in range(0, len(points), size)])


def _rescaled(values: Floats, kinds: np.ndarray, direction: int) -> Floats:
    for kind, functions in _SCALES.items():
        if (chosen := kinds == kind).any():
            found = functions[direction](values)
            values = found if chosen.all() else np.where(chosen, found, values)
    return values
