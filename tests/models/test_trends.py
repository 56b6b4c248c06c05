"""A trend far from zero must give what the centred trend gives."""

import numpy as np
import pytest
from models.stage_checks import check_replicates, some_weights
from numpy.testing import assert_allclose

import stageboot as sb

TRENDS = {
    "decades": ("t + I(t ** 2)", np.linspace(1970, 2020, 300)),
    "years": ("t + I(t ** 2)", np.linspace(2015, 2020, 300)),
    "cubic": ("t + I(t ** 2) + I(t ** 3)", np.linspace(1960, 2020, 300)),
    "seconds": ("t", 1.7e9 + 60 * np.arange(300.0)),
}


def sample(t):
    x, noise = np.random.default_rng(0).standard_normal((2, len(t)))
    return {"y": 1.0 * (x + 2 * noise + np.linspace(-1, 1, len(t)) > 0), "x": x, "t": t}


@pytest.mark.parametrize("kind", [sb.Ols, sb.Logit])
@pytest.mark.parametrize("trend", TRENDS)
def test_centring_changes_neither_the_top_power_nor_other_terms(kind, trend):
    terms, t = TRENDS[trend]
    model, weights = kind(f"y ~ {terms} + x"), some_weights(len(t))
    fits = [model.fit(sample(times), weights) for times in (t, t - t.mean())]

    def figures(fit):
        found = [fit.params, fit.std_errors(bandwidth=4), fit.naive_std_errors()]
        for method in ("full", "fast", "k_step", "second_stage_fast"):
            boot = fit.bootstrap(sb.MovingBlock(5), method, 99, studentize=True, recentre=True)
            found += [boot.draws.iloc[0], boot.conf_int(kind="symmetric").upper]
        return np.array(found)[:, -2:] / found[1].to_numpy()[-2:], found[1].iloc[-2:]

    for ours, centred in zip(*map(figures, fits), strict=True):
        assert_allclose(ours, centred, rtol=1e-4, atol=0)
    check_replicates(model.fit(sample(t)), studentize=True)


@pytest.mark.parametrize("trend", TRENDS)
def test_every_coefficient_matches_numpy(trend):
    terms, t = TRENDS[trend]
    params = sb.Ols(f"y ~ {terms}").fit(sample(t)).params
    polynomial = np.polynomial.Polynomial.fit(t, sample(t)["y"], len(params) - 1)
    assert_allclose(params, polynomial.convert().coef, rtol=1e-7)


@pytest.mark.parametrize(
    "model",
    [
        sb.Ols("y ~ t + I(t ** 2) + I(t ** 3) + I(t ** 4)"),
        sb.LinearIv("y ~ t + I(t ** 2) + [x ~ lag(x)]"),
        sb.GeneratedRegressor("x ~ t + I(t ** 2)", "y ~ residual"),
        sb.ScoreMoments(sb.Ols("y ~ t + I(t ** 2)")),
    ],
)
def test_what_cannot_be_solved_advises_centring(model):
    with pytest.raises(sb.StagebootError, match=r"'t'.*centre it"):
        model.fit(sample(TRENDS["years"][1]))


def test_the_score_test_is_right_or_advises_centring():
    def statistic(t):
        tests = {"none": {"restrictions": ["x = 0"], "statistics": ["lm"]}}
        fit = sb.Ols("y ~ t + I(t ** 2) + x").fit(sample(t))
        return fit.bootstrap(sb.MovingBlock(5), replications=99, tests=tests).tests()["statistic"]

    decades = TRENDS["decades"][1]
    assert_allclose(statistic(decades), statistic(decades - 2000), rtol=1e-4)
    with pytest.raises(sb.InputError, match=r"'lm' statistic.*centre it"):
        statistic(TRENDS["years"][1])
