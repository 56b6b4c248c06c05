"""The samples of the coverage study. Each function takes a generator and a number of rows."""

import math

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from stageboot.arrays import Floats
from stageboot.models.dependence.copulas.model import CopulaGarch
from stageboot.models.dependence.dcc.model import Dcc
from stageboot.models.margins.model import Garch
from stageboot.models.moments.acd.moments import simulate_series

Columns = dict[str, Floats]

MARGIN = {"const": 0.0, "omega": 0.02, "alpha": 0.08, "beta": 0.9}
_BURN_IN = 500


def autoregression(rng: Generator, n: int, rho: float) -> Floats:
    """A stationary Gaussian AR(1) of unit variance."""
    shocks = rng.standard_normal(n)
    shocks[1:] *= math.sqrt(1 - rho**2)
    return lfilter([1], [1, -rho], shocks)


def dcc(rng: Generator, n: int, a: float, b: float) -> Columns:
    target = {"target.x.x": 1.0, "target.x.y": 0.45, "target.y.y": 1.0}
    return Dcc().simulate_from({**_margins(), **target, "dcc.a": a, "dcc.b": b}, n, rng)


def wandering_correlation(rng: Generator, n: int, swing: float) -> Columns:
    """GARCH margins whose normal innovations have the correlation tanh(0.8 + swing * an AR(1))."""
    rho = np.tanh(0.8 + swing * autoregression(rng, _BURN_IN + n, 0.99))
    first, other = rng.standard_normal((2, _BURN_IN + n))
    return {"x": _garch(first), "y": _garch(rho * first + np.sqrt(1 - rho**2) * other)}


def t_copula(rng: Generator, n: int) -> Columns:
    params = {**_margins(nu=7.0), "copula.rho": 0.6, "copula.nu": 6.0}
    return CopulaGarch(copula="t", lags=0).simulate_from(params, n, rng)


def clayton(rng: Generator, n: int) -> Columns:
    return CopulaGarch(lags=0).simulate_from({**_margins(nu=7.0), "copula.theta": 2.0}, n, rng)


def with_regressors(rng: Generator, n: int) -> Columns:
    """An ARMA(1,1) mean with x, and a GARCH variance with z."""
    model = Garch(lags=1, ma=1, regressors="x", variance_regressors="z")
    given = {"x": autoregression(rng, n, 0.5), "z": np.exp(autoregression(rng, n, 0.9))}
    params = _margins("y", ar1=0.5, ma1=0.3, x=0.4, omega=0.1, beta=0.7) | {"y.variance.z": 0.1}
    return model.simulate_from(params, n, rng, regressors=given)


def garch_t(rng: Generator, n: int) -> Columns:
    return Garch(innovations="t").simulate_from(_margins("y", nu=7.0), n, rng)


def gjr(rng: Generator, n: int, alpha: float) -> Columns:
    params = _margins("y", alpha=alpha, gamma=0.16, beta=0.89)
    return Garch(variance="gjr").simulate_from(params, n, rng)


def stochastic_volatility(rng: Generator, n: int) -> Columns:
    return {"y": np.exp(0.4 * autoregression(rng, n, 0.98)) * rng.standard_normal(n)}


def drifting_mean(rng: Generator, n: int, swing: float) -> Columns:
    """Noise with heavy tails, about a mean that moves slowly."""
    return {"y": swing * autoregression(rng, n, 0.98) + rng.standard_t(5, n)}


def regression(rng: Generator, n: int, rho: float) -> Columns:
    x = autoregression(rng, n, rho)
    return {"y": 0.5 * x + autoregression(rng, n, rho), "x": x}


def overlapping_returns(rng: Generator, n: int) -> Columns:
    """Sums of twelve returns, which a persistent regressor does not predict."""
    returns = rng.standard_normal(n + 11)
    return {"y": np.convolve(returns, np.ones(12), "valid"), "x": autoregression(rng, n, 0.97)}


def probit(rng: Generator, n: int, rho: float) -> Columns:
    columns = regression(rng, n, rho)
    return {**columns, "y": np.heaviside(columns["y"], 0)}


def factor_returns(rng: Generator, n: int, mispricing: float) -> Columns:
    """Six assets on a factor whose variance clusters. With `mispricing`, no premium fits all."""
    factor = 0.2 + _garch(rng.standard_normal(_BURN_IN + n))
    loadings = zip("abcdef", np.linspace(0.5, 1.5, 6), (1, -1, 0, 1, -1, 1), strict=True)
    assets = {
        name: mispricing * sign + beta * factor + 0.7 * rng.standard_normal(n)
        for name, beta, sign in loadings
    }
    return {**assets, "factor": factor}


def expectations(rng: Generator, n: int, rho: float) -> Columns:
    """y follows the part of x that z predicts."""
    z, surprise, error = (autoregression(rng, n, rho) for _ in range(3))
    return {"y": 0.5 * z + error, "x": z + surprise, "z": z}


def instrumented(rng: Generator, n: int, rho: float) -> Columns:
    """x shares a shock with y, and has two strong instruments."""
    z, w, shared, error = (autoregression(rng, n, rho) for _ in range(4))
    x = z + w + shared
    return {"y": 0.5 * x + 0.6 * shared + 0.8 * error, "x": x, "z": z, "w": w}


def durations(rng: Generator, n: int) -> Columns:
    return {"x": simulate_series((0.1, 0.15, 0.75), n, rng)}


def latent_durations(rng: Generator, n: int) -> Columns:
    """Their mean has shocks of its own, which an ACD model leaves out."""
    return {"x": np.exp(0.4 * autoregression(rng, n, 0.95)) * rng.gamma(4, 0.25, n)}


def _margins(names: str = "xy", **changes: float) -> dict[str, float]:
    return {f"{name}.{key}": value for name in names for key, value in (MARGIN | changes).items()}


def _garch(innovations: Floats) -> Floats:
    """The returns of MARGIN, after the burn-in."""
    variance, variances = 1.0, []
    for growth in (MARGIN["alpha"] * innovations**2 + MARGIN["beta"]).tolist():
        variances.append(variance)
        variance = MARGIN["omega"] + growth * variance
    return (np.sqrt(variances) * innovations)[_BURN_IN:]
