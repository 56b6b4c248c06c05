"""The cost of a logit replicate, against a statsmodels fit on a resample."""

from timing import seconds_each, show  # isort: skip

import warnings

import numpy as np

from stageboot.inference.methods.replicates import replicator_for
from stageboot.inference.options import Options
from stageboot.inference.staged_estimate import StagedEstimate
from stageboot.models.regressions.logit.model import logit_problem
from stageboot.resampling.schemes import MovingBlock

REPLICATES = 20_000
LENGTH = 4


def sample(n, k):
    rng = np.random.default_rng(1)
    x = np.vstack([np.ones(n), rng.standard_normal((k - 1, n))])
    return x, 1.0 * (0.25 * x[1:].sum(axis=0) + rng.logistic(size=n) > 0)


def ours(fit, **options):
    replicator = replicator_for(fit, MovingBlock(LENGTH), Options(**options))
    return seconds_each(lambda: replicator.run(1, 0, REPLICATES), REPLICATES)


def statsmodels(x, y, start):
    """Warm-started Newton fits with their standard errors, on resamples drawn beforehand."""
    try:
        from statsmodels.discrete.discrete_model import Logit
    except ImportError:
        return None
    starts = np.random.default_rng(1).integers(len(y) - LENGTH + 1, size=(100, len(y) // LENGTH, 1))
    resamples = [(y[rows.ravel()], x.T[rows.ravel()]) for rows in starts + np.arange(LENGTH)]
    with warnings.catch_warnings(action="ignore"):
        return seconds_each(
            lambda: [Logit(*one).fit(start, disp=False).bse for one in resamples], len(resamples)
        )


def main():
    for n, k in [(50, 2), (50, 5), (100, 2), (100, 3), (100, 5), (100, 10)]:
        x, y = sample(n, k)
        fit = StagedEstimate(logit_problem(x, y, [f"x{i}" for i in range(k)]))
        plain = ours(fit)
        show(f"n = {n}, k = {k}: full", plain)
        show("  full, studentized", ours(fit, studentize=True))
        show("  one step, studentized", ours(fit, method="k_step", studentize=True))
        show("  statsmodels, against full", statsmodels(x, y, fit.estimates), plain)


if __name__ == "__main__":
    main()
