import numpy as np
import pytest
from models.stage_checks import check_derivatives, check_replicates, some_weights, t_ratios
from numpy.testing import assert_allclose

import stageboot as sb

MODEL = sb.Ols("I(400 * diff(log(realinv))) ~ I(400 * diff(log(realgdp))) + lag(realint)")


def test_matches_r_sandwich(macro):
    fit = MODEL.fit(macro)  # The reference is lm with sandwich 3.0-2.
    assert_allclose(fit.params, [-9.48167277465, 4.3742216647, -0.613996969479], rtol=1e-10)
    errors = fit.std_errors(kernel="bartlett", bandwidth=5)
    assert_allclose(errors, [1.17709442734, 0.328787422258, 0.293618549721], rtol=1e-9)
    check_derivatives(fit)
    check_replicates(fit, studentize=True)


def test_a_weighted_calendar_trend_is_accurate(macro):
    weights = some_weights(len(macro))
    fit = sb.Ols("unemp ~ year + I(year ** 2)").fit(macro, weights)
    trend = np.polynomial.Polynomial.fit(macro.year, macro.unemp, 2, w=np.sqrt(weights))
    assert_allclose(fit.params, trend.convert().coef, rtol=1e-5)


def test_units_do_not_matter(macro):
    model = sb.Ols("unemp ~ lag(unemp) + m1")
    rescaled = macro.assign(unemp=macro.unemp * 1e-7, m1=macro.m1 * 1e9)
    assert_allclose(t_ratios(model.fit(rescaled)), t_ratios(model.fit(macro)), rtol=1e-9)


def test_collinear_columns_are_named(macro):
    with pytest.raises(sb.EstimationError, match=r"'ols'.*collinear: 'm1', 'cpi', 'm1 - cpi'\."):
        sb.Ols("unemp ~ m1 + pop + cpi + I(m1 - cpi)").fit(macro)


@pytest.mark.parametrize(
    "scheme",
    [sb.MovingBlock(50), sb.CircularBlock(50), sb.StationaryBlock(50), sb.KernelBlock("qs", 20)],
)
def test_a_million_rows(scheme):
    x, noise = np.random.default_rng(0).standard_normal((2, 1_000_000))
    for model, data in [(sb.Ols("y ~ 0 + x"), {"x": x, "y": x + noise}), (sb.Mean(), {"x": noise})]:
        fit = model.fit(data)
        draws = fit.bootstrap(scheme, replications=2).draws
        gaps = np.abs(draws.to_numpy() - fit.estimates)
        assert ((gaps > 0) & (gaps < 5e-3)).all()  # Five standard errors.
