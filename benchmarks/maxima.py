"""How often a fit comes within 0.1 of the best maximum that SciPy finds from many starts."""

import math
from functools import lru_cache

import timing  # isort: skip  # noqa: F401
import numba
import numpy as np
from scipy import optimize, special, stats

import stageboot as sb

SAMPLES, ROWS, STARTS = 100, 1000, 5


@numba.njit(error_model="numpy")
def egarch_loss(point, y):
    const, omega, alpha, gamma, beta = point
    log_h, total = omega + beta * math.log(np.mean((y - const) ** 2)), 0.0
    for value in y:
        z = (value - const) * math.exp(-log_h / 2)
        total += math.log(2 * math.pi) + log_h + z * z
        log_h = omega + alpha * (abs(z) - math.sqrt(2 / math.pi)) + gamma * z + beta * log_h
    return total / 2 if math.isfinite(total) else 1e9


@numba.njit(error_model="numpy")
def joint_loglik(level, alpha, beta, nu, first, second):
    f, total = level, 0.0
    for t in range(len(first)):
        rho, x, y = math.tanh(f / 2), first[t], second[t]
        q = (x * x + y * y - 2 * rho * x * y) / (1 - rho**2)
        total -= math.log(2 * math.pi * math.sqrt(1 - rho**2)) + (nu + 2) / 2 * math.log1p(q / nu)
        information = ((nu + 2) * (1 + rho**2) - 2 * rho**2) / (nu + 4)
        score = (rho + (nu + 2) / (nu + q) * (x * y - rho * q)) / math.sqrt(information)
        f = level + beta * (f - level) + alpha * score
    return total if math.isfinite(total) else -1e9


def egarch(rng):
    truth = {"y.const": 0.03, "y.omega": 0.0, "y.alpha": 0.15, "y.gamma": -0.08, "y.beta": 0.96}
    sample = sb.Garch("egarch").simulate_from(truth, ROWS, rng)
    bounds = [(None, None), (None, None), (0, None), (None, None), (0, 1)]
    starts = rng.uniform(
        [-0.05, -0.02, 0.02, -0.15, 0.5], [0.05, 0.02, 0.4, 0.1, 0.995], (STARTS, 5)
    )
    found = (
        optimize.minimize(egarch_loss, start, (sample["y"],), "Nelder-Mead", bounds=bounds).fun
        for start in starts
    )
    return sb.Garch("egarch").estimate(sample).loglik + min(found)


def score_driven_t(rng):
    model = sb.CopulaGarch("t", dynamics="gas", lags=0, innovations="normal")
    margin = {"const": 0.0, "omega": 0.05, "alpha": 0.1, "beta": 0.85}
    truth = {f"{series}.{name}": margin[name] for series in "xy" for name in margin}
    truth |= {"copula.level": 1.2, "copula.alpha": 0.06, "copula.beta": 0.97, "copula.nu": 7}
    fit = model.estimate(model.simulate_from(truth, ROWS, rng))
    transforms = fit.paths(["x.transform", "y.transform"]).to_numpy().T.copy()

    @lru_cache(4)
    def margins(nu):
        quantiles = special.stdtrit(nu, transforms)
        return quantiles, stats.t.logpdf(quantiles, nu).sum()

    def loss(point):
        quantiles, alone = margins(nu := 1 / point[3])
        return alone - joint_loglik(*point[:3], nu, *quantiles)

    bounds = [(-10, 10), (0, 2), (0, 1 - 1e-6), (1 / 200, 1 / 2.1)]
    starts = rng.uniform([0.5, 0.01, 0.3, 0.05], [2, 0.2, 0.995, 0.25], (STARTS, 4))
    found = (optimize.minimize(loss, start, method="SLSQP", bounds=bounds).fun for start in starts)
    return fit.objectives["copula"] + min(found)


if __name__ == "__main__":
    for design in (egarch, score_driven_t):
        gains = np.array([design(np.random.default_rng(seed)) for seed in range(SAMPLES)])
        print(
            f"{design.__name__}: within 0.1 in {np.sum(gains > -0.1)} of {SAMPLES}; ours less "
            f"SciPy's is from {gains.min():.4f} to {gains.max():.4f}, median {np.median(gains):.1e}"
        )
