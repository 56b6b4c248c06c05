"""Linear GMM and exponential tilting at n = 128, against R's gmm package."""

import tempfile
import warnings
from pathlib import Path

from timing import run_r, seconds_each, show

# isort: split
import numpy as np
import pandas as pd

import stageboot as sb
from stageboot.studies.ps2024_trial import simulate

FORMULA = "y ~ 1 + [x ~ x + x1 + x2]"
REPLICATIONS = 9999


def main() -> None:
    series = pd.DataFrame(simulate(1, 130, 0.5, np.random.default_rng(0)))
    table = series.assign(x1=series["x"].shift(1), x2=series["x"].shift(2)).dropna()
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(file := Path(folder) / "sample.csv", index=False)
        peer = run_r("gmm.R", ["gmm"], file)
    columns = {name: table[name].to_numpy() for name in table}
    fit = sb.LinearIv(FORMULA, smoothing=None).fit(columns)
    tilting = sb.LinearIv(FORMULA, estimator="et", smoothing=None)
    if peer:
        slopes = [fit.params["x"], tilting.fit(columns).params["x"]]
        np.testing.assert_allclose(slopes, peer[2:], atol=1e-3)

    def replicate(scheme, **options):
        return seconds_each(
            lambda: fit.bootstrap(scheme, replications=REPLICATIONS, **options), REPLICATIONS
        )

    ours = replicate(sb.MovingBlock(4))
    show("two-step replicate with J, moving blocks", ours)
    show("  R gmm(), one fit", peer and peer[0], ours)
    tests = {"slope": {"restrictions": "x = 0", "statistics": ["wald", "distance"]}}
    ours = replicate(sb.KernelBlock("qs", 3), probabilities="restricted", tests=tests)
    show("two-step replicate with three tests, restricted windows", ours)
    ours = seconds_each(lambda: [tilting.fit(columns) for _ in range(100)], 100)
    show("exponential tilting fit, from the formula", ours)
    show("  R gel(), one fit", peer and peer[1], ours)


if __name__ == "__main__":
    # Like the peer, the model ignores dependence, and stageboot says so.
    warnings.simplefilter("ignore", sb.BootstrapWarning)
    main()
