"""The first step of a model whose conditions begin with the scores of a likelihood.

Scores also vanish at saddles, and shrink where a recursion forgets its past. GMM with fixed weights
is drawn to such places, and the likelihood is not.
"""

import numpy as np

from stageboot.arrays import Bools, Floats, Ints
from stageboot.estimation.moments import criterion
from stageboot.estimation.moments.function import Moments
from stageboot.estimation.moments.samples import Sample
from stageboot.estimation.moments.settings import MomentSettings
from stageboot.estimation.stage import Effort

# A condition whose variance is inflated this much has no weight.
_IGNORED = 1e14
# A likelihood ratio that two consistent estimates of one valley do not reach.
_ASTRAY = 50.0


def strayed(sample: Sample, first: Floats, params: Floats, dispersion: float) -> Bools:
    """Whether later steps have slid from `first` to `params`, which the likelihood rules out."""
    return 2 * (sample.likelihood(first) - sample.likelihood(params)) > _ASTRAY * dispersion


def dispersion_at(moments: Moments, point: Floats) -> float:
    """The scores' variance over their slope. It frees a likelihood ratio of the data's units."""
    slopes = np.diag(moments.totals(point, np.ones((1, moments.n)))[1][0])
    return float(np.median(np.diag(moments.products(point))[: len(slopes)] / np.abs(slopes)))


class LikelihoodStep:
    """It searches from `start` (1, P), in the original sample or in replicates."""

    def __init__(self, moments: Moments, settings: MomentSettings, start: Floats) -> None:
        self._start, self._size = start, start.shape[1]
        self._is_last = settings.estimator == "one_step"
        self._products = moments.products(start)
        self.dispersion = dispersion_at(moments, start)

    @staticmethod
    def suits(moments: Moments, settings: MomentSettings) -> bool:
        return moments.has_likelihood and settings.first_step == "auto"

    @property
    def metric(self) -> Floats:
        """That (1, q, q) of the GMM which is the same estimator: it weighs only the scores."""
        metric = self._products.copy()
        others = np.arange(self._size, len(metric))
        metric[others, others] *= _IGNORED
        return metric[None]

    def solve(self, sample: Sample, effort: Effort) -> Floats:
        """The maxima (B, P); NaN where the step fails.

        The likelihood can rise to the edge of the moments' domain, as in an ACD model that has no
        mean. GMM on all the conditions stays inside, and then prepares the later steps instead.
        """

        def objective(params: Floats, rows: Ints) -> tuple[Floats, Floats, Floats]:
            total, slopes = sample.tangent(params, rows)
            value = np.where(
                np.isfinite(total).all(axis=1), sample.likelihood(params, rows), np.nan
            )
            size, factor = self._size, -2 / self.dispersion
            return factor * value, factor * total[:, :size], factor * slopes[:, :, :size].copy()

        starts = np.repeat(self._start, sample.count, axis=0)
        found = criterion.search(sample.moments, objective, starts, effort, None)
        solved = np.isfinite(found).all(axis=1, keepdims=True)
        if self._is_last or solved.all():
            return found
        starts = np.where(solved, np.nan, starts)
        inside = criterion.minimize(sample, self._products[None], starts, effort).params
        return np.where(solved, found, inside)
