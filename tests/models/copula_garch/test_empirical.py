import numpy as np
import pandas as pd
import pytest
from models.stage_checks import check_replicates, some_weights
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.optimize import minimize_scalar

import stageboot as sb
from stageboot.estimation.ranks import Ranks
from stageboot.inference.options import Options
from stageboot.models.margins.shapes.empirical import EmpiricalShape
from stageboot.models.margins.tails import probabilities, tails_from_logs

MODEL = sb.CopulaGarch(innovations="empirical", lags=0)


def plain_ranks(z, weights):
    below, equal = z[:, None] > z, z[:, None] == z
    return ((below + equal / 2) @ weights + 0.5) / (weights.sum() + 1)


def clayton(theta, u, v):
    total = u**-theta + v**-theta - 1
    return np.log1p(theta) - (1 + theta) * np.log(u * v) - (2 + 1 / theta) * np.log(total)


def residuals(fit):
    return list(fit.model.fitted_series(fit)["residual"].values())


def simulated(rows):
    margin = {"const": 0.1, "omega": 0.1, "alpha": 0.15, "beta": 0.75, "nu": 7.0}
    params = {f"{name}.{key}": value for name in "xy" for key, value in margin.items()}
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        sb.CopulaGarch(lags=0).simulate_from(params | {"copula.theta": 2}, rows, rng)
    )


@pytest.fixture(scope="module")
def sample():
    return simulated(1000)


def test_matches_the_reference(returns):
    fit = sb.CopulaGarch(innovations="empirical").estimate(returns)
    assert fit.params["copula.theta"] == pytest.approx(3.776738, abs=1e-4)


def test_ranks_follow_weights_and_share_ties():
    z, weights = np.random.default_rng(0).integers(30, size=(1, 80)).astype(float), some_weights(80)
    assert_allclose(probabilities(Ranks(z, None).tails)[0], stats.rankdata(z[0]) / 81)
    assert_allclose(probabilities(Ranks(z, weights[None]).tails)[0], plain_ranks(z[0], weights))


def test_negative_weights_keep_the_order_and_the_range():
    weights = np.array([[-2.0, 1, 5, 2, -4, 2, 5]])
    # Before the rule, the weights up to each midpoint are -1, -1.5, 1.5, 5, 4, 3 and 6.5.
    found = probabilities(Ranks(np.arange(7.0)[None], weights).tails)[0]
    assert_allclose(found, (np.array([0, 0, 1.5, 4, 4, 4, 6.5]) + 0.5) / 10)


def test_a_tiny_step_moves_ranks_as_it_moves_the_distribution():
    z, other = np.random.default_rng(0).standard_normal((2, 1, 20_000))
    ranks = Ranks(z, None)
    assert_allclose(ranks.near(z + 1e-6 * (1 + z)), ranks.tails, atol=1e-12)
    slopes = (probabilities(ranks.near(z + 1e-6 * other)) - ranks.u) / 1e-6
    wanted = stats.norm.pdf(z) * other
    assert np.std(slopes - wanted) < 0.05 * np.std(wanted)


def test_matches_a_plain_weighted_fit(sample):
    weights = some_weights(len(sample))
    fit = MODEL.estimate(sample, weights)
    u, v = (plain_ranks(z, weights) for z in residuals(fit))
    best = minimize_scalar(lambda theta: -weights @ clayton(theta, u, v), bracket=(1, 2))
    assert fit.params["copula.theta"] == pytest.approx(best.x, abs=1e-6)


def test_scores_have_the_terms_of_genest_ghoudi_and_rivest(sample):
    fit = MODEL.estimate(sample)
    theta, u = fit.estimates[-1], np.array([stats.rankdata(z) for z in residuals(fit)]) / 1001

    def score(u):
        return (clayton(theta + 1e-4, *u) - clayton(theta - 1e-4, *u)) / 2e-4

    terms = np.zeros(1000)
    for own, move in zip(u, 1e-6 * np.eye(2)[:, :, None], strict=True):
        slopes = (score(u + move) - score(u - move)) / 2e-6
        terms += ((own[:, None] < own) + np.eye(1000) / 2 - own) @ slopes / 1001
    assert np.std(fit.scores[:, -1] - score(u) - terms) < 0.15 * np.std(terms)
    assert np.std(fit.scores[:, -1]) == pytest.approx(np.std(score(u) + terms), rel=0.01)


@pytest.mark.parametrize("scheme", [sb.MovingBlock(5), sb.KernelBlock(kernel="qs", bandwidth=4)])
def test_methods_and_statistics_agree(scheme):
    # They agree to first order, and the extreme ranks make the second order large in small samples.
    fit = MODEL.estimate(simulated(4000))
    tests = {"two": {"restrictions": "copula.theta = 2", "statistics": ["wald", "lm"]}}
    full = fit.replicator(scheme, Options(studentize=True, tests=tests))
    found = full.run(1, 0, 60).values
    assert_array_equal(full.run(1, 59, 60).values[0], found[-1])
    draws = pd.DataFrame(found, columns=full.names)
    theta, last = draws["copula.theta"], len(fit.names) - 1
    for method in ("fast", "second_stage_fast"):
        other = fit.replicator(scheme, Options(method=method)).run(1, 0, 60).values[:, last]
        assert np.std(other - theta) < 0.35 * theta.std()
    assert draws["std_error:copula.theta"].mean() == pytest.approx(theta.std(), rel=0.25)
    ratios = draws["statistic:two:lm"] / draws["statistic:two:wald"]
    assert ratios.median() == pytest.approx(1, abs=0.15)


def test_a_replicate_is_a_weighted_fit(sample):
    check_replicates(MODEL.estimate(sample))


def test_quantiles_join_the_residuals():
    shape, tails = EmpiricalShape("x", "x.variance"), tails_from_logs(np.log([[0.01, 0.5, 0.75]]))
    assert_allclose(shape.quantiles(tails, -2.0, 0.0, 1.0, 3.0), [[-2, 0.5, 2]])
    with pytest.raises(sb.InputError, match="Simulate from a fit"):
        shape.quantiles(tails)
