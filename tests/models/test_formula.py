import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import stageboot as sb
from stageboot.estimation.tokens import quote
from stageboot.models.regressions.formula import design_matrices, parse_formula, parse_terms


@pytest.fixture
def table():
    values = np.random.default_rng(0).uniform(1, 2, (12, 3))
    frame = pd.DataFrame(values, pd.date_range("2020-01-01", periods=12), ["y", "x", "z"])
    return frame.assign(q=np.arange(12) % 3 + 1, note="text")


@pytest.mark.parametrize(
    ("term", "name", "expected"),
    [
        ("lag(x)", "lag1_x", lambda d: d.x.shift()),
        ("lag(x, k=3)", "lag3_x", lambda d: d.x.shift(3)),
        ("lead(x, 2)", "lead2_x", lambda d: d.x.shift(-2)),
        ("lead(diff(x))", "lead1_diff_x", lambda d: d.x.diff().shift(-1)),
        ("I(lead(x) - lag(x))", "lead1_x - lag1_x", lambda d: d.x.shift(-1) - d.x.shift()),
        ("diff(x, 4)", "diff4_x", lambda d: d.x.diff(4)),
        ("lag(diff(np.log(x)), 2)", "lag2_diff_log_x", lambda d: np.log(d.x).diff().shift(2)),
        ("I(400 * diff(x))", "diff_x", lambda d: 400 * d.x.diff()),
        ("I(x ** 2)", "x_pow2", lambda d: d.x**2),
        ("x:lag(z)", "x.lag1_z", lambda d: d.x * d.z.shift()),
        ("{x - lag(x, 2)}", "x - lag2_x", lambda d: d.x.diff(2)),
        ("I(diff(x) > 0)", "diff_x > 0", lambda d: 1.0 * (d.x.diff().dropna() > 0)),
        ("abs(-x / z)", "abs_((-x) / z)", lambda d: d.x / d.z),
    ],
)
def test_terms_match_pandas(table, term, name, expected):
    response, regressors = design_matrices(table, *parse_formula(f"y ~ {term}"))
    wanted = expected(table).dropna()
    assert regressors.names == ("const", name)
    assert_allclose(regressors.values, [np.ones(len(wanted)), wanted], rtol=1e-14)
    assert_array_equal(response.values[0], table.y[wanted.index])


@pytest.mark.parametrize(
    "terms", ["C(q)", "0 + C(q)", "x * C(q)", "x:C(q)", "x * z - 1", "(x + z + y) ** 2"]
)
def test_terms_span_what_formulaic_builds(table, terms):
    import formulaic

    theirs = np.asarray(formulaic.model_matrix(terms, table))
    (ours,) = design_matrices(table, parse_terms(terms))
    assert all(quote(name) == name for name in ours.names)
    assert sorted(map(tuple, ours.values.round(12))) == sorted(map(tuple, theirs.T.round(12)))


def test_several_sides_share_their_rows(table):
    sides = parse_terms("y", intercept=False), parse_terms("lag(x)"), parse_terms("0 + lag(z, 3)")
    y, x, z = design_matrices(table, *sides)
    assert_array_equal(y.values[0], table.y[3:])
    assert_array_equal(x.values[1], table.x[2:-1])
    assert_array_equal(z.values, [table.z[:-3]])


@pytest.mark.parametrize("name", ["S&P 500", "a ~ b", "it`s", "yield", "log", "_0_", "円", "a.b"])
def test_any_column_name_works(table, name):
    table = table.rename(columns={"x": name})
    regressors = design_matrices(table, *parse_formula(f"y ~ z + lag({quote(name)})"))[1]
    assert regressors.names == ("const", "z", f"lag1_{name}")
    assert_array_equal(regressors.values[2], table[name].to_numpy()[:-1])


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y", "one ~"),
        ("y + x ~ z", "one series"),
        ("1 ~ z", "one series"),
        ("y ~", "between 1 and"),
        ("y ~ 0", "no regressors"),
        ("y ~ x z", "between `x` and `z`"),
        ("y ~ log(x", "cannot read"),
        ("y ~ x ** 2", r"write I\(x"),
        ("y ~ (x + z) ** 99", "up to order 4"),
        ("y ~ lag(x, -1)", "whole number"),
        ("y ~ lag(x, 1.5)", "whole number"),
        ("y ~ lag(x, 4:1)", "Write 1:4"),
        ("y ~ log(lag(x, 1:2))", "must be outermost"),
        ("lead(y, 1:2) ~ x", "one series"),
        ("y ~ lgo(x)", "Did you mean 'log'"),
        ("y ~ print(x)", "unknown function 'print'"),
        ("y ~ x.sum()", "unknown function"),
        ("y ~ I(x[0])", "backticks"),
        ("y ~ I(x if z else y)", "cannot read"),
        ("y ~ log(C(q))", "stand alone"),
        ("y ~ I(2)", "uses no column"),
    ],
)
def test_a_bad_formula_is_refused_before_any_data(formula, message):
    with pytest.raises(sb.InputError, match=message):
        sb.Ols(formula)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ xx", "no column 'xx'"),
        ("y ~ note", "category 'note' needs 2 to 200 distinct values"),
        ("y ~ log(note)", "'note' is not numeric: it has 'text' at 2020-01-01"),
        ("note ~ x", "'note' is not numeric"),
        ("lead(y, 6) ~ lag(x, 6)", "lags and leads use up 12"),
        ("y ~ gap", "'gap' is nan at 2020-01-05"),
        ("y ~ lag(x) + log(q - 1)", "column 'q', is -inf at 2020-01-04"),
        ("y ~ I(sqrt(q - 2) > 0)", "column 'q', is nan at 2020-01-01"),
        ("y ~ lag(x, 12)", "lags use up 12"),
        ("y ~ lag(x, 10)", "only 2 rows"),
        ("y ~ lag(x) + lag(x, 1)", "both 'lag1_x'"),
    ],
)
def test_bad_data_are_named(table, formula, message):
    table["gap"] = table.x.where(np.arange(12) != 4)
    with pytest.raises(sb.InputError, match=message):
        sb.Ols(formula).fit(table)


@pytest.mark.parametrize(
    ("short", "long"),
    [
        ("lag(x, 1:3)", "lag(x, 1) + lag(x, 2) + lag(x, 3)"),
        ("z:lag(log(x), k = 0:1)", "z:lag(log(x), 0) + z:lag(log(x), 1)"),
        ("(lead(x, 1:2) + lag(z, 2:2))", "lead(x) + lead(x, 2) + lag(z, 2)"),
    ],
)
def test_a_range_stands_for_its_terms(table, short, long):
    ours, written = (design_matrices(table, parse_terms(text))[0] for text in (short, long))
    assert ours.names == written.names
    assert_array_equal(ours.values, written.values)


@pytest.mark.parametrize(
    ("model", "plain"),
    [
        (sb.Ols("lead(unemp, 2) ~ lag(infl)"), sb.Ols("later ~ lag(infl)")),
        (sb.LinearIv("lead(unemp, 2) ~ [infl ~ m1]"), sb.LinearIv("later ~ [infl ~ m1]")),
        (
            sb.GeneratedRegressor("lead(unemp, 2) ~ infl", "tbilrate ~ lag(residual)"),
            sb.GeneratedRegressor("later ~ infl", "tbilrate ~ lag(residual)"),
        ),
        (
            sb.GeneratedRegressor("infl ~ m1", "lead(unemp, 2) ~ fitted"),
            sb.GeneratedRegressor("infl ~ m1", "later ~ fitted"),
        ),
    ],
)
def test_a_lead_is_a_shifted_column_and_keeps_each_rows_weight(macro, model, plain):
    weights = pd.Series(np.random.default_rng(0).uniform(1, 3, len(macro)), macro.index)
    shifted = macro.assign(later=macro.unemp.shift(-2)).iloc[:-2]
    assert_allclose(model.estimate(macro, weights).params, plain.estimate(shifted, weights).params)


def _columns(count, operator):
    return operator.join(f"x{i}" for i in range(count))


@pytest.mark.parametrize(
    "terms",
    [
        _columns(26, "*"),
        _columns(1001, "+"),
        f"({_columns(300, '+')}) ** 4",
        ":".join([f"({_columns(9, '*')})"] * 50),
        "lag(x, 1:999999999)",
        "lag(x, 1:40):lag(z, 1:40)",
    ],
    ids=range(6),
)
def test_too_many_terms_are_refused_before_they_are_built(terms):
    with pytest.raises(sb.InputError, match="limit of 1,000 terms"):
        sb.Ols(f"y ~ {terms}")


def test_the_limit_counts_dummies_and_leaves_room_below_it():
    labels = np.arange(400.0) % 200
    with pytest.raises(sb.InputError, match="limit of 1,000 terms"):
        sb.Ols("y ~ C(a):C(b):C(c)").fit(dict.fromkeys("yabc", labels))
    assert len(parse_terms(_columns(9, "*")).products) == 512
    assert len(parse_terms(f"({_columns(12, '+')}) ** 4").products) == 794
    assert len(parse_terms("lag(x, 1:999)").products) == 1000
