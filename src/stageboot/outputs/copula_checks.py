"""Whether a copula has the data's dependence in the tails, and whether that is constant."""

import math
from collections.abc import Iterator

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.inference.estimate import Estimate
from stageboot.inference.intervals.cosines import cosine_errors, cosine_p_value
from stageboot.lazy import fft, pd, special
from stageboot.outputs.described import Described

QUANTILES = np.array([0.025, *np.arange(1, 20) / 20, 0.975])
_TESTED = np.isin(QUANTILES, (0.05, 0.25, 0.75, 0.95))


class CopulaChecks:
    """With more than two series, quantile dependence is averaged over the pairs."""

    def __init__(self, tails: Floats, simulated: Floats, scores: Floats | None) -> None:
        self.scores = scores
        ranks, drawn = _ranks(tails), _ranks(simulated)
        counts = np.array(list(_in_tail(ranks, QUANTILES))).T
        both, one = counts * (counts - 1) / math.perm(len(ranks), 2), counts / len(ranks)
        self.data, self.model = both.mean(axis=0), _pairs_in_tail(drawn, QUANTILES)
        # Ranks fix how many rows lie in each tail, which takes away part of the noise.
        inward = np.where(QUANTILES <= 0.5, 0.01, -0.01)
        wider, narrower = (_pairs_in_tail(drawn, QUANTILES + side * inward) for side in (1, -1))
        terms = both - (wider - narrower) / 0.02 * one
        self.terms = (terms - terms.mean(axis=0)) / len(terms)

    def quantile_dependence(self, level: float) -> "pd.DataFrame":
        """The chance that one series is in a tail given that another is; the band is the data's."""
        size, reach = np.minimum(QUANTILES, 1 - QUANTILES), cosine_errors(self.terms).reach(level)
        ends = np.clip((self.data + np.outer([-1, 1], reach)) / size, 0, 1)
        columns = {"data": self.data / size, "lower": ends[0], "upper": ends[1]}
        index = pd.Index(QUANTILES, name="quantile")
        return pd.DataFrame({**columns, "model": self.model / size}, index=index)

    def tests(self) -> list[tuple[str, float, float]]:
        """Each check's name, statistic and p-value."""
        # A tail that holds only a few pairs says little, and has no normal limit.
        tested = _TESTED & (np.minimum(self.model, self.data) * len(self.terms) >= 10)
        gaps, found = (self.data - self.model)[tested], []
        if tested.any():
            largest = np.abs(gaps / np.minimum(QUANTILES, 1 - QUANTILES)[tested]).max()
            found.append(
                ("quantile_dependence", largest, cosine_p_value(gaps, self.terms[:, tested]))
            )
        if self.scores is not None:
            found.append(("constant_dependence", *_constancy(self.scores)))
        return found


def copula_checks(fit: Estimate) -> CopulaChecks | None:
    model = fit.space
    parts = model.copula(model.at(fit.estimates[None])) if isinstance(model, Described) else None
    return CopulaChecks(*parts) if parts else None


def _constancy(scores: Floats) -> tuple[float, float]:
    """An F test that the scores' slowest cosines are no larger than the rest.

    Scores have heavy tails, so it takes their ranks.
    """
    powers = fft.dct(_ranks(scores[None])[0], norm="ortho")[1:] ** 2
    slow = round(math.sqrt(len(scores)) / 2)
    ratio = float(powers[:slow].mean() / powers[slow:].mean())
    return ratio, float(special.fdtrc(slow, len(powers) - slow, ratio))


def _ranks(values: Floats) -> Floats:
    return (values.argsort(axis=1).argsort(axis=1) + 0.5) / values.shape[1]


def _in_tail(ranks: Floats, edges: Floats) -> Iterator[Ints]:
    """For each of QUANTILES, how many series of each row lie beyond its edge."""
    for quantile, edge in zip(QUANTILES, edges, strict=True):
        yield (ranks <= edge if quantile <= 0.5 else ranks > edge).sum(axis=0)


def _pairs_in_tail(ranks: Floats, edges: Floats) -> Floats:
    """The share of all rows' pairs that lie beyond each edge together."""
    pairs = np.array([count @ (count - 1) for count in _in_tail(ranks, edges)])
    return pairs / (math.perm(len(ranks), 2) * ranks.shape[1])
