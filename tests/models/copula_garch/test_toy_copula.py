"""A copula from outside the package works on the built-in margins."""

import numpy as np
import pandas as pd
import pytest
from models.garch import plain_garch as plain

import stageboot as sb
from stageboot.models.dependence.copulas.families import FAMILIES

MARGIN = {"const": 0.0, "ar1": 0.1, "omega": 0.05, "alpha": 0.1, "beta": 0.85, "nu": 7.0}
TRUTH = {f"{s}.{name}": x for s in "xy" for name, x in MARGIN.items()} | {"copula.theta": 8.0}


@pytest.fixture
def model(monkeypatch):
    monkeypatch.setitem(FAMILIES, "toy", "toys.toy_copula:ToyCopula")
    # The names that settings accept were read from the registry on import.
    return sb.CopulaGarch().model_copy(update={"copula": "toy"})


def test_a_weighted_fit_equals_scipy(model):
    rng = np.random.default_rng(1)
    weights = rng.poisson(1.0, 1003).astype(float)
    fit = model.fit(model.simulate_from(TRUTH, 1004, rng), weights)
    u, v = model.fitted_series(fit)["transform"].values()

    def terms(params):
        (theta,) = params
        below = (1 + (theta - 1) * (u + v)) ** 2 - 4 * u * v * theta * (theta - 1)
        return np.log(theta * (1 + (theta - 1) * (u + v - 2 * u * v)) / below**1.5)

    best = plain.maximize(terms, weights, [8.0])
    np.testing.assert_allclose(fit.params["copula.theta"], best[0], rtol=1e-5)


def test_simulation_recovers_the_parameters_and_the_bootstrap_their_errors(model):
    rng = np.random.default_rng(2)
    fit = model.fit(model.simulate_from(TRUTH, 20_000, rng))
    assert ((fit.params - pd.Series(TRUTH)).abs() < 4 * fit.std_errors()).all()
    again = model.fit(model.simulate(fit, rng))
    assert ((again.params - fit.params).abs() < 4 * again.std_errors()).all()
    boot = fit.bootstrap(sb.MovingBlock(5), "full", 199, seed=3, progress=False)
    errors = boot.std_errors()["copula.theta"], fit.std_errors()["copula.theta"]
    np.testing.assert_allclose(*errors, rtol=0.25)
