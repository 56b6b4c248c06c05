import numpy as np
import pandas as pd
import pytest
from models.stage_checks import check_derivatives, check_replicates, some_weights, t_ratios
from numpy.testing import assert_allclose
from scipy import stats

import stageboot as sb

ASSETS = [f"S{size}V{value}" for size in "135" for value in "135"]
FACTORS = ["MktRF", "SMB", "HML"]

# From LinearFactorModel in linearmodels 7.1: premia, and standard errors with 0 and 6 lags.
REFERENCE = {
    False: [
        [0.636257031912, 0.0202119476032, 0.418993323199],
        [0.149555788391, 0.105076047573, 0.100321446133],
        [0.160028099373, 0.111760608436, 0.118910355975],
    ],
    True: [
        [1.62921530987, -0.952119385034, 0.0342891276557, 0.390456552574],
        [0.383452361175, 0.412332820494, 0.104863430867, 0.100236783957],
        [0.431148094444, 0.439028896082, 0.112783869581, 0.114275318418],
    ],
}


@pytest.fixture(scope="module")
def french(shipped):
    return 100 * pd.read_csv(shipped / "french_monthly.csv", index_col=0)


@pytest.mark.parametrize("intercept", [False, True])
def test_matches_linearmodels(french, intercept):
    fit = sb.TwoPass(ASSETS, FACTORS, risk_free="RF", intercept=intercept).fit(french)
    found = [fit.params, fit.std_errors(kernel="none"), fit.std_errors(bandwidth=7)]
    assert_allclose([x.filter(like="premium.") for x in found], REFERENCE[intercept], rtol=1e-8)
    assert_allclose(fit.params["S1V1.SMB"], 1.40016854026)


@pytest.mark.parametrize("intercept", [False, True])
def test_derivatives_replicates_and_units(french, intercept):
    model = sb.TwoPass(ASSETS[:4], FACTORS[:2], intercept=intercept)
    fit = model.fit(french)
    check_derivatives(fit)
    check_replicates(fit, studentize=True)
    rescaled = (french * 1e-6).assign(SMB=french.SMB * 1e5)
    assert_allclose(t_ratios(model.fit(rescaled)), t_ratios(fit), rtol=1e-8)


def test_matches_plain_weighted_regressions(french):
    weights = some_weights(len(french))
    root, returns = np.sqrt(weights)[:, None], french[ASSETS].to_numpy()
    design = np.column_stack([np.ones(len(french)), french[FACTORS]])
    betas = np.linalg.lstsq(design * root, returns * root)[0][1:].T
    premia = np.linalg.lstsq(betas, np.average(returns, axis=0, weights=weights))[0]
    assert_allclose(sb.TwoPass(ASSETS, FACTORS).fit(french, weights).params[-3:], premia)


@pytest.mark.parametrize(
    ("assets", "settings", "message"),
    [
        (["S1V1"], {}, "2 premia need at least as many assets"),
        (["S1V1", "S1V1"], {}, "twice"),
        (["S1V1", "RF"], {"risk_free": "RF"}, "cannot be an asset"),
        (["S1V1", "copy"], {}, "'premia'.*collinear for 'premium.MktRF', 'premium.SMB'"),
    ],
)
def test_what_is_not_identified_is_named(french, assets, settings, message):
    with pytest.raises(sb.StagebootError, match=message):
        sb.TwoPass(assets, FACTORS[:2], **settings).fit(french.assign(copy=2 * french.S1V1))


@pytest.fixture(scope="module")
def unbalanced(french):
    table = french.copy()
    table.iloc[:500, table.columns.get_loc("S1V1")] = np.nan
    table.iloc[300:400, table.columns.get_loc("S1V3")] = np.nan
    table.iloc[700:, table.columns.get_loc("S1V5")] = np.nan
    return table


def plain_passes(table, weights, *, gls):
    """Premia with an intercept, loadings, mean returns and the second pass's weighting matrix."""
    loadings, means, residuals = [], [], []
    for asset in ASSETS:
        own = table[asset].notna().to_numpy()
        y, root = table[asset].to_numpy()[own], np.sqrt(weights[own])
        design = np.column_stack([np.ones(len(table)), table[FACTORS]])[own]
        first = np.linalg.lstsq(design * root[:, None], y * root)[0]
        loadings.append([1, *first[1:]])
        means.append(np.average(y, weights=weights[own]))
        residuals.append(y - design @ first)
    x, means = np.array(loadings), np.array(means)
    metric = np.linalg.inv(np.cov(residuals, aweights=weights, ddof=0)) if gls else np.eye(len(x))
    return np.linalg.solve(x.T @ metric @ x, x.T @ metric @ means), x, means, metric


@pytest.mark.parametrize("weighting", ["ols", "gls"])
def test_gaps_and_gls_match_plain_numpy(french, unbalanced, weighting):
    gls = weighting == "gls"
    table = french if gls else unbalanced
    model = sb.TwoPass(ASSETS, FACTORS, intercept=True, weighting=weighting)
    weights = some_weights(len(table))
    assert_allclose(model.fit(table, weights).params[-4:], plain_passes(table, weights, gls=gls)[0])
    fit = model.fit(table)
    for row in (10, 350, 600, 800):  # A row's influence is the derivative in its weight.
        step = 1e-3 * (np.arange(len(table)) == row)
        up, down = (plain_passes(table, 1 + move, gls=gls)[0] for move in (step, -step))
        assert_allclose(fit.influence[row, -4:], (up - down) / 2e-3, rtol=1e-5, atol=1e-9)
    check_derivatives(fit)
    check_replicates(fit, studentize=True)
    for method in ("full", "fast", "k_step", "second_stage_fast"):
        draws = fit.bootstrap(sb.MovingBlock(1), method, 199).draws
        ratios = draws.std() / fit.std_errors(kernel="none")
        assert_allclose(ratios.filter(like="premium."), 1, atol=0.25)  # Five simulation errors.


def test_fama_macbeth_errors_and_pricing_errors_match_linearmodels(french):
    model = sb.TwoPass(ASSETS, FACTORS, risk_free="RF", intercept=True)
    tables = model.tables(model.fit(french))  # FamaMacBeth and LinearFactorModel, version 7.1.
    wanted = [0.346469435303, 0.376927553945, 0.105148671098, 0.0993836640381]
    assert_allclose(tables["premia"].fama_macbeth, wanted, rtol=1e-9)
    wanted = [-0.202424615884, -0.0716757547082, 0.132710558778]
    assert_allclose(tables["pricing_errors"].pricing_error[:3], wanted, rtol=1e-9)


@pytest.mark.parametrize("gls", [False, True])
def test_the_table_matches_the_textbook_formulas(french, gls):
    model = sb.TwoPass(ASSETS, FACTORS, intercept=True, weighting="gls" if gls else "ols")
    tables, n = model.tables(model.fit(french)), len(french)
    premia, x, means, metric = plain_passes(french, np.ones(n), gls=gls)
    noise = np.linalg.inv(plain_passes(french, np.ones(n), gls=True)[3])
    factors = np.cov(french[FACTORS].T, ddof=0)
    inflation = 1 + premia[1:] @ np.linalg.solve(factors, premia[1:])
    effects = np.linalg.solve(x.T @ metric @ x, x.T @ metric)
    variances = inflation * np.diag(effects @ noise @ effects.T) + [0, *np.diag(factors)]
    assert_allclose(tables["premia"].shanken, np.sqrt(variances / n))
    monthly = french[ASSETS].to_numpy() @ effects.T
    assert_allclose(tables["premia"].fama_macbeth, monthly.std(axis=0) / np.sqrt(n))
    errors, rest = means - x @ premia, np.eye(9) - x @ effects
    statistic = n * errors @ np.linalg.pinv(rest @ noise @ rest.T, 1e-10) @ errors / inflation
    if gls:  # Unlike the premia, the R-squared depends on which covariance gives the weights.
        metric = np.linalg.inv(np.cov(french[ASSETS].T))
    spread = means - np.average(means, weights=metric.sum(axis=0))
    r_squared = 1 - errors @ metric @ errors / (spread @ metric @ spread)
    wanted = [r_squared, statistic, 5, stats.chi2.sf(statistic, 5)]
    assert_allclose(tables["cross_section"].iloc[0], wanted)


def test_with_gaps_shanken_errors_and_the_test_are_calibrated():
    rng, found = np.random.default_rng(0), []
    model = sb.TwoPass(list("abcde"), "f")
    for _ in range(300):
        f = rng.normal(1.5, 3, 400)
        returns = np.outer([0.5, 0.8, 1, 1.2, 1.5], f) + rng.normal(0, 2, (5, 400))
        returns[0, :250] = returns[4, 300:] = np.nan
        tables = model.tables(model.estimate(dict(zip("abcdef", [*returns, f], strict=True))))
        premium = tables["premia"].iloc[0]
        found.append(
            [(premium.estimate - 1.5) / premium.shanken, tables["cross_section"].p_value[0]]
        )
    ratios, p_values = np.transpose(found)
    assert stats.kstest(ratios, "norm").pvalue > 0.001
    assert stats.kstest(p_values, "uniform").pvalue > 0.001


def test_a_test_that_does_not_exist_says_why(french):
    for assets, rows, why in [(ASSETS[:1], 100, "as many premia"), (ASSETS, 6, "too many assets")]:
        model = sb.TwoPass(assets, "MktRF")
        assert why in model.tables(model.estimate(french[:rows]))["cross_section"].note[0]


def test_gaps_that_cannot_be_used_are_named(french, unbalanced):
    for table, weighting, message in [
        (unbalanced, "gls", "balanced panel, but asset 'S1V1' has returns in only 319 of 819"),
        (unbalanced[:502], "ols", "asset 'S1V1' has 2 returns"),
        (french.assign(SMB=unbalanced.S1V1), "ols", "'SMB' is nan"),
        (french.assign(S1V1=np.inf), "ols", "'S1V1' is inf"),
        (french[:9], "gls", "more rows than assets"),
        (french.assign(S1V1=french.S1V3), "gls", "not collinear: 'S1V1', 'S1V3'"),
    ]:
        with pytest.raises(sb.StagebootError, match=message):
            sb.TwoPass(ASSETS, FACTORS, weighting=weighting).fit(table)
