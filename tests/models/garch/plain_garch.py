"""What the compiled margins must equal, in plain NumPy and SciPy."""

import numpy as np
from scipy import optimize, signal, special, stats


def design(values, lags):
    n = len(values) - lags
    lagged = [values[lags - lag : lags - lag + n] for lag in range(1, lags + 1)]
    return np.column_stack([np.ones(n), *lagged]), values[lags:]


def variances(e, omega, alpha, gamma=0.0, beta=0.0):
    presample = np.mean(e**2)
    news = np.r_[(alpha + gamma / 2) * presample, ((alpha + gamma * (e < 0)) * e**2)[:-1]]
    return signal.lfilter([1], [1, -beta], omega + news, zi=[beta * presample])[0]


def quasi_terms(e, *coefficients, **named):
    h = variances(e, *coefficients, **named)
    return -0.5 * (np.log(2 * np.pi * h) + e**2 / h)


def _unskewed(z, nu, skew):
    c = np.exp(special.gammaln((nu + 1) / 2) - special.gammaln(nu / 2)) / np.sqrt(np.pi * (nu - 2))
    a = 4 * skew * c * (nu - 2) / (nu - 1)
    b = np.sqrt(1 + 3 * skew**2 - a**2)
    y = b * z + a
    return y / (1 + np.where(y < 0, -skew, skew)), b, c


def shape_terms(z, nu, skew=0.0):
    """The log density of Hansen's skewed t."""
    y, b, c = _unskewed(z, nu, skew)
    return np.log(b * c) - (nu + 1) / 2 * np.log1p(y**2 / (nu - 2))


def shape_cdf(z, nu, skew=0.0):
    y = _unskewed(z, nu, skew)[0] * np.sqrt(nu / (nu - 2))
    return np.where(y < 0, (1 - skew) * stats.t.cdf(y, nu), 1 - (1 + skew) * stats.t.sf(y, nu))


def maximize(terms, weights, start):
    with np.errstate(invalid="ignore"):
        found = optimize.minimize(
            lambda x: np.nan_to_num(-weights @ terms(x), nan=np.inf),
            start,
            method="Nelder-Mead",
            options={"xatol": 1e-8, "fatol": 1e-10, "maxfev": 20_000, "adaptive": len(start) > 3},
        )
    assert found.success
    return found.x


def fit_margin(values, weights):
    """AR(1)-GARCH(1,1)-t in three steps: the six estimates, and the probability transforms."""
    x, y = design(values, 1)
    mean = np.linalg.solve(x.T * weights @ x, x.T * weights @ y)
    e = y - x @ mean
    garch = maximize(lambda p: quasi_terms(e, p[0], p[1], beta=p[2]), weights, [0.05, 0.1, 0.8])
    z = e / np.sqrt(variances(e, garch[0], garch[1], beta=garch[2]))
    nu = maximize(lambda p: shape_terms(z, *p), weights, [6.0])
    return np.r_[mean, garch, nu], shape_cdf(z, *nu)


def differences(function, x, relative=1e-4):
    """Fourth-order central differences, with the parameters on the first axis."""
    slopes = []
    for step in np.diag(relative * np.maximum(np.abs(x), 0.1)):
        near, far = (function(x + k * step) - function(x - k * step) for k in (1, 2))
        slopes.append((8 * near - far) / (12 * step.sum()))
    return np.array(slopes)


def assert_derivatives(stage, inputs, params, weights, terms):
    """A stage's value, scores, gradient and Hessian follow from the contributions `terms`."""

    def at(x, scores=False):
        return stage.derivatives(x[None], inputs, weights[None], scores=scores)

    def assert_close(found, expected):
        np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-8 * np.abs(expected).max())

    params = np.array(params, dtype=float)
    found, slopes = at(params), differences(terms, params)
    np.testing.assert_allclose(found.value[0], weights @ terms(params), rtol=1e-10, atol=1e-10)
    assert_close(at(params, scores=True).scores[0], slopes)
    assert_close(found.gradient[0], slopes @ weights)
    assert_close(found.hessian[0], differences(lambda x: at(x).gradient[0], params))
