"""Which of two models fits better: the test of Rivers and Vuong (2002)."""

from collections.abc import Mapping
from itertools import combinations
from typing import cast

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import InputError
from stageboot.inference.estimate import Estimate
from stageboot.inference.intervals.cosines import cosine_errors
from stageboot.inference.options import Sandwich
from stageboot.inference.staged_estimate import StagedEstimate
from stageboot.lazy import pd, special
from stageboot.outputs import likelihood
from stageboot.outputs.described import Meaningless

# Neighbouring rows are summed, which a long-run variance allows. Each group costs a pass.
_MOST_GROUPS = 1000
_STEP = 1e-4  # In standard errors.
_COLUMNS = ["first", "second", "difference", "std_error", "statistic", "p_value", "robust_p_value"]


def criteria(fits: Mapping[str, Estimate]) -> "pd.DataFrame":
    rows = []
    for name, fit in fits.items():
        try:
            rows.append({"parameters": len(fit.names), "n": fit.n, **likelihood.statistics(fit)})
        except Meaningless as error:
            raise InputError(f"{name!r} has no log-likelihood to compare: {error}") from None
    return pd.DataFrame(rows, index=pd.Index(fits, name="model"))


def pairwise_tests(fits: Mapping[str, Estimate]) -> "pd.DataFrame":
    """A positive statistic favours the first of a pair."""
    found, rows = {name: _terms(cast(StagedEstimate, fit)) for name, fit in fits.items()}, []
    for first, second in combinations(fits, 2):
        difference, terms = found[first][0] - found[second][0], found[first][1] - found[second][1]
        terms = (terms - terms.mean())[:, None]
        if np.abs(terms).max() <= 1e-9:
            raise InputError(f"{first!r} and {second!r} are the same model. Leave one out.")
        error = float(Sandwich().estimate(terms, terms).total[0, 0]) ** 0.5
        usual, cosines = 2 * special.ndtr(-abs(difference) / error), cosine_errors(terms)
        robust = 2 * special.stdtr(cosines.df[0], -abs(difference) / cosines.errors[0])
        rows.append(
            (first, second, difference, error, difference / error, usual, max(usual, robust))
        )
    return pd.DataFrame(rows, columns=_COLUMNS)


def _terms(fit: StagedEstimate) -> tuple[float, Floats]:
    """The log-likelihood, and by groups of rows the terms of its error.

    Stages do not maximise the whole, so the errors of the earlier ones count too.
    """
    weights, influence = fit.weights[None], fit.influence
    total, slopes = likelihood.loglik_at(fit, fit.estimates), np.zeros(len(fit.names))
    steps = _STEP * np.linalg.norm(influence, axis=0)
    for j in np.flatnonzero(~fit.last_stage & (steps > 0)):
        move = steps[j] * (np.arange(len(steps)) == j)
        up, down = (likelihood.loglik_at(fit, fit.estimates + s * move)(weights) for s in (1, -1))
        slopes[j] = (up[0] - down[0]) / (2 * steps[j])
    groups = np.arange(fit.n) // -(-fit.n // _MOST_GROUPS)
    chunks = np.array_split(np.arange(groups[-1] + 1), groups[-1] // 64 + 1)
    sums = np.concatenate([total(weights * (groups == some[:, None])) for some in chunks])
    centred = sums - sums.sum() * np.bincount(groups, fit.weights) / fit.n
    return float(sums.sum()), centred + np.bincount(groups, influence @ slopes)
