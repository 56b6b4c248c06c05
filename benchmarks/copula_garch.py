"""One copula-GARCH replicate on one core, beside the loops that people write in Python and R.

The peers resample rows, as their tools do; each of their replicates is the same seven fits.
"""

import warnings

import timing  # isort: skip
import numpy as np
from arch.bootstrap import MovingBlockBootstrap
from arch.univariate import arch_model
from scipy import optimize, special

import stageboot as sb

PRICES = timing.DATA / "sp500_nasdaq.csv"
N = 2500


def arch_margin(y, start):
    regressors = np.column_stack([np.ones(len(y) - 1), y[:-1]])
    residuals = y[1:] - regressors @ np.linalg.lstsq(regressors, y[1:])[0]
    model = arch_model(residuals, mean="Zero", rescale=False)
    fit = model.fit(starting_values=start, disp="off", show_warning=False)
    z = fit.std_resid

    def loss(nu):
        at_zero = special.gammaln((nu + 1) / 2) - special.gammaln(nu / 2) - np.log(nu - 2) / 2
        return (nu + 1) / 2 * np.log1p(z**2 / (nu - 2)).sum() - len(z) * at_zero

    nu = optimize.minimize_scalar(loss, bounds=(2.1, 200), method="bounded").x
    return fit.params.to_numpy(), np.log(special.stdtr(nu, z * np.sqrt(nu / (nu - 2))))


def scipy_clayton(a, b):
    def loss(theta):
        inner = np.log(np.exp(-theta * a) + np.exp(-theta * b) - 1)
        return -np.sum(np.log1p(theta) - (1 + theta) * (a + b) - (2 + 1 / theta) * inner)

    return optimize.minimize_scalar(loss, bounds=(0.01, 20), method="bounded").x


def arch_loop(returns):
    starts = [arch_margin(y, None)[0] for y in returns.T]

    def statistic(x):
        transforms = [arch_margin(y, start)[1] for y, start in zip(x.T, starts, strict=True)]
        return np.array([scipy_clayton(*transforms)])

    scheme = MovingBlockBootstrap(10, returns, seed=1)
    return timing.seconds_each(lambda: scheme.apply(statistic, 20), 20), statistic(returns)[0]


def ours(returns, method, replications):
    fit = sb.CopulaGarch().fit(returns)

    def work():
        fit.bootstrap(sb.MovingBlock(10), method, replications, seed=1, progress=False)

    return timing.seconds_each(work), fit.params["copula.theta"]


def side_by_side(returns):
    seconds, theta = ours(returns, "full", 999)
    replicate = seconds / 999
    timing.show(f"stageboot, one full replicate (theta {theta:.3f})", replicate)
    seconds, theta = arch_loop(returns.to_numpy())
    timing.show(f"arch and SciPy, warm-started (theta {theta:.3f})", seconds, replicate)
    printed = timing.run_r("copula_garch.R", ["boot", "tseries"], PRICES, N, 100)
    seconds, theta = printed or (None, np.nan)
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
