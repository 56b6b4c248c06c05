"""The Wald regions that LMS compare with: against the chi-square, and against block refits."""

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.errors import EstimationError
from stageboot.estimation.moments import criterion
from stageboot.estimation.moments.estimators import Solution
from stageboot.estimation.moments.settings import TILTINGS
from stageboot.estimation.status import CONVERGED
from stageboot.inference.methods.replicates import Replicates
from stageboot.inference.methods.studentize import quadratic_form
from stageboot.inference.moments.estimate import MomentEstimate
from stageboot.inference.moments.methods import MomentRefit
from stageboot.inference.moving_average.distributions import ChiSquare, Draws, Reference
from stageboot.inference.moving_average.region import Region
from stageboot.inference.moving_average.surfaces import Ellipse
from stageboot.inference.options import Options
from stageboot.resampling.resampler import Draw
from stageboot.resampling.schemes import MovingBlock


class BlockWald(MomentRefit):
    """Refit on moving blocks, and take each refit's Wald distance from the estimates."""

    def __init__(self, fit: MomentEstimate) -> None:
        super().__init__(fit, MovingBlock(), Options(overidentification=False))
        self.names = ("statistic:wald",)

    def compute(self, draw: Draw) -> tuple[Floats, Ints]:
        refit = self.estimate(self.world.sample(draw, self._mean))
        distances = quadratic_form(self.errors(refit), _covariances(self.fit, refit))
        return distances[:, None], np.full(len(distances), CONVERGED)


def wald_covariance(fit: MomentEstimate) -> Floats:
    """The fit's own covariance, but with no parameter held on a bound: a region needs them all."""
    with np.errstate(all="ignore"):
        covariance = _covariances(fit, fit.solution)[0]
    if not np.isfinite(covariance).all():
        raise EstimationError(
            "the estimates have a singular covariance, so there is no Wald ellipse. A parameter "
            "on a bound may leave another unidentified: use a model with fewer parameters."
        )
    return covariance


def wald_region(fit: MomentEstimate, refits: Replicates | None = None) -> Region:
    """The ellipse, sized by a bootstrap of `BlockWald` or else by the chi-square."""
    reference: Reference = ChiSquare(len(fit.names))
    if refits is not None:
        reference = Draws(refits.usable(refits.names)[:, 0])
    return Region(fit, Ellipse(fit.estimates, wald_covariance(fit)), reference)


def _covariances(fit: MomentEstimate, estimate: Solution) -> Floats:
    variance = estimate.metric if estimate.estimator in TILTINGS else estimate.final_variance
    metric = fit.first_metric if estimate.estimator == "one_step" else variance
    none_held = np.zeros_like(fit.held)
    bread = criterion.bread(estimate.sample.tangent(estimate.params)[1], metric, none_held)
    return bread @ variance @ bread.mT
