"""The example as one would write it with arch and SciPy: `python arch_loop.py FILE DRAWS CORES`."""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from arch.bootstrap import MovingBlockBootstrap
from arch.univariate import arch_model
from scipy import optimize, special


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


def statistic_for(returns):
    """The copula parameter as a function of a resample, warm-started from these returns."""
    starts = [arch_margin(y, None)[0] for y in returns.T]

    def statistic(x):
        transforms = [arch_margin(y, start)[1] for y, start in zip(x.T, starts, strict=True)]
        return np.array([scipy_clayton(*transforms)])

    return statistic


def draws(returns, count, seed):
    return MovingBlockBootstrap(20, returns, seed=seed).apply(statistic_for(returns), count)


if __name__ == "__main__":
    count, cores = map(int, sys.argv[2:])
    returns = 100 * np.diff(np.log(pd.read_csv(sys.argv[1])[["sp500", "nasdaq"]]), axis=0)
    with ProcessPoolExecutor(cores) as pool:
        parts = pool.map(partial(draws, returns, -(-count // cores)), range(cores))
    print(np.quantile(np.vstack(list(parts)), [0.025, 0.975]))
