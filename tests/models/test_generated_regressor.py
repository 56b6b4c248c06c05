import numpy as np
import pytest
from models.stage_checks import check_derivatives, check_replicates, some_weights, t_ratios
from numpy.testing import assert_allclose

import stageboot as sb

MODEL = sb.GeneratedRegressor("infl ~ lag(infl) + unemp", "tbilrate ~ fitted + lag(residual, 2)")


def test_matches_plain_weighted_regressions(macro):
    infl, unemp, rate = macro[["infl", "unemp", "tbilrate"]].to_numpy().T
    weights = some_weights(len(macro) - 3)
    root = np.sqrt(weights)
    x = np.column_stack([np.ones(len(infl) - 1), infl[:-1], unemp[1:]])
    first = np.linalg.lstsq(x[2:] * root[:, None], infl[3:] * root)[0]
    z = np.column_stack([x[2:, 0], x[2:] @ first, (infl[1:] - x @ first)[:-2]])
    second = np.linalg.lstsq(z * root[:, None], rate[3:] * root)[0]
    fit = MODEL.fit(macro, weights)
    assert fit.names[3:] == ("second.const", "second.fitted", "second.lag2_residual")
    assert_allclose(fit.params, [*first, *second], rtol=1e-10)


def test_with_one_instrument_it_has_the_standard_errors_of_iv(macro):
    fit = sb.GeneratedRegressor("infl ~ m1", "tbilrate ~ fitted").fit(macro)
    x, z = (np.column_stack([np.ones(len(macro)), macro[name]]) for name in ("infl", "m1"))
    projection = np.linalg.solve(z.T @ x, z.T)
    estimate = projection @ macro.tbilrate.to_numpy()
    influence = projection * (macro.tbilrate.to_numpy() - x @ estimate)
    assert_allclose(fit.params[2:], estimate)
    assert_allclose(fit.std_errors(kernel="none")[2:], np.linalg.norm(influence, axis=1), rtol=1e-6)


@pytest.mark.parametrize("second", [MODEL.second, "I(residual ** 2) ~ fitted:m1 + C(quarter)"])
def test_derivatives_replicates_and_units(macro, second):
    model = sb.GeneratedRegressor(MODEL.first, second)
    fit = model.fit(macro)
    check_derivatives(fit)
    check_replicates(fit, studentize=True)
    rescaled = macro.assign(infl=macro.infl * 1e-6, tbilrate=macro.tbilrate * 1e6)
    assert_allclose(t_ratios(model.fit(rescaled)), t_ratios(fit), rtol=1e-6)


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ("tbilrate ~ m1", "must use `fitted` or `residual`"),
        ("tbilrate ~ I(fitted > 0)", "no derivative"),
        ("tbilrate ~ C(fitted)", "change with each fit"),
        ("tbilrate ~ log(fitted - 99)", "is nan at 1959-01-01"),
        ("tbilrate ~ residual", "Rename that column"),
        ("tbilrate ~ fitted + m1", "'second'.*collinear: .*'second.fitted', 'second.m1'"),
    ],
)
def test_bad_second_formulas(macro, second, message):
    with pytest.raises(sb.StagebootError, match=message):
        sb.GeneratedRegressor("infl ~ m1", second).fit(macro.assign(residual=1.0))
