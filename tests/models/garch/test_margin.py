import pickle
import subprocess
import sys

import numpy as np
import pytest
from models.garch import plain_garch as plain

import stageboot as sb


@pytest.mark.parametrize(
    ("lags", "variance", "shape", "joint", "own"),
    [
        (0, "arch", "normal", True, {"omega": 0.5, "alpha": 0.4}),
        (1, "garch", "t", False, {"omega": 0.05, "alpha": 0.1, "beta": 0.85}),
        (2, "gjr", "normal", False, {"omega": 0.05, "alpha": 0.04, "gamma": 0.1, "beta": 0.85}),
        (1, "gjr", "t", True, {"omega": 0.05, "alpha": 0.04, "gamma": 0.1, "beta": 0.85}),
    ],
)
def test_forecasts_of_a_batch_equal_their_formulas(lags, variance, shape, joint, own):
    values = np.r_[np.random.default_rng(1).standard_normal(202), -1.5]
    model = sb.Garch(variance, lags=lags, innovations=shape, joint=joint)
    point = [*[0.1, 0.5, -0.2][: lags + 1], *own.values(), *[6.0] * (shape == "t")]
    batch, problem = np.outer([1, 0.9], point), model.problem({"y": values})
    found = problem.forecasts(problem.at(batch), 5)
    x, y = plain.design(values, lags)

    for params, means, variances in zip(
        batch, found["y.mean"], found["y.volatility"] ** 2, strict=True
    ):
        path, of_mean = list(values), params[: lags + 1]
        for _ in range(5):
            path.append(of_mean @ [1, *path[::-1][:lags]])
        np.testing.assert_allclose(means, path[-5:], rtol=1e-12)

        named, e = dict(zip(own, params[lags + 1 :], strict=False)), y - x @ of_mean
        omega, alpha, gamma, beta = (named.get(k, 0) for k in ("omega", "alpha", "gamma", "beta"))
        h = plain.variances(e, **named)[-1]
        first = omega + (alpha + gamma * (e[-1] < 0)) * e[-1] ** 2 + beta * h
        persistence = alpha + gamma / 2 + beta
        level = omega / (1 - persistence)
        expected = level + persistence ** np.arange(5) * (first - level)
        np.testing.assert_allclose(variances, expected, rtol=1e-12)


@pytest.mark.parametrize("model", [sb.Garch("gjr"), sb.CopulaGarch("t"), sb.Dcc(lags=1)])
def test_models_pickle(model):
    assert pickle.loads(pickle.dumps(model)) == model


def test_settings_are_checked_without_the_heavy_libraries():
    code = (
        "import sys, stageboot as sb; sb.Garch('gjr'), sb.CopulaGarch('t'), sb.Dcc(); "
        "print(*{'numba', 'pandas', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
