"""The score confidence region (Parente and Smith, 2024, Corollary 3.3 and Remark 3.12)."""

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.errors import EstimationError
from stageboot.estimation.status import CONVERGED
from stageboot.inference.methods.replicates import Replicator
from stageboot.inference.moments.estimate import MomentEstimate
from stageboot.inference.moments.methods import MomentMethod
from stageboot.inference.moving_average.distributions import Draws
from stageboot.inference.moving_average.region import Region
from stageboot.inference.moving_average.surfaces import Derivatives, Surface
from stageboot.resampling.resampler import Draw


def score_region(method: MomentMethod, seed: int, replications: int) -> Region:
    """From the units that `method` draws with this seed. Nothing is refitted."""
    statistic = ScoreStatistic(method.fit)
    draws = _ScoreDraws(method, statistic).run(seed, 0, replications)
    return Region(method.fit, statistic, Draws(draws.usable(draws.names)[:, 0]))


class ScoreStatistic(Surface):
    """S(theta) = g' inv(V) G inv(G' inv(V) G) G' inv(V) g, for the moments' sum g at theta.

    Their Jacobian G and variance V stay at the estimates, so S is the squared length of `root` g.
    """

    def __init__(self, fit: MomentEstimate) -> None:
        self.centre, (self.lower, self.upper), self._sample = fit.estimates, fit.bounds, fit.sample
        slopes = fit.sample.tangent(fit.estimates[None])[1][0]
        try:
            whitening = np.linalg.inv(np.linalg.cholesky(fit.solution.metric[0]))
        except np.linalg.LinAlgError:
            raise EstimationError(
                "the moments' variance is singular, so there is no score region. Drop a redundant "
                "moment."
            ) from None
        self.root = np.linalg.qr(whitening @ slopes.T)[0].T @ whitening

    @np.errstate(all="ignore")
    def derivatives(self, theta: Floats) -> Derivatives:
        """The Hessian is that of Gauss and Newton."""
        defined = np.isfinite(theta).all(axis=1, keepdims=True)
        total, slopes = self._sample.tangent(np.where(defined, theta, self.centre))
        scores = np.where(defined, np.matvec(self.root, total), np.nan)
        slopes = np.broadcast_to(slopes @ self.root.T, (*theta.shape, theta.shape[1]))
        return np.vecdot(scores, scores), 2 * np.matvec(slopes, scores), 2 * slopes @ slopes.mT


class _ScoreDraws(Replicator):
    """The same form in a replicate's moments at the parameters that are true for it."""

    names = ("statistic:score",)

    def __init__(self, method: MomentMethod, statistic: ScoreStatistic) -> None:
        self.fit, self.resampler = method.fit, method.resampler
        terms = method.fit.moments.values(method.centre[None])[0].T @ statistic.root.T
        self._totals = self.resampler.totaller(terms)
        self._mean = self.resampler.mean_weights() @ terms

    def compute(self, draw: Draw) -> tuple[Floats, Ints]:
        scores = self.resampler.rescale * (self._totals(draw) - self._mean)
        return np.vecdot(scores, scores)[:, None], np.full(len(scores), CONVERGED)
