import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from stageboot.errors import InputError
from stageboot.estimation.expressions import Expression, Restrictions
from stageboot.estimation.tokens import quote

NAMES = ["a", "unused", "sp500.beta"]


@pytest.mark.parametrize(
    ("text", "expected", "linear"),
    [
        ("a", lambda a, b: a, True),
        ("1 - a - sp500.beta", lambda a, b: 1 - a - b, True),
        ("-(2^3 * a + sp500.beta) / sqrt(4) / .5e1", lambda a, b: -(8 * a + b) / 10, True),
        ("a * sp500.beta + a", lambda a, b: a * b + a, False),
        ("1 / a", lambda a, b: 1 / a, False),
        ("-a^2", lambda a, b: -(a**2), False),
        ("(a - 1)^3", lambda a, b: (a - 1) ** 3, False),
        ("2**-a^sp500.beta", lambda a, b: 2 ** -(a**b), False),
        ("log(a) * exp(sp500.beta)", lambda a, b: np.log(a) * np.exp(b), False),
        ("sqrt(a) + abs(sp500.beta - 1)", lambda a, b: np.sqrt(a) + 1 - b, False),
        ("sin(a) / cos(a) + tanh(a)", lambda a, b: np.tan(a) + np.tanh(a), False),
        ("2 / pi * asin(a)", lambda a, b: 2 / np.pi * np.arcsin(a), False),
    ],
)
@pytest.mark.parametrize("batch", [(), (4, 2)])
def test_values_and_derivatives_match_numpy(text, expected, linear, batch):
    theta = np.random.default_rng(0).uniform(0.1, 0.9, (*batch, 3))
    theta[..., 1] = np.nan
    a, b = theta[..., 0], theta[..., 2]
    function = Expression(text).bind(NAMES)
    assert function.is_linear == linear
    assert_allclose(function.value(theta), expected(a, b)[..., None], rtol=1e-13, strict=True)
    complex_steps = [expected(a + 1e-30j, b), 0 * a, expected(a, b + 1e-30j)]
    slopes = np.stack(complex_steps, axis=-1).imag[..., None, :] / 1e-30
    assert_allclose(function.jacobian(theta), slopes, rtol=1e-12, strict=True)


def test_restrictions_are_left_minus_right():
    restrictions = Restrictions(["sp500.beta + a = 1", "a = 2 * sp500.beta - 1"])
    function = pickle.loads(pickle.dumps(restrictions.bind(NAMES)))
    assert restrictions.names == ("sp500.beta", "a")
    assert (function.size, function.used.tolist(), function.is_linear) == (2, [0, 2], True)
    assert function.value([3, 0, 5]).tolist() == [7, -6]
    assert function.jacobian([3, 0, 5]).tolist() == [[1, 0, 1], [1, 0, -2]]


@pytest.mark.parametrize(
    ("name", "bare"),
    [(name, True) for name in ["a.1.b", "θ", "दर.alpha", "lambda", "exp", "_x"]]
    + [(name, False) for name in ["lag(x, 1)", "S&P 500.alpha", "pi", "1", "a=b", "`a b`:c", " "]],
)
def test_any_name_can_be_written(name, bare):
    assert (quote(name) == name) == bare
    assert Restrictions([f"2*{quote(name)}=1"]).bind(["other", name]).value([0, 4]) == [7]


def test_powers_have_derivatives_at_zero():
    assert Expression("a^2 + a^1 + a^0").bind(["a"]).jacobian([0]) == [[1]]


@pytest.mark.filterwarnings("error")
def test_only_draws_outside_the_domain_are_undefined():
    assert_allclose(Expression("log(a)").bind(["a"]).value([[1], [-1]]), [[0], [np.nan]])


def test_a_long_sum_does_not_overflow_the_stack():
    assert Expression("+".join("a" * 3000)).bind(["a"]).jacobian([1]) == [[3000]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "character 1: expected a number"),
        ("a +", "character 4: .* found the end"),
        ("2a", "character 2: expected an operator"),
        ("(a", r"expected an operator or '\)'"),
        ("a = 1", "character 3: .* found '='"),
        ("a[0]", r"character 2: '\[' is not allowed"),
        ("`a", "closing backtick"),
        ("lg(a)", "Did you mean 'log'"),
        ("print(a)", "unknown function 'print'"),
        ("sp500.bta", "Did you mean 'sp500.beta'"),
        ("1 + 2", "no parameter"),
        ("pi", "written `pi`"),
        ("a * pi", "ambiguous"),
        ("a / (1 - 1)", "divides by zero"),
        ("a + log(-1)", "'log' gives nan"),
        ("a + 9^9^9^9", "not a finite number"),
        ("a + 1e999", "not a finite number"),
        pytest.param("(" * 999 + "a" + ")" * 999, "nested", id="parentheses"),
        pytest.param("-" * 999 + "a", "nested", id="signs"),
        pytest.param("a^" * 999 + "a", "nested", id="powers"),
        pytest.param("a" * 30_000, "may have 20000 characters", id="length"),
        (3, "must be text"),
    ],
)
def test_bad_expressions_are_named(text, message):
    with pytest.raises(InputError, match=message):
        Expression(text).bind([*NAMES, "pi"])


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ([], "at least one"),
        (["a"], "left = right"),
        (["a == 1"], "character 4: .* found '='"),
        (["a = b = 0"], "character 7: .* found '='"),
        (["a < 1"], "'<' is not allowed"),
        (["1 = 1"], "no parameter"),
    ],
)
def test_bad_restrictions_are_named(texts, message):
    with pytest.raises(InputError, match=message):
        Restrictions(texts)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("007 * a\n+ 1.", 15),
        ("a ^ 3 ** 2 / 2 / 4 * 3", 192),
        ("or - `-` * None", -17),
        ("\ufb01 - fi", -2),
        ("exp (a - 2) + exp", 18),
    ],
)
def test_pythons_own_rules_for_names_and_numbers_do_not_apply(text, value):
    theta = {"a": 2, "or": 3, "-": 4, "None": 5, "\ufb01": 11, "fi": 13, "exp": 17}
    assert Expression(text).bind(list(theta)).value(list(theta.values())) == [value]


@pytest.mark.parametrize("operator", "+-*/")
def test_a_chain_may_fill_the_length_limit(operator):
    value = {"+": 10_000, "-": -9998}.get(operator, 1)
    assert Expression(operator.join("a" * 10_000)).bind(["a"]).value([1]) == [value]
