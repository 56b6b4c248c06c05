import numpy as np
import pytest
from models.stage_checks import check_derivatives, check_replicates, some_weights, t_ratios
from numpy.testing import assert_allclose

import stageboot as sb
from stageboot.inference.options import Options


def test_is_the_weighted_mean(returns):
    weights = some_weights(len(returns))
    fit = sb.Mean().fit(returns, weights)
    assert fit.names == ("sp500.mean", "nasdaq.mean")
    assert_allclose(fit.params, np.average(returns, axis=0, weights=weights), rtol=1e-12)
    fit = sb.Mean().fit(returns)
    assert_allclose(fit.naive_std_errors(), returns.std(ddof=0) / np.sqrt(fit.n))
    assert_allclose(t_ratios(sb.Mean().fit(returns * [1e-8, 1e8])), t_ratios(fit))
    check_derivatives(fit)
    check_replicates(fit, studentize=True)


@pytest.mark.parametrize("form", ["general", "zero_mean"])
def test_draws_are_the_statistic_of_parente_and_smith(form):
    """Equation (2.1) of each form, with k2 S as the sum of the squared kernel weights."""
    n, bandwidth = 60, 4.0
    x = 1 + np.random.default_rng(0).standard_normal(n)
    lags = np.arange(n)[:, None] - np.arange(n)
    kernel = np.maximum(1 - np.abs(lags) / bandwidth, 0)
    resampled = x - x.mean() if form == "general" else x
    transformed = kernel @ resampled / np.linalg.norm(kernel[n // 2])

    scheme = sb.KernelBlock("triangular", bandwidth, units=n)
    replicator = (
        sb.Mean(form).fit({"x": x}).replicator(scheme, Options(method="fast", recentre=True))
    )
    drawn = replicator.resampler.draw(1, np.arange(20)).starts
    statistic = transformed[drawn].mean(axis=1) - transformed.mean()
    assert_allclose(replicator.run(1, 0, 20).values[:, 0] - x.mean(), statistic, atol=1e-13)


@pytest.mark.parametrize("method", ["full", "k_step", "second_stage_fast"])
def test_the_zero_mean_form_refuses_to_reestimate(returns, method):
    with pytest.raises(sb.InputError, match="without centring"):
        sb.Mean("zero_mean").fit(returns).bootstrap(method=method)


@pytest.mark.parametrize(
    ("data", "message"),
    [({}, "no columns"), ({"x": [1.0, 2.0]}, "too few rows"), ({"x": [1.0] * 9}, "constant")],
)
def test_bad_data(data, message):
    with pytest.raises(sb.InputError, match=message):
        sb.Mean().fit(data)
