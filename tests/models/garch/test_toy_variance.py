"""A variance from outside the package, with no omega, works through the margin's interface."""

import numpy as np
import pandas as pd
import pytest
from models.garch import plain_garch as plain
from scipy import stats
from toys.toy_variance import ToyVariance

import stageboot as sb
from stageboot.models.margins.registry import VARIANCES

TRUTH = {"y.const": 0.1, "y.ar1": 0.3, "y.level": 2.0, "y.share": 0.3}
OWN = {"y.const": 0.0, "y.level": 2.0, "y.share": 0.3}


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(VARIANCES, "toy", "toys.toy_variance:ToyVariance")


def with_toy(model):
    # The names that settings accept were read from the registry on import.
    return model.model_copy(update={"variance": "toy"})


def terms(e, level, share):
    return stats.norm.logpdf(e, 0, np.sqrt(level + share * np.r_[0, e[:-1] ** 2 - level]))


@pytest.mark.parametrize("joint", [False, True])
def test_a_weighted_fit_equals_scipy(joint):
    model, rng = with_toy(sb.Garch(lags=1, joint=joint)), np.random.default_rng(1)
    sample, weights = model.simulate_from(TRUTH, 1004, rng), rng.poisson(1.0, 1003).astype(float)
    x, y = plain.design(sample["y"], 1)
    if joint:
        best = plain.maximize(lambda p: terms(y - x @ p[:2], *p[2:]), weights, [*TRUTH.values()])
    else:
        mean = np.linalg.solve(x.T * weights @ x, x.T * weights @ y)
        best = np.r_[mean, plain.maximize(lambda p: terms(y - x @ mean, *p), weights, [2, 0.3])]
    fit = model.fit(sample, weights)
    np.testing.assert_allclose(fit.params[list(TRUTH)], best, rtol=1e-5, atol=1e-6)
    e, volatility = y - x @ best[:2], model.fitted_series(fit)["volatility"]["y"]
    np.testing.assert_allclose(stats.norm.logpdf(e, 0, volatility), terms(e, *best[2:]), rtol=1e-4)


def test_simulation_recovers_the_parameters_and_the_bootstrap_their_errors():
    model, rng = with_toy(sb.Garch(lags=1, innovations="t")), np.random.default_rng(2)
    truth = pd.Series(TRUTH | {"y.nu": 10.0})
    fit = model.fit(model.simulate_from(truth, 20_000, rng))
    assert ((fit.params - truth).abs() < 4 * fit.std_errors()).all()
    again = model.fit(model.simulate(fit, rng))
    assert ((again.params - fit.params).abs() < 4 * again.std_errors()).all()
    boot = fit.bootstrap(sb.MovingBlock(5), "full", 199, seed=3, progress=False)
    np.testing.assert_allclose(boot.std_errors()[truth.index], fit.std_errors(), rtol=0.25)


def test_the_simulated_forecast_is_the_expected_variance():
    fit = with_toy(sb.Garch()).estimate(
        {"y": np.random.default_rng(4).normal(size=99) * 3}, known=OWN
    )
    expected = 2 + 0.3 ** np.arange(1, 5) * (fit.data["y"][-1] ** 2 - 2)
    np.testing.assert_allclose(fit.forecast(4)["y.volatility"] ** 2, expected, rtol=0.01)


def test_a_later_stage_that_shares_a_coefficients_name_is_not_a_series(monkeypatch):
    renamed = dict(zip(("theta", "share"), ToyVariance.coefficients.values(), strict=True))
    monkeypatch.setattr(ToyVariance, "coefficients", renamed)
    monkeypatch.setattr(ToyVariance, "following", lambda p, s, e, z: p["theta"])
    monkeypatch.setattr(ToyVariance, "resting", lambda p: p["theta"])
    truth = {f"{series}.{name}": 0.5 for series in "xy" for name in ("const", *renamed)}
    model = with_toy(sb.CopulaGarch(lags=0, innovations="normal"))
    sample = model.simulate_from(truth | {"copula.theta": 2}, 10, np.random.default_rng(5))
    assert list(sample) == ["x", "y"]
