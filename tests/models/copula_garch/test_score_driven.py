import numpy as np
import pandas as pd
import pytest
from models.garch import plain_recursions as plain
from models.stage_checks import check_derivatives, check_replicates, some_weights
from numpy.testing import assert_allclose

import stageboot as sb
from stageboot.estimation.stage import FIT
from stageboot.models.dependence.copulas.families import DYNAMICS

MARGIN = {"const": 0.0, "omega": 0.05, "alpha": 0.1, "beta": 0.85}


def fitted(family, rows, weights=None):
    model = sb.CopulaGarch(family, dynamics="gas", lags=0, innovations="normal")
    own = {"level": 0.8, "alpha": 0.15, "beta": 0.9} | ({"nu": 6} if family == "t" else {})
    truth = {f"{series}.{name}": MARGIN[name] for series in "xy" for name in MARGIN}
    truth |= {f"copula.{name}": value for name, value in own.items()}
    sample = model.simulate_from(truth, rows, np.random.default_rng(5))
    return model.fit(sample, weights), pd.Series(truth)


@pytest.mark.parametrize(
    ("family", "values", "loglik", "last"),
    [
        ("gaussian", [3.228804, 0.052152, 0.98669], 4942.526769, 0.946421),
        ("t", [3.270062, 0.066935, 0.987251, 7.641576], 5017.614543, 0.946123),
    ],
)
def test_the_reference_values(returns, family, values, loglik, last):
    fit = sb.CopulaGarch(family, dynamics="gas").fit(returns)
    found = [*fit.params[12:], fit.objectives["copula"], fit.paths()["copula.rho"].iloc[-1]]
    assert_allclose(found, [*values, loglik, last], atol=1e-4, rtol=0)


@pytest.mark.parametrize("family", DYNAMICS["gas"])
def test_a_weighted_fit_is_the_maximum_of_the_plain_likelihood(family):
    weights = some_weights(700)
    fit = fitted(family, 700, weights)[0]
    paths, point = fit.paths(), fit.params.to_numpy()[8:]
    u, v = paths["x.transform"], paths["y.transform"]
    terms, parameter = plain.score_driven(family, u, v, *point)
    name = "copula.rho" if family in ("gaussian", "t") else "copula.theta"
    assert_allclose([*paths[name], fit.forecast(1).loc[1, name]], parameter, rtol=1e-8)
    assert fit.objectives["copula"] == pytest.approx(terms @ weights, abs=1e-6)
    steps = np.full(len(point), 1e-6)
    gap = plain.newton_gap(lambda p: plain.score_driven(family, u, v, *p)[0], weights, point, steps)
    assert gap < 1e-6


@pytest.mark.parametrize("family", DYNAMICS["gas"])
def test_simulation_recovers_the_parameters(family):
    fit, truth = fitted(family, 20_000)
    assert ((fit.params - truth).abs() < 4 * fit.std_errors()).all()


@pytest.mark.parametrize("family", ["t", "clayton", "gumbel"])
def test_derivatives_and_replicates(family):
    fit = fitted(family, 1500)[0]
    check_derivatives(fit, 1e-4)
    check_replicates(fit, count=11)


def test_recentring_moves_the_maximum_as_it_does_in_any_stage():
    fit = fitted("t", 1500)[0]
    stage, one, weights = fit.problem.stages[-1], fit.solved["copula"], np.ones((1, fit.n))
    drift = np.array([0.5, -3.0, 2.0, 0.1])
    found, _ = stage.solve(one.params, one.inputs, weights, FIT, drift)
    assert_allclose(stage.gradient(found, one.inputs, weights)[0], drift, atol=1e-6)


def test_three_series_are_sent_to_the_dcc(returns):
    data = returns[:300].assign(third=returns["sp500"].to_numpy()[300:600])
    with pytest.raises(sb.InputError, match=r"for two series.*'dcc'"):
        sb.CopulaGarch("t", dynamics="gas").fit(data)
