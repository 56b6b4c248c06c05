import numpy as np
import pytest
from models.stage_checks import check_derivatives, check_replicates, some_weights, t_ratios
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog
from scipy.special import expit, log_expit

import stageboot as sb
from stageboot.estimation.stage import REPLICATE
from stageboot.estimation.status import FAILED
from stageboot.inference.staged_estimate import StagedEstimate
from stageboot.models.regressions.logit.model import logit_problem

MODEL = sb.Logit("I(diff(unemp) > 0) ~ lag(400 * diff(log(realgdp))) + lag(tbilrate)")


def sample(n, k, seed=0):
    rng = np.random.default_rng(seed)
    x = np.vstack([np.ones(n), rng.standard_normal((k - 1, n))])
    return x, 1.0 * (x[1] + rng.logistic(size=n) > 0)


def test_matches_statsmodels(macro):
    fit = MODEL.fit(macro)  # The reference is statsmodels 0.15.0.
    assert_allclose(fit.params, [0.611646039666, -0.430282948984, -0.031643915586], rtol=1e-10)
    naive = [0.43928003027, 0.0739633937367, 0.0663270398103]
    assert_allclose(fit.naive_std_errors(), naive, rtol=1e-9)
    hac = [0.536868386694, 0.0789965807124, 0.0778653268945]
    assert_allclose(fit.std_errors(kernel="bartlett", bandwidth=5), hac, rtol=1e-9)
    check_replicates(fit, studentize=True)


@pytest.mark.parametrize("k", [3, 6, 20])
def test_matches_plain_weighted_newton(k):
    x, y = sample(301, k)
    weights, theta = some_weights(301), np.zeros(k)
    for _ in range(20):
        p = expit(theta @ x)
        theta += np.linalg.solve((x * weights * p * (1 - p)) @ x.T, x @ (weights * (y - p)))
    fit = StagedEstimate(logit_problem(x, y, [f"x{i}" for i in range(k)]), weights)
    assert_allclose(fit.estimates, theta, atol=1e-10)
    check_derivatives(fit)


def test_the_likelihood_is_accurate_in_both_tails():
    stage = logit_problem(np.ones((1, 2)), np.ones(2), ["z"]).stages[0]
    z = np.linspace(-40, 40, 801)
    found = stage.derivatives(z[:, None], (), np.array([[1.0, 0.0]]))
    assert_allclose(found.value, log_expit(z), rtol=1e-14)
    assert_allclose(found.gradient[:, 0], expit(-z), rtol=1e-14)


def test_units_and_a_calendar_year_do_not_matter(macro):
    model = sb.Logit("I(diff(unemp) > 0) ~ year + tbilrate")
    raw = model.fit(macro.assign(tbilrate=macro.tbilrate * 1e-8))
    centred = model.fit(macro.assign(year=macro.year - 1985))
    assert_allclose(t_ratios(raw)[1:], t_ratios(centred)[1:], rtol=1e-8)


def test_an_outlier_that_is_fitted_perfectly_is_not_separation():
    x, y = sample(100, 3)
    x[1, 0], y[0] = 1e6, 1.0
    whole = StagedEstimate(logit_problem(x, y, "abc"))
    assert_allclose(
        whole.estimates, StagedEstimate(logit_problem(x[:, 1:], y[1:], "abc")).estimates
    )
    weights = np.random.default_rng(0).uniform(0.7, 1.3, (200, 100))
    start = np.tile(whole.estimates, (200, 1))
    assert FAILED not in whole.problem.solve(start, weights, REPLICATE, np.zeros(3))[1]


def test_a_replicate_fails_exactly_when_it_has_no_unique_maximum():
    x, y = sample(24, 3)
    x[2] = np.arange(24) < 6  # A rare dummy makes for quasi-complete separation.
    fit = StagedEstimate(logit_problem(x, y, "abc"))
    weights = np.random.default_rng(0).poisson(0.6, (120, 24)).astype(float)
    status = fit.problem.solve(np.tile(fit.estimates, (120, 1)), weights, REPLICATE, np.zeros(3))[1]

    def exists(signed):
        balanced = linprog(np.zeros(signed.shape[1]), A_eq=signed, b_eq=[0, 0, 0], bounds=(1, None))
        return balanced.success and np.linalg.matrix_rank(signed) == 3

    expected = [exists((x * (2 * y - 1))[:, row > 0]) for row in weights]
    assert 20 < sum(expected) < 100
    assert_array_equal(status != FAILED, expected)


def test_a_replicate_that_loses_a_regressor_fails():
    x, y = sample(60, 3)
    x[2, 30:] = 0.0
    fit = StagedEstimate(logit_problem(x, y, "abc"))
    weights = 2.0 * (np.arange(60) >= 30)[None]
    assert fit.problem.solve(fit.estimates[None], weights, REPLICATE, np.zeros(3))[1] == FAILED


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("I(a > 0.5) ~ b + a", r"'logit'.* by 'const', 'a' \(perfect or quasi-complete"),
        ("y ~ a + rare", r"'logit'.* by 'rare' \(perfect or quasi-complete"),
        ("y ~ 0 + a + b + I(a + b)", r"collinear: 'a', 'b', 'a \+ b'"),
        ("I(a > -99) ~ a + b", "is 1 in every row"),
        ("a ~ b + y", "must be 0 or 1"),
    ],
)
def test_what_has_no_estimate_is_named(formula, message):
    x, y = sample(200, 3)
    data = {"y": y, "a": x[1], "b": x[2], "rare": y * (np.arange(200) < 10)}
    with pytest.raises(sb.StagebootError, match=message):
        sb.Logit(formula).fit(data)
