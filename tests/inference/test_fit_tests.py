"""Wald and LM tests on a fit, without a bootstrap."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import stageboot as sb

BOTH = {"h": {"restrictions": ["x = 0", "w = 0"], "statistics": ["wald", "lm"]}}


def sample(seed, n=500):
    x, w, e = lfilter([1], [1, -0.4], np.random.default_rng(seed).normal(size=(3, n)))
    return {"y": 1 + e, "x": x, "w": w + x}


def test_they_equal_plain_numpy():
    data = sample(0)
    y, x = data["y"], np.column_stack([np.ones(500), data["x"], data["w"]])
    lags = np.maximum(1 - np.abs(np.subtract.outer(*[np.arange(500)] * 2)) / 6, 0)
    effect, expected = np.linalg.inv(x.T @ x)[1:] @ x.T, []
    for residuals in (y - x @ np.linalg.lstsq(x, y)[0], y - y.mean()):
        terms = effect * residuals
        terms -= terms.mean(axis=1, keepdims=True)
        expected.append(effect @ y @ np.linalg.solve(terms @ lags @ terms.T, effect @ y))
    found = sb.Ols("y ~ x + w").fit(data).tests(BOTH, bandwidth=6.0)
    assert_allclose(found["statistic"], expected, rtol=1e-6)
    assert found["df"].to_dict() == {"h:wald": 2, "h:lm": 2}


def test_their_size():
    model = sb.Logit("I(y > 1) ~ x + w")
    p_values = np.array(
        [model.estimate(sample(seed)).tests(BOTH)["p_value"] for seed in range(300)]
    )
    assert_allclose((p_values < 0.1).mean(axis=0), 0.1, atol=3 * (0.09 / 300) ** 0.5)


def test_across_stages_the_wald_test_is_the_squared_t(returns):
    fit, gap = sb.CopulaGarch().estimate(returns), "sp500.beta - nasdaq.beta"
    found = fit.tests("sp500.beta = nasdaq.beta").iloc[0]
    t = (fit.params["sp500.beta"] - fit.params["nasdaq.beta"]) / fit.std_errors(of=gap).iloc[0]
    assert found["statistic"] == pytest.approx(t**2)
    assert found["robust_p_value"] >= found["p_value"]
    assert fit.tests().empty


def test_what_does_not_apply_is_refused():
    data = sample(0)
    with pytest.raises(sb.InputError, match="only a moment model can use the statistic 'lr'"):
        sb.Ols("y ~ x").fit(data).tests({"h": {"restrictions": "x = 0", "statistics": "lr"}})
    with pytest.raises(sb.InputError, match="own long-run variance"):
        sb.LinearIv("y ~ x").fit(data).tests("x = 0", bandwidth=3.0)
