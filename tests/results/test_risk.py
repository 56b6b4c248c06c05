import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import stageboot as sb
from stageboot.models.margins.portfolio import Portfolio
from stageboot.results.fit import restored_fit

pytestmark = pytest.mark.filterwarnings("ignore::stageboot.errors.EstimationWarning")

HELD = {"sp500": 0.7, "nasdaq": -0.2}
GAUSSIAN = [
    sb.Dcc(lags=1),
    sb.CopulaGarch("gaussian", innovations="normal"),
    sb.CopulaGarch("gaussian", innovations="normal", dynamics="gas"),
]


def normal_losses(rows, tail):
    a, b = (share * rows[f"{name}.volatility"] for name, share in HELD.items())
    mean = sum(share * rows[f"{name}.mean"] for name, share in HELD.items())
    spread = np.sqrt(a * a + b * b + 2 * a * b * rows.filter(like="rho").iloc[:, 0])
    z = stats.norm.isf(tail)
    return np.column_stack([z * spread - mean, stats.norm.pdf(z) / tail * spread - mean])


@pytest.mark.parametrize("model", GAUSSIAN, ids=["dcc", "constant", "gas"])
def test_gaussian_risk_equals_its_closed_form_and_so_does_its_simulation(
    returns, model, monkeypatch
):
    fit = model.fit(returns[:1000])
    exact, past = normal_losses(fit.forecast(1), 0.05)[0], normal_losses(fit.paths(), 0.05)[:, 0]
    assert_allclose(fit.risk(HELD, 0.05), exact, rtol=1e-7)
    assert_allclose(fit.past_risk(HELD, 0.05)["value_at_risk"], past)
    boot = fit.bootstrap(replications=39)
    closed = boot.risk(HELD, 0.05)

    monkeypatch.setattr(Portfolio, "_is_normal", False)
    drawn = boot.risk(HELD, 0.05)
    assert (np.abs(drawn["estimate"] - exact) < 4 * drawn["simulation_error"]).all()
    lengths = [table["upper"] - table["lower"] for table in (drawn, closed)]
    assert_allclose(*lengths, rtol=0.1)
    assert (drawn["simulation_error"] < lengths[0] / 5).all()
    # The simulation gives a quantile to about 1%, and rows of like dependence share it.
    assert_allclose(fit.past_risk(HELD, 0.05)["value_at_risk"], past, rtol=0.08)


@pytest.mark.parametrize("share", [2.0, -1.0])
def test_one_series_has_the_quantile_and_tail_mean_of_its_t(returns, share):
    fit = sb.Garch(innovations="t").fit(returns["sp500"])
    (mean, volatility), nu = fit.forecast(1).loc[1], fit.params["sp500.nu"]
    loss = stats.t(nu, -share * mean, abs(share) * volatility * np.sqrt(1 - 2 / nu))
    expected = [loss.isf(0.01), loss.expect(lb=loss.isf(0.01), conditional=True)]
    assert_allclose(fit.risk({"sp500": share}), expected, rtol=1e-6)


def test_ten_days_equal_a_plain_simulation(returns):
    fit = sb.Garch("gjr", lags=1).fit(returns["nasdaq"][:1000])
    const, ar, omega, alpha, gamma, beta = fit.params
    y, h, total = returns["nasdaq"].iloc[999], fit.forecast(1).iloc[0, 1] ** 2, 0
    for z in np.random.default_rng(0).standard_normal((10, 400_000)):
        e = np.sqrt(h) * z
        y, h = const + ar * y + e, omega + (alpha + gamma * (e < 0)) * e * e + beta * h
        total += y
    limit = np.quantile(total, 0.01)
    assert_allclose(fit.risk(horizon=10), [-limit, -total[total < limit].mean()], rtol=0.015)


@pytest.mark.parametrize("family", ["clayton", "t", "gumbel", "frank"])
def test_simulated_risk_moves_smoothly_with_the_copula(returns, family):
    fit = sb.CopulaGarch(family).fit(returns[:600])
    params, found = fit.params.copy(), []
    for _ in range(3):
        params.iloc[-1] *= 1.001
        found.append(restored_fit(fit.model, fit.data, params.to_dict()).risk().iloc[1])
    assert abs(np.diff(found, 2)[0]) < 1e-4 * found[0]


def test_a_true_models_value_at_risk_is_exceeded_at_its_rate(returns):
    model = sb.CopulaGarch("clayton", dynamics="gas")
    fit = model.fit(
        model.simulate_from(model.fit(returns).params, 20_000, np.random.default_rng(1))
    )
    assert fit.past_risk(HELD, 0.05)["exceeded"].mean() == pytest.approx(0.05, abs=0.005)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"portfolio": {"dax": 1}}, "no series 'dax'"),
        ({"portfolio": {"sp500": 0}}, "not zero"),
        ({"tail": 0.99}, "less than 0.5"),
        ({"tail": [0.01, 0.05]}, "one probability"),
    ],
)
def test_a_bad_request_names_its_cause(returns, keys, message):
    with pytest.raises(sb.InputError, match=message):
        sb.Garch().fit(returns["sp500"][:300]).risk(**keys)
