import numpy as np
import pandas as pd
import pytest
from models.garch import plain_garch as plain

import stageboot as sb
from stageboot.estimation.stage import REPLICATE
from stageboot.models.dependence.copulas.families import FAMILIES

# From two separate programs that agree: Nelder-Mead on SciPy, and a compiled Newton search.
ESTIMATES = {
    "sp500.const": 0.014903,
    "sp500.ar1": -0.070091,
    "sp500.omega": 0.016992,
    "sp500.alpha": 0.098628,
    "sp500.beta": 0.88897,
    "sp500.nu": 6.879358,
    "nasdaq.const": 0.022138,
    "nasdaq.ar1": -0.029662,
    "nasdaq.omega": 0.018666,
    "nasdaq.alpha": 0.083405,
    "nasdaq.beta": 0.908081,
    "nasdaq.nu": 9.492432,
    "copula.theta": 3.511801,
}
SANDWICH = {1: 0.09295, 5: 0.09836, 10: 0.10618, 30: 0.13485, 100: 0.18605}

RICH = {"variance": "gjr", "innovations": "skewed_t"}
MARGIN = {"const": 0.05, "ar1": 0.1, "omega": 0.05, "alpha": 0.08, "beta": 0.85}


def truth(series, copula, **margin):
    own = {f"{name}.{key}": x for name in series for key, x in {**MARGIN, **margin}.items()}
    return own | {f"copula.{key}": x for key, x in copula.items()}


@pytest.fixture(scope="module")
def recent(returns):
    return returns[-1500:]


def test_estimates_and_errors_match_the_reference(returns):
    fit = sb.CopulaGarch().fit(returns)
    assert list(fit.params.index) == list(ESTIMATES)
    np.testing.assert_allclose(fit.params, list(ESTIMATES.values()), rtol=0, atol=1e-4)
    assert fit.naive_std_errors()["copula.theta"] == pytest.approx(0.0593, abs=5e-5)
    for bandwidth, expected in SANDWICH.items():
        errors = fit.std_errors(kernel="bartlett", bandwidth=bandwidth)
        assert errors["copula.theta"] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("shift", [0.0, -0.1], ids=["counts", "some negative"])
def test_weighted_fit_equals_scipy(recent, shift):
    weights = np.random.default_rng(1).poisson(1.0, len(recent) - 1) + shift
    (first, u), (second, v) = (plain.fit_margin(recent[c].to_numpy(), weights) for c in recent)

    def clayton(theta):
        joint = (2 + 1 / theta) * np.log(u**-theta + v**-theta - 1)
        return np.log1p(theta) - (1 + theta) * np.log(u * v) - joint

    theta = plain.maximize(clayton, weights, [1.0])
    fit = sb.CopulaGarch().fit(recent, weights)
    np.testing.assert_allclose(fit.params, np.r_[first, second, theta], rtol=1e-5)
    transforms = fit.model.fitted_series(fit)["transform"]
    np.testing.assert_allclose([transforms["sp500"], transforms["nasdaq"]], [u, v], atol=1e-6)


@pytest.mark.parametrize("scales", [[1e-4, 1e4], [1e4, 1e-2]])
@pytest.mark.parametrize("model", [sb.CopulaGarch(), sb.CopulaGarch("t", **RICH)])
def test_units_do_not_matter(model, scales, recent):
    base, scaled = model.fit(recent), model.fit(recent * scales)
    powers = [{"const": 1, "omega": 2}.get(name.split(".")[1], 0) for name in base.names]
    units = np.array([scales[name.startswith("nasdaq")] for name in base.names]) ** powers
    np.testing.assert_allclose(scaled.params / units, base.params, rtol=1e-7)
    np.testing.assert_allclose(scaled.std_errors() / units, base.std_errors(), rtol=1e-5)
    draws = [fit.bootstrap(replications=20).draws for fit in (base, scaled)]
    np.testing.assert_allclose(draws[1] / units, draws[0], rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize(
    ("model", "params"),
    [
        (sb.CopulaGarch(), truth("xyz", {"theta": 1.5}, nu=6)),
        (sb.CopulaGarch("survival_gumbel", innovations="normal"), truth("xyz", {"theta": 2})),
        (sb.CopulaGarch("frank"), truth("xy", {"theta": -4}, nu=8)),
        (
            sb.CopulaGarch("t", **RICH),
            truth(
                "xyz",
                {"rho.x.y": 0.6, "rho.x.z": -0.3, "rho.y.z": 0.1, "nu": 5},
                **{"gamma": 0.06, "nu": 7, "skew": -0.2},
            ),
        ),
    ],
)
def test_simulation_recovers_the_parameters(model, params):
    fit = model.fit(model.simulate_from(params, 30_000, np.random.default_rng(2)))
    assert ((fit.params - pd.Series(params)).abs() / fit.std_errors() < 4).all()
    assert (fit.std_errors() < 0.5).all()


@pytest.mark.parametrize("family", FAMILIES)
def test_a_replicate_is_the_weighted_fit_whatever_its_batch(family, recent):
    fit = sb.CopulaGarch(family).fit(recent)
    weights = np.random.default_rng(3).poisson(1.0, (3, fit.n)).astype(float)
    start, drift = np.tile(fit.estimates, (3, 1)), np.zeros(len(fit.names))
    together, _ = fit.problem.solve(start, weights, REPLICATE, drift)
    alone, _ = fit.problem.solve(start[2:], weights[2:], REPLICATE, drift)
    np.testing.assert_array_equal(together[2], alone[0])
    np.testing.assert_allclose(alone[0], fit.model.estimate(recent, weights[2]).params, rtol=1e-4)


@pytest.mark.parametrize("innovations", ["normal", "t", "skewed_t"])
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("shock", [(-50, -50), (1000, 0), (-1000, 1000)])
def test_an_extreme_residual_leaves_the_likelihood_finite(family, innovations, shock, recent):
    model = sb.CopulaGarch(family, innovations=innovations)
    fit = model.estimate(recent)
    shocked = recent.copy()
    volatility = [series[700] for series in model.fitted_series(fit)["volatility"].values()]
    shocked.iloc[701] += np.multiply(shock, volatility)
    # The margins keep their estimates, so that the residual keeps its size.
    again = model.estimate(shocked, known=fit.params.filter(regex="^(?!copula)").to_dict())
    assert np.abs(model.fitted_series(again)["residual"]["sp500"]).max() > 0.9 * abs(shock[0])
    last = again.solved["copula"]
    found = last.stage.derivatives(last.params, last.inputs, np.ones((1, fit.n)), scores=True)
    assert all(np.isfinite(part).all() for part in found)


@pytest.mark.parametrize("family", ["clayton", "gumbel", "survival_clayton", "survival_gumbel"])
def test_negative_dependence_is_held_on_the_bound_with_a_caution(family, recent):
    with pytest.warns(sb.EstimationWarning, match="cannot describe negative dependence"):
        fit = sb.CopulaGarch(family).fit(recent * [1, -1])
    assert fit.status["copula.theta"] == "on_bound"
    assert list(fit.std_errors().isna()) == [False] * 12 + [True]


@pytest.mark.parametrize("family", ["frank", "gaussian", "t"])
def test_mirroring_a_series_turns_the_dependence_negative(family, recent):
    base, mirrored = (sb.CopulaGarch(family).fit(recent * [1, sign]) for sign in (1, -1))
    assert mirrored.estimates[12] == pytest.approx(-base.estimates[12], rel=1e-8)


@pytest.mark.parametrize("family", FAMILIES)
def test_almost_perfect_dependence_gets_a_caution(family, recent):
    noise = 1e-4 * np.random.default_rng(4).standard_normal(len(recent))
    twins = {"a": recent["sp500"], "b": recent["sp500"] + noise}
    with pytest.warns(sb.EstimationWarning, match="'a' and 'b' are almost perfectly dependent"):
        sb.CopulaGarch(family).fit(twins)


def test_pairs_can_be_named_in_expressions(returns):
    data = returns.assign(earlier=returns["sp500"].shift(300)).dropna()
    fit = sb.CopulaGarch("gaussian").fit(data)
    tau = "2 / 3.141592653589793 * copula.rho.sp500.earlier"
    errors = fit.std_errors(of=[tau, "copula.kendall_tau.sp500.earlier"])
    assert errors.iloc[0] == pytest.approx(errors.iloc[1], rel=1e-2)


def test_series_fitted_apart_give_the_same_fit(recent):
    model, known = sb.CopulaGarch("gaussian", **RICH), {}
    for series in model.first_stage_series(list(recent)):
        known |= model.estimate_series(recent, series)
    assert len(known) == 16
    assert model.estimate(recent, known=known).params.equals(model.estimate(recent).params)


A, B = np.random.default_rng(5).standard_normal((2, 100))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"a": A}, r"two or more series, but got \['a'\]"),
        ({"a": A, "b": B, "c": B}, "'b' and 'c' are the same series"),
        ({"a": A, "b": 1 - 3 * A}, "'a' and 'b' are the same series"),
        ({"a": A, "b": 0 * B}, "'b' is constant"),
        ({"a": A, "b": B[:60]}, "same number of rows"),
        ({"a": A[:20], "b": B[:20]}, "too few rows"),
        ({"a": A, "b": np.r_[B[1:], np.inf]}, "'b' is inf at row 99"),
        ({"a": A, "copula": B}, "column named 'copula'"),
    ],
)
def test_bad_data(data, message):
    with pytest.raises(sb.InputError, match=message):
        sb.CopulaGarch().fit(data)


@pytest.mark.parametrize(
    ("family", "series", "copula", "message"),
    [
        ("joe", "xy", {"theta": 2}, "copula: should be 'clayton', 'gumbel'"),
        ("clayton", "x", {"theta": 2}, "two or more series"),
        ("gumbel", "xy", {"theta": 0.5}, r"copula\.theta must be finite and in \[1\.0001, 100\]"),
        ("frank", "xyz", {"theta": -1}, r"copula\.theta must be finite and in \[0, 300\]"),
        ("gaussian", "xyz", {"rho.x.y": 0.9, "rho.x.z": 0.9, "rho.y.z": -0.9}, "contradict"),
    ],
)
def test_bad_parameters_for_a_simulation(family, series, copula, message):
    with pytest.raises(sb.InputError, match=message):
        params = truth(series, copula, nu=6)
        sb.CopulaGarch(family).simulate_from(params, 100, np.random.default_rng(6))
