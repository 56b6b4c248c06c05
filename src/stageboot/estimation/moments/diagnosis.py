"""Why moment conditions could not be estimated, in words that a user can act on."""

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import EstimationError, InputError
from stageboot.estimation.moments import gel
from stageboot.estimation.moments.function import Moments
from stageboot.estimation.moments.samples import Sample
from stageboot.estimation.moments.settings import TILTINGS
from stageboot.estimation.singular import dependent_columns


def require_enough(moments: Moments) -> None:
    q, size = len(moments.conditions), len(moments.parameters)
    if q < size:
        raise InputError(
            f"too few moments: {size} parameters need at least as many moment conditions "
            f"(instruments), but there are {q}. Add a condition, or drop a parameter."
        )
    if moments.n <= q + 1:
        raise InputError(
            f"{q} moment conditions need more than {q + 1} contributions, but there are "
            f"{moments.n}. Use more data or fewer conditions."
        )


@np.errstate(all="ignore")
def failure(sample: Sample, point: Floats, step: str) -> EstimationError:
    """The error for a `step` (or an estimator's name) that set out from `point` (P,) and failed."""
    moments = sample.moments
    where = ", ".join(f"{n} = {x:.4g}" for n, x in zip(moments.parameters, point, strict=True))
    units, slopes = sample.units(point[None]), sample.tangent(point[None])[1][0]
    if not (np.isfinite(units).all() and np.isfinite(slopes).all()):
        return EstimationError(
            f"the moments or their derivatives are not finite at {where}. Check the data, the "
            "starting values and the bounds."
        )
    for variance in (units[0] @ units[0].T, sample.variance(point[None])[0]):
        if names := dependent_columns(variance, moments.conditions):
            return EstimationError(
                f"the moment conditions {names} are redundant: their variance is singular, so one "
                "is constant or follows from the others. Drop one."
            )
    scaled = slopes / np.sqrt((units[0] ** 2).sum(axis=1))
    if names := dependent_columns(scaled @ scaled.T, moments.parameters):
        return EstimationError(
            f"the moment conditions do not identify {names}: at {where} their Jacobian is "
            "singular. Add a condition (an instrument) that tells these apart, or drop a parameter."
        )
    if sample.tilting is not None and np.isnan(gel.tilt(sample.tilting, units).value[0]):
        return EstimationError(
            f"there are no weighting_probabilities at {where}: zero is outside the convex hull of "
            "the moments. The conditions may be false. Remove that setting, or use 'euclidean'."
        )
    if step in TILTINGS and np.isnan(gel.tilt(step, units).value[0]):
        return EstimationError(
            f"the inner solve of {step!r} failed at {where}: zero is outside the convex hull of "
            "the moments, so no positive probabilities give them a mean of zero. The conditions "
            "may be false, or too many for the sample. Try 'two_step' or 'euclidean'."
        )
    what = step if " " in step else f"the outer search of the estimator {step!r}"
    return EstimationError(
        f"{what} set out from {where} and did not converge. The parameters may be weakly "
        "identified, so that the criterion has no minimum. Try other starting values, or another "
        "estimator."
    )
