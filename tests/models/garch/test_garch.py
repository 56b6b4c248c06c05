import numpy as np
import pandas as pd
import pytest
from models.garch import plain_garch as plain

import stageboot as sb
from stageboot.estimation.stage import FIT, REPLICATE
from stageboot.estimation.status import FAILED

TRUTH = {"y.const": 0.05, "y.omega": 0.1, "y.alpha": 0.1, "y.beta": 0.8}
RICH = sb.Garch("gjr", lags=2, innovations="skewed_t", joint=False)
RICH_TRUTH = {
    **TRUTH,
    **{"y.ar1": 0.3, "y.ar2": -0.2, "y.alpha": 0.05, "y.gamma": 0.12, "y.nu": 7, "y.skew": -0.25},
}
PROCESSES = [
    (sb.Garch(), {"omega": 0.05, "alpha": 0.1, "beta": 0.85}),
    (sb.Garch("arch", lags=1), {"omega": 0.5, "alpha": 0.4}),
    (sb.Garch("gjr", lags=1), {"omega": 0.05, "alpha": 0.04, "gamma": 0.1, "beta": 0.85}),
    (sb.Garch(joint=False), {"omega": 0.05, "alpha": 0.1, "beta": 0.85}),
    (sb.Garch("gjr", joint=False), {"omega": 0.05, "alpha": 0.04, "gamma": 0.1, "beta": 0.85}),
]


def test_published_benchmark_to_five_digits(third_party):
    # Fiorentini, Calzolari and Panattoni (1996), as tabulated in R's tsgarch 1.0.4.
    published = [
        [-0.00619041, 0.0107613, 0.153134, 0.805974],
        [0.00846212, 0.00285271, 0.0265228, 0.0335527],
        [0.00843359, 0.00132298, 0.0139737, 0.0165604],
        [0.00918935, 0.00649319, 0.0535317, 0.0724614],
    ]
    fit = sb.Garch().fit(pd.read_csv(third_party / "dem2gbp.csv").iloc[:, -1])
    outer_product = np.sqrt(np.diag(np.linalg.inv(fit.scores.T @ fit.scores)))
    found = [fit.params, fit.naive_std_errors(), outer_product, fit.std_errors(kernel="none")]
    np.testing.assert_allclose(found, published, rtol=1e-5)


@pytest.mark.parametrize(("model", "coefficients"), PROCESSES)
def test_variance_derivatives_equal_finite_differences(model, coefficients, returns):
    values = returns["sp500"].to_numpy()[:203]
    x, y = plain.design(values, model.lags)
    mean = [0.03, -0.1][: x.shape[1]]
    params = np.array([[*mean, *coefficients.values()]])
    *_, solved = model.problem({"y": values}).at(params).values()

    def terms(own):
        every = own if model.joint else np.r_[mean, own]
        named = dict(zip(coefficients, every[len(mean) :], strict=True))
        return plain.quasi_terms(y - x @ every[: len(mean)], **named)

    weights = np.random.default_rng(1).poisson(1.0, len(y)) - 0.1
    plain.assert_derivatives(solved.stage, solved.inputs, solved.params[0], weights, terms)


def test_weighted_joint_fit_equals_scipy():
    model = sb.Garch("gjr", lags=1, innovations="skewed_t")
    rng = np.random.default_rng(2)
    values = RICH.simulate_from(RICH_TRUTH, 2001, rng)["y"]
    weights = rng.poisson(1.0, 2000).astype(float)
    x, y = plain.design(values, 1)
    start = [0, 0.2, 0.1, 0.1, 0.1, 0.7]
    first = plain.maximize(lambda p: plain.quasi_terms(y - x @ p[:2], *p[2:]), weights, start)
    e = y - x @ first[:2]
    volatility = np.sqrt(plain.variances(e, *first[2:]))
    shape = plain.maximize(lambda p: plain.shape_terms(e / volatility, *p), weights, [6, -0.1])

    fit = model.fit({"y": values}, weights)
    np.testing.assert_allclose(fit.params, np.r_[first, shape], rtol=1e-5, atol=1e-6)
    series = model.fitted_series(fit)
    np.testing.assert_allclose(series["volatility"]["y"], volatility, rtol=1e-5)
    np.testing.assert_allclose(series["residual"]["y"], e / volatility, atol=1e-5)
    transform = plain.shape_cdf(e / volatility, *shape)
    np.testing.assert_allclose(series["transform"]["y"], transform, atol=1e-5)


@pytest.mark.parametrize("scale", [1e-4, 1e4])
@pytest.mark.parametrize("model", [sb.Garch(), sb.Garch("gjr", lags=1, innovations="t"), RICH])
def test_units_do_not_matter(model, scale, returns):
    base, scaled = (model.fit(returns["nasdaq"][:1500] * factor) for factor in (1, scale))
    units = [scale ** {"const": 1, "omega": 2}.get(name.split(".")[1], 0) for name in base.names]
    np.testing.assert_allclose(scaled.params / units, base.params, rtol=1e-7)
    np.testing.assert_allclose(scaled.std_errors() / units, base.std_errors(), rtol=1e-5)


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        (sb.Garch(), TRUTH),
        (
            sb.Garch("arch", lags=1, innovations="t"),
            {"y.const": 1, "y.ar1": 0.5, "y.omega": 0.1, "y.alpha": 0.5, "y.nu": 6},
        ),
        (RICH, RICH_TRUTH),
    ],
)
def test_simulation_recovers_the_parameters(model, truth):
    fit = model.fit(model.simulate_from(truth, 100_000, np.random.default_rng(3)))
    assert ((fit.params - pd.Series(truth)).abs() / fit.std_errors() < 4).all()
    assert (fit.std_errors() < 0.3).all()


def test_a_sample_is_like_the_data_and_follows_the_seed(returns):
    fit = RICH.fit(returns[["sp500"]])
    sample = RICH.simulate(fit, np.random.default_rng(4))
    assert sample.index.equals(returns.index)
    again = RICH.simulate_from(fit.params, len(returns), np.random.default_rng(4))
    np.testing.assert_array_equal(sample[["sp500"]].T, list(again.values()))


def test_burn_in_is_drawn_and_dropped():
    whole, end = (
        sb.Garch().simulate_from(TRUTH, 30 - burn_in, np.random.default_rng(5), burn_in=burn_in)
        for burn_in in (0, 20)
    )
    np.testing.assert_array_equal(whole["y"][20:], end["y"])


def test_without_news_both_alpha_and_beta_are_held():
    # Large and small moves alternate, so the best alpha would be negative.
    rng = np.random.default_rng(6)
    values = rng.choice([-1, 1], 600) * np.tile([2.0, 0.5], 300) * rng.uniform(0.9, 1.1, 600)
    fit = sb.Garch(joint=False).estimate({"y": values})
    assert fit.params["y.alpha"] == 0
    # Any beta then gives the same constant variance, so one inside its bounds is held too.
    inside = {**fit.params, "y.omega": values.var() / 2, "y.beta": 0.5}
    for one in (fit, fit.model.estimate(fit.data, known=inside)):
        assert list(one.status[["y.alpha", "y.beta"]]) == ["on_bound", "not_identified"]
        assert one.std_errors()[["y.alpha", "y.beta"]].isna().all()
        assert one.std_errors()["y.const"] > 0


def test_gjr_holds_alpha_alone_while_gamma_carries_news(returns):
    fit = RICH.fit(returns["sp500"])
    assert list(fit.status.index[fit.status == "on_bound"]) == ["sp500.alpha"]
    assert fit.std_errors().drop("sp500.alpha").gt(0).all()


def test_gjr_is_the_mirror_image_for_the_negated_series(returns):
    base = RICH.fit(returns["sp500"])
    with pytest.warns(sb.EstimationWarning, match=r"alpha \+ gamma is on its bound of 0"):
        mirrored = RICH.fit(-returns["sp500"])
    gamma, shared = base.params["sp500.gamma"], ["sp500.omega", "sp500.beta", "sp500.nu"]
    news = ["sp500.alpha", "sp500.gamma"]
    np.testing.assert_allclose(mirrored.params[news], [gamma, -gamma], rtol=1e-7)
    np.testing.assert_allclose(mirrored.params[shared], base.params[shared], rtol=1e-7)
    assert list(mirrored.status.index[mirrored.status == "on_bound"]) == news


def test_gjr_replicates_of_short_samples_keep_the_variance_positive():
    rng = np.random.default_rng(11)
    for _ in range(20):
        fit = RICH.estimate(RICH.simulate_from(RICH_TRUTH, 200, rng))
        weights = rng.poisson(1.0, (20, fit.n)).astype(float)
        start = np.tile(fit.estimates, (20, 1))
        draws, status = fit.problem.solve(start, weights, REPLICATE, 0 * start[0])
        assert (status != FAILED).all()
        assert (draws[:, fit.names.index("y.alpha")] >= -draws[:, fit.names.index("y.gamma")]).all()


def test_a_recentred_gjr_fit_ends_where_the_gradient_is_the_drift():
    fit = RICH.fit(RICH.simulate_from(RICH_TRUTH, 5000, np.random.default_rng(12)))
    at, weights, drift = fit.solved["y.variance"], np.ones((1, fit.n)), np.array([1.0, 2, -3, 4])
    found, _ = at.stage.solve(at.params, at.inputs, weights, FIT, drift)
    np.testing.assert_allclose(at.stage.gradient(found, at.inputs, weights)[0], drift, rtol=1e-6)


def test_thin_tails_hold_nu_on_its_upper_bound():
    values = np.random.default_rng(7).uniform(-1, 1, 500)
    fit = sb.Garch(innovations="t").estimate({"y": values})
    assert (fit.params["y.nu"], fit.status["y.nu"]) == (200, "on_bound")


def test_persistence_above_one_is_allowed_and_named():
    truth = {**TRUTH, "y.alpha": 0.6, "y.beta": 0.55}
    sample = sb.Garch().simulate_from(truth, 5000, np.random.default_rng(8))
    with pytest.warns(sb.EstimationWarning, match="y: the variance's persistence is 1.1"):
        sb.Garch().fit(sample)


NOISE = np.random.default_rng(9).standard_normal(100)


@pytest.mark.parametrize(
    ("settings", "data", "message"),
    [
        ({}, {"a": NOISE, "b": NOISE}, r"one series, but got \['a', 'b'\]"),
        ({}, {}, "one series"),
        ({}, {"a": NOISE[:49]}, "'a' has too few rows"),
        ({"lags": 20, "joint": False}, {"a": NOISE}, "needs 200"),
        ({}, {"a": np.ones(100)}, "'a' is constant"),
        ({}, {"a": np.r_[NOISE, np.nan]}, "'a' is nan at row 100"),
        ({"lags": -1}, {"a": NOISE}, "lags: should be greater than or equal to 0"),
        ({"lags": 6}, {"a": NOISE}, "at most 5 lags"),
        ({"variance": "figarch"}, {"a": NOISE}, "variance: should be 'arch', 'garch', 'gjr'"),
    ],
)
def test_bad_input(settings, data, message):
    with pytest.raises(sb.InputError, match=message):
        sb.Garch(**settings).fit(data)


@pytest.mark.parametrize("joint", [False, True])
def test_a_series_that_its_mean_fits_exactly_is_named(joint):
    with pytest.raises(sb.InputError, match=r"'y' follows exactly from its own past"):
        sb.Garch(lags=1, joint=joint).fit({"y": np.tile([1.0, -1.0], 50)})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"y.nu": None}, r"no value for 'y\.nu'"),
        ({"y.ar3": 0.1}, r"no parameter 'y\.ar3'"),
        ({"y.omega": 0}, r"y\.omega must be positive"),
        ({"y.nu": 2}, r"y\.nu must be finite and in \[2\.1, 200\]"),
        ({"y.const": np.nan}, r"y\.const must be finite"),
        ({"y.ar1": 3}, "explosive"),
        ({"y.gamma": -0.9}, r"y\.gamma must be finite and in \[-0\.05, inf\]"),
    ],
)
def test_bad_parameters_for_a_simulation(changes, message):
    truth = {name: x for name, x in {**RICH_TRUTH, **changes}.items() if x is not None}
    with pytest.raises(sb.InputError, match=message):
        RICH.simulate_from(truth, 500, np.random.default_rng(10))
