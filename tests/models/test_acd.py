from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from stageboot import Acd, InputError
from stageboot.models.moments.acd.moments import simulate_series
from stageboot.studies.registry import published_file

POINTS = {(1, 0): [1.2, 0.3], (1, 1): [1.2, 0.3, 0.45]}


def series(n, seed=0, params=(1.5, 0.25, 0.25)):
    return simulate_series(params, n, np.random.default_rng(seed))


def plain_moments(x, omega, beta1, beta2=None):
    decay = beta2 or 0.0
    m, slopes, rows = x.mean(), np.zeros(3), []
    for before, value in pairwise(x):
        slopes = np.array([1, before, m]) + decay * slopes
        m = omega + beta1 * before + decay * m
        scores = (value - m) / m**2 * slopes[: 2 if beta2 is None else 3]
        rows.append([*scores, value - omega / (1 - beta1 - decay)])
    return np.array(rows).T


@pytest.mark.parametrize("order", POINTS)
@pytest.mark.parametrize("n", [25, 61])
def test_moments_and_derivatives_equal_a_plain_loop(order, n):
    x, theta = series(n), np.array(POINTS[order])
    moments = Acd(order).bind({"x": x})
    values = plain_moments(x, *theta)
    moves = 1e-6 * np.eye(len(theta))
    slopes = [(plain_moments(x, *theta + h) - plain_moments(x, *theta - h)) / 2e-6 for h in moves]
    assert_allclose(moments.values(theta[None])[0], values, rtol=1e-11)
    assert_allclose(moments.jacobian(theta[None])[0], slopes, rtol=1e-6, atol=1e-8)
    weights = np.random.default_rng(1).normal(1, 1, (2, n - 1))
    sums, jacobian = moments.totals(np.array([theta, theta]), weights)
    assert_allclose(sums, weights @ values.T, rtol=1e-10)
    assert_allclose(jacobian, np.einsum("pqt,bt->bpq", slopes, weights), rtol=1e-6)


def test_moments_are_undefined_without_a_mean():
    moments = Acd().bind({"x": series(40)})
    assert np.isnan(moments.values(np.array([[1.0, 0.5, 0.5], [1.0, 0.7, 0.6]]))).all()


@pytest.mark.parametrize(("order", "estimator"), [((1, 0), "two_step"), ((1, 1), "et")])
def test_a_long_sample_recovers_the_parameters(order, estimator):
    truth = POINTS[order]
    fit = Acd(order, estimator=estimator).fit({"x": series(20_000, params=truth)})
    assert (abs(fit.params - truth) < 3 * fit.std_errors()).all()
    assert fit.std_errors()["beta1"] < 0.015


def test_the_units_of_the_series_move_omega_alone():
    x, model = series(400), Acd(estimator="et")
    small, large = model.fit({"x": x}), model.fit({"x": 1e9 * x})
    assert_allclose(large.params / [1e9, 1, 1], small.params, rtol=1e-5)


def test_simulation_has_the_fitted_mean_and_dynamics():
    model = Acd()
    fit = model.fit(pd.Series(series(20_000, params=POINTS[1, 1]), name="volume"))
    sample = model.simulate(fit, np.random.default_rng(1))
    assert len(sample["volume"]) == 20_000
    assert (abs(model.fit(sample).params - fit.params) < 3 * fit.std_errors()).all()


def test_the_estimates_of_la_vecchia_moor_and_scaillet(third_party):
    volumes = pd.read_csv(third_party / "stock_volumes.csv", parse_dates=["date"])
    published = pd.read_csv(published_file("lms")).query("table == 5 and method == 'ET'")
    model = Acd(estimator="et", smoothing={"kernel": "qs", "bandwidth": 3})
    ours = {
        f"ticker={ticker} year={year}": model.estimate({"x": rows["volume"] / 1e6}).params
        for (ticker, year), rows in volumes.groupby(["ticker", volumes["date"].dt.year])
    }
    found = [ours[cell.design][cell.metric] for cell in published.itertuples()]
    assert len(found) == 30
    assert_allclose(found, published["value"], atol=0.03, rtol=0)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"a": np.arange(30.0), "b": np.arange(30.0)}, "one series, but the data have 2 columns"),
        ({"x": np.arange(30.0) - 1}, "is -1 at row 0, but Acd is for durations or volumes"),
        ({"x": np.full(30, 2.0)}, "constant at 2"),
        ({"x": np.arange(5.0)}, "too few rows"),
    ],
)
def test_unusable_data_are_refused(data, message):
    with pytest.raises(InputError, match=message):
        Acd().fit(data)


@pytest.mark.parametrize("order", [(2, 1), (0, 1), 1, "1,1"])
def test_other_orders_are_refused(order):
    with pytest.raises(InputError, match=r"order: should be \(1, 0\) or \(1, 1\)"):
        Acd(order)
