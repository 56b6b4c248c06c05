import numpy as np
import pytest
from scipy import optimize, signal, special, stats

import stageboot as sb
from stageboot.inference.options import Options


def both(restrictions):
    return {"h": {"restrictions": restrictions, "statistics": ["wald", "lm"]}}


def logit_sample(rng, n, slopes):
    """Regressors and latent errors are both autocorrelated; the errors are logistic."""
    shocks = rng.normal(size=(3, n + 20)) * np.sqrt(0.75)
    x, z, u = signal.lfilter([1], [1, -0.5], shocks)[:, 20:]
    y = slopes[0] * x + slopes[1] * z + special.logit(special.ndtr(u)) > 0
    return {"y": y * 1.0, "x": x, "z": z}


def bartlett(terms, length):
    lags = np.abs(np.subtract.outer(*[np.arange(len(terms))] * 2))
    return terms.T @ np.maximum(1 - lags / length, 0) @ terms


def test_the_statistics_equal_their_formulas_under_a_nonlinear_restriction():
    data = logit_sample(np.random.default_rng(0), 300, (0.5, 0.8))
    fit = sb.Logit("y ~ x + z").fit(data)
    found = fit.bootstrap(sb.MovingBlock(4), "full", 99, tests=both("x * z = 0.2")).tests()
    x = np.column_stack([np.ones(300), data["x"], data["z"]])

    def parts(beta):
        p = special.expit(x @ beta)
        scores = x * (data["y"] - p)[:, None]
        effect = np.linalg.solve((x.T * p * (1 - p)) @ x, [0, beta[2], beta[1]])
        return effect @ scores.sum(axis=0), effect @ bartlett(scores - scores.mean(0), 4) @ effect

    def loss(free):
        index = x @ [*free, 0.2 / free[1]]
        return np.sum(np.logaddexp(0, index) - data["y"] * index)

    free = optimize.minimize(loss, [0, 0.4], method="Nelder-Mead", tol=1e-12).x
    gap, variance = parts([*free, 0.2 / free[1]])
    wald = (fit.params["x"] * fit.params["z"] - 0.2) ** 2 / parts(fit.estimates)[1]
    np.testing.assert_allclose(found["statistic"], [wald, gap**2 / variance], rtol=1e-4)
    np.testing.assert_allclose(found["asymptotic_p_value"], stats.chi2.sf(found["statistic"], 1))


@pytest.mark.parametrize("recentre", [False, True])
def test_lm_equals_wald_for_a_mean_in_every_replicate(recentre):
    fit = sb.Ols("y ~ 1").fit({"y": np.random.default_rng(0).normal(size=50)})
    boot = fit.bootstrap(sb.MovingBlock(5, units=7), tests=both("const = 0.3"), recentre=recentre)
    table = boot.table()
    np.testing.assert_allclose(table["statistic:h:lm"], table["statistic:h:wald"], atol=1e-8)
    assert boot.tests()["statistic"].diff().iloc[1] == pytest.approx(0, abs=1e-8)


def rejection_rates(slopes, trials, scheme):
    model, rng, p_values = sb.Logit("y ~ x + z"), np.random.default_rng(1), []
    for trial in range(trials):
        fit = model.fit(logit_sample(rng, 250, slopes))
        boot = fit.bootstrap(scheme, "full", 49, trial, tests=both(["x = 0.5", "x * z = 0.25"]))
        p_values.append([boot.p_value(test)[0] for test in ("h:wald", "h:lm")])
    return (np.array(p_values) <= 0.1).mean(axis=0)


@pytest.mark.parametrize("scheme", [sb.MovingBlock(6), sb.KernelBlock("triangular", 4)], ids=repr)
def test_wald_and_lm_have_about_their_size_and_have_power(scheme):
    # Three binomial standard errors of 200 trials are 0.064.
    np.testing.assert_allclose(rejection_rates((0.5, 0.5), 200, scheme), 0.1, atol=0.064)
    assert (rejection_rates((1.3, 0.5), 30, scheme) > 0.8).all()


def test_statistics_across_and_after_stages_are_chi_square_in_the_bootstrap_world(returns):
    fit = sb.CopulaGarch().fit(returns.iloc[:2000])
    tests = {**both("copula.theta = 2"), "across": ["sp500.ar1 = nasdaq.ar1", "copula.theta = 2"]}
    boot = fit.bootstrap(sb.MovingBlock(5), "full", 199, tests=tests)
    assert boot.tests()["df"].tolist() == [1, 1, 2]
    for name, df in boot.tests()["df"].items():
        assert stats.kstest(boot.table()[f"statistic:{name}"], stats.chi2(df).cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("method", "tests", "message"),
    [
        ("full", both("sp500.nu = nasdaq.nu"), "spans the stages sp500.shape, nasdaq.shape"),
        ("fast", both("sp500.nu = 5"), "'lm' needs a method that re-estimates"),
        ("fast", "sp500.alfa = 0", "Did you mean 'sp500.alpha'"),
        ("fast", "log(-sp500.nu) = 0", "undefined at the estimates"),
        ("fast", {"twice": ["sp500.nu = 5", "2 * sp500.nu = 10"]}, "singular covariance"),
        ("full", both("sp500.nu = 1"), "no maximum under the restrictions"),
        ("fast", "__import__('os').getcwd() = 0", "tests"),
    ],
)
def test_tests_that_do_not_apply_are_refused_with_the_reason(returns, method, tests, message):
    fit = sb.CopulaGarch().fit(returns.iloc[-1001:])
    with pytest.raises(sb.StagebootError, match=message):
        fit.bootstrap(sb.MovingBlock(5), method, 9, tests=tests)


@pytest.mark.parametrize(
    ("restriction", "warns"),
    [("x.alpha = 0", True), ("0 = 0.1 + x.alpha", True), ("2 * x.alpha = 0.01", False)],
)
def test_a_null_on_a_bound_warns(restriction, warns):
    truth = {"x.const": 0.0, "x.omega": 0.5, "x.alpha": 0.4}
    model = sb.Garch(lags=0, variance="arch", innovations="normal")
    fit = model.fit(model.simulate_from(truth, 500, np.random.default_rng(0)))
    replicator = fit.replicator(sb.MovingBlock(2), Options(method="fast", tests=restriction))
    cautions = replicator.result(replicator.run(0, 0, 19), 0).cautions
    assert any("on or beyond a bound of 'x.alpha'" in text for text in cautions) == warns
