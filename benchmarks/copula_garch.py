"""One copula-GARCH replicate on one core, beside the loops that people write in Python and R.

The peers resample rows, as their tools do; each of their replicates is the same seven fits.
"""

import warnings

import timing  # isort: skip
import numpy as np
from arch.bootstrap import MovingBlockBootstrap
from peers.arch_loop import statistic_for

import stageboot as sb

PRICES = timing.DATA / "sp500_nasdaq.csv"
N = 2500


def arch_loop(returns):
    statistic = statistic_for(returns)
    scheme = MovingBlockBootstrap(10, returns, seed=1)
    return timing.seconds_each(lambda: scheme.apply(statistic, 20), 20), statistic(returns)[0]


def ours(returns, method, replications, **options):
    fit = sb.CopulaGarch().fit(returns)

    def work():
        fit.bootstrap(sb.MovingBlock(10), method, replications, seed=1, progress=False, **options)

    return timing.seconds_each(work), fit.params["copula.theta"]


def side_by_side(returns):
    seconds, theta = ours(returns, "full", 999)
    replicate = seconds / 999
    timing.show(f"stageboot, one full replicate (theta {theta:.3f})", replicate)
    studentized = ours(returns, "full", 999, studentize=True)[0] / 999
    timing.show("  studentized", studentized, replicate)
    seconds, theta = arch_loop(returns.to_numpy())
    timing.show(f"arch and SciPy, warm-started (theta {theta:.3f})", seconds, replicate)
    printed = timing.run_r("copula_garch.R", ["boot", "tseries"], PRICES, N, 100, 1)
    seconds, theta, *_ = printed or (None, np.nan)
    timing.show(f"R tsboot and tseries, warm-started (theta {theta:.3f})", seconds, replicate)


def scaling(returns):
    """The last 2,500 days repeated, so that only the size changes."""
    for n in (2500, 5000, 50_000):
        longer = {name: np.resize(returns[name], n + 1) for name in returns}
        for method, counts in (("full", (99, 999)), ("fast", (999, 9999))):
            for count in counts[: 1 if (n, method) == (50_000, "full") else 2]:
                timing.show(f"n = {n}, {count} {method} replicates", ours(longer, method, count)[0])


if __name__ == "__main__":
    warnings.simplefilter("ignore", sb.StagebootWarning)
    prices = sb.read_table(PRICES, columns=["sp500", "nasdaq"])
    recent = 100 * np.log(prices).diff().iloc[-N - 1 :]
    side_by_side(recent)
    scaling(recent)
