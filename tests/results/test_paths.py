import tracemalloc

import numpy as np
import pytest
from models.garch import plain_recursions as plain
from numpy.testing import assert_allclose
from scipy import stats

import stageboot as sb
from stageboot.inference.intervals.cosines import cosine_errors, loaded_cosine_errors
from stageboot.outputs.bands import band
from stageboot.results.fit import restored_fit
from stageboot.results.wrapper import inner

pytestmark = pytest.mark.filterwarnings("ignore::stageboot.errors.EstimationWarning")


@pytest.fixture(scope="module")
def fit(returns):
    return sb.Dcc(lags=1).fit(returns[:1500])


def own(fit, series):
    return {k.partition(".")[2]: x for k, x in fit.params.items() if k.startswith(f"{series}.")}


@pytest.mark.parametrize("kind", ["gjr", "egarch", "aparch"])
def test_a_margins_paths_forecast_and_likelihood_equal_plain_numpy(returns, kind):
    data = returns["nasdaq"][:1500]
    fit = sb.Garch(kind, lags=1, ma=1, innovations="t", joint=False).fit(data)
    p, y, paths, ahead = own(fit, "nasdaq"), data.to_numpy(), fit.paths(), fit.forecast(2)
    e = plain.residuals(y[1:], p["const"] + p["ar1"] * y[:-1], [p["ma1"]])
    h = plain.variances(kind, e, p)
    shape = stats.t(p["nu"], scale=np.sqrt(1 - 2 / p["nu"]))
    z = e / np.sqrt(h[:-1])
    assert paths.index.equals(data.index[1:])
    expected = np.column_stack([y[1:] - e, np.sqrt(h[:-1]), z, shape.cdf(z)])
    assert_allclose(paths, expected, rtol=1e-7, atol=1e-10)
    first = p["const"] + p["ar1"] * y[-1] + p["ma1"] * e[-1]
    assert_allclose(ahead["nasdaq.mean"], [first, p["const"] + p["ar1"] * first])
    assert ahead.loc[1, "nasdaq.volatility"] == pytest.approx(np.sqrt(h[-1]))
    loglik = np.sum(shape.logpdf(z) - 0.5 * np.log(h[:-1]))
    k = len(fit.params)
    expected = [loglik, 2 * k - 2 * loglik, k * np.log(1499) - 2 * loglik]
    assert_allclose([fit.loglik, fit.aic, fit.bic], expected)


@pytest.mark.parametrize(
    ("kind", "params", "horizon", "expected"),
    [
        (
            "garch",
            [0.0752, 0.0107, 0.0566, 0.9415],
            10,
            [4.632713148, 0.772327659, 0.876834687, -3084.258416838],
        ),
        (
            "gjr",
            [0.0281, 0.0318, 0.016, 0.0827, 0.9338],
            10,
            [4.616643439, 0.966355801, 1.154907708, -3072.194675553],
        ),
        (
            "egarch",
            [0.0274, 0.0159, 0.1258, -0.0568, 0.9862],
            1,
            [4.60158055, 0.780141769, 0.780934965, -3072.942594552],
        ),
    ],
)
def test_they_equal_those_of_arch(returns, kind, params, horizon, expected):
    """From arch 9.0 with our start: the first and last variance, its forecast, the likelihood."""
    model, data = sb.Garch(kind), returns["nasdaq"][:1500]
    fit = restored_fit(
        model, data, dict(zip(model.estimate(data).params.index, params, strict=True))
    )
    path, ahead = fit.paths()["nasdaq.volatility"], fit.forecast(horizon)["nasdaq.volatility"]
    assert_allclose(
        [*path.iloc[[0, -1]] ** 2, ahead.iloc[-1] ** 2, fit.loglik], expected, rtol=1e-8
    )


def test_egarchs_persistence_stays_below_one(returns):
    ends = sb.Garch("egarch").fit(returns["nasdaq"][:700]).conf_int(0.9999, of="nasdaq.persistence")
    assert ends["upper"].item() == pytest.approx(1, abs=1e-4)


def test_a_draw_that_explodes_is_left_out_of_a_band(fit):
    boot = inner(fit.bootstrap(method="fast", replications=99))
    wildest = boot.replicates.values[:, 0].max()

    def exploding(params):
        return np.where(params[:, :1] == wildest, 1e200, params[:, :1])

    plain, found = (band(boot, one, ["real"], 0.95) for one in (lambda p: p[:, :1], exploding))
    assert_allclose(found, plain, rtol=0.1)


def test_a_band_of_many_series_needs_only_its_own_parameters(monkeypatch):
    rng = np.random.default_rng(0)
    data = (
        rng.standard_t(6, (600, 9))
        + rng.normal(size=(600, 1)) * (1.5 + np.sin(np.arange(600) / 30))[:, None]
    )
    boot = sb.Dcc().fit(dict(zip("abcdefghi", data.T, strict=True))).bootstrap(None, "fast", 99)
    found = boot.bands("b.volatility"), boot.bands("dcc.rho.a.i")
    monkeypatch.setattr("stageboot.outputs.bands._GROUP", 1000)
    assert_allclose(found, [boot.bands("b.volatility"), boot.bands("dcc.rho.a.i")], rtol=1e-3)


def test_egarchs_simulated_forecast_equals_its_closed_form(returns):
    fit = sb.Garch("egarch").fit(returns["sp500"][:1500])
    p, ahead = own(fit, "sp500"), fit.forecast(6)["sp500.volatility"]

    def growth(c):
        slopes = c * (p["alpha"] + np.array([1, -1]) * p["gamma"])
        return np.exp(slopes**2 / 2) @ stats.norm.cdf(slopes) / np.exp(c * p["alpha"] * 0.79788456)

    powers = p["beta"] ** np.arange(5)
    expected = np.prod([np.exp(c * p["omega"]) * growth(c) for c in powers])
    assert ahead[6] ** 2 == pytest.approx(expected * ahead[1] ** (2 * p["beta"] ** 5), rel=2e-3)


def test_the_dccs_likelihood_and_hedge_follow_from_its_paths(fit):
    paths = fit.paths()
    x, y, rho = paths["sp500.residual"], paths["nasdaq.residual"], paths["dcc.rho.sp500.nasdaq"]
    first, second = paths["sp500.volatility"], paths["nasdaq.volatility"]
    given = stats.norm.logpdf(y, rho * x, np.sqrt(1 - rho**2))
    assert fit.loglik == pytest.approx(
        np.sum(stats.norm.logpdf(x) + given - np.log(first * second))
    )
    assert_allclose(paths["hedge.sp500.nasdaq"], rho * first * second / second**2)


def test_regressions_have_their_textbook_likelihoods(sample):
    fit = sb.Ols("y ~ x").fit(sample)
    e = sample["y"] - fit.params["const"] - fit.params["x"] * sample["x"]
    assert fit.loglik == pytest.approx(stats.norm.logpdf(e, 0, e.std(ddof=0)).sum())
    fit = sb.Logit("I(y > 0) ~ x").fit(sample)
    index = (fit.params["const"] + fit.params["x"] * sample["x"]) * np.sign(sample["y"])
    assert fit.loglik == pytest.approx(stats.logistic.logcdf(index).sum())


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (sb.LinearIv("nasdaq ~ 1 + [sp500 ~ lag(sp500)]"), "moment conditions"),
        (sb.Dcc(likelihood="composite"), "composite"),
        (sb.CopulaGarch(innovations="empirical"), "empirical"),
        (sb.Mean(), "no density"),
    ],
)
def test_a_model_without_a_likelihood_says_why(returns, model, reason):
    fit = model.fit(returns[:500])
    with pytest.warns(sb.StagebootWarning, match=reason):
        assert np.isnan(fit.aic)


def test_loaded_cosines_equal_those_of_the_product():
    rng = np.random.default_rng(0)
    terms, loadings = rng.normal(size=(900, 3)), rng.normal(size=(3, 300))
    terms[:, 0] += np.cumsum(terms[:, 1]) / 30
    direct = cosine_errors(terms @ loadings)
    assert len(set(direct.df)) > 1
    assert_allclose(loaded_cosine_errors(terms, loadings), direct)


@pytest.mark.parametrize("name", ["sp500.volatility", "dcc.rho.sp500.nasdaq", "nasdaq.mean"])
def test_a_band_is_the_robust_interval_of_that_dates_value(fit, name):
    boot = fit.bootstrap(sb.MovingBlock(5), replications=99)
    scale = {"sp500": np.log, "dcc": np.arctanh, "nasdaq": lambda x: x}[name.partition(".")[0]]

    def value(p):
        return scale(restored_fit(fit.model, fit.data, dict(p)).paths(name).iloc[700, 0])

    wanted, band = {"value": value}, scale(boot.bands(name).iloc[700])
    spread = np.sqrt(np.mean((boot.draws.apply(value, axis=1) - band["estimate"]) ** 2))
    robust, usual = (
        np.ptp(boot.conf_int(kind=kind, of=wanted)) for kind in ("robust", "symmetric")
    )
    expected = stats.norm.ppf(0.975) * spread * robust / usual
    assert_allclose(np.diff(band[["lower", "estimate", "upper"]]), expected, rtol=5e-3)
    assert "pointwise" in boot.bands(name).columns.name


def test_a_bands_memory_does_not_grow_with_the_draws(fit):
    peaks = []
    for count in (200, 200, 3000):
        boot = fit.bootstrap(method="fast", replications=count)
        tracemalloc.start()
        boot.bands("sp500.volatility")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 0.1 * 8 * 2800 * fit.n


def test_a_band_uses_the_first_5000_draws(fit):
    fewer, enough, more = (
        fit.bootstrap(method="fast", replications=count).forecast(1) for count in (4000, 5000, 6000)
    )
    assert more.equals(enough)
    assert not fewer.equals(enough)


def test_forecast_bands_hold_the_forecast(fit):
    bands = fit.bootstrap(method="fast", replications=99).forecast(3)
    assert_allclose(bands["estimate"], fit.forecast(3).unstack())
    assert (bands["lower"] < bands["estimate"]).all() and (bands["estimate"] < bands["upper"]).all()


def test_functions_in_python_and_of_built_in_ones_equal_the_expression(fit):
    texts = ["sp500.alpha + sp500.beta", "sp500.persistence"]
    wanted = {text: f"exp({text}) * dcc.a" for text in texts}
    wanted["python"] = lambda p: np.exp(p["sp500.persistence"]) * p["dcc.a"]
    for result in (fit, fit.bootstrap(method="fast", replications=199)):
        found = result.conf_int(of=wanted)
        assert_allclose(found, np.tile(found.iloc[0], (3, 1)), rtol=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.paths("sp500.vol"), "no path 'sp500.vol'.*volatility"),
        (lambda fit: fit.forecast(0), "horizon"),
        (lambda fit: fit.conf_int(of={"f": lambda p: p["dcc.c"]}), "no parameter: 'dcc.c'"),
        (lambda fit: fit.conf_int(of={"f": lambda p: [1, 2]}), "must return one number"),
        (lambda fit: fit.conf_int(of=lambda p: 1), "give a function a name"),
        (lambda fit: sb.Mean().fit(fit.data).paths(), "has no paths"),
    ],
)
def test_a_bad_request_names_its_cause(fit, call, message):
    with pytest.raises(sb.InputError, match=message):
        call(fit)
