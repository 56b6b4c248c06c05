import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import stageboot as sb


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    q, x = rng.integers(1, 4, 200), rng.standard_normal(200)
    y = 2.0 * (q == 2) + x + rng.standard_normal(200)
    return pd.DataFrame({"y": y, "x": x, "q": q, "two": 1.0 * (q == 2), "three": 1.0 * (q == 3)})


def as_text(q):
    return q.map("Q{}".format)


@pytest.mark.parametrize("term", ["q", "C(q)"])
@pytest.mark.parametrize(
    ("held", "names"),
    [
        (pd.Categorical, ["q_2", "q_3"]),
        (lambda q: pd.Categorical(q, [0, 1, 2, 3]), ["q_2", "q_3"]),
        (lambda q: pd.Categorical(q.astype(str)), ["q_2", "q_3"]),
        (as_text, ["q_Q2", "q_Q3"]),
        (lambda q: as_text(q).astype(object), ["q_Q2", "q_Q3"]),
    ],
)
def test_each_level_has_its_mean(table, term, held, names):
    params = sb.Ols(f"y ~ {term}").fit(table.assign(q=held(table.q))).params
    first, *others = table.groupby("q").y.mean()
    assert list(params.index) == ["const", *names]
    assert_allclose(params, [first, *np.subtract(others, first)])


def test_the_first_category_is_the_base(table):
    params = sb.Ols("y ~ q").fit(table.assign(q=pd.Categorical(table.q, [3, 1, 2]))).params
    assert list(params.index) == ["const", "q_1", "q_2"]
    assert_allclose(params["const"], table.y[table.q == 3].mean())


@pytest.mark.parametrize(
    "model",
    [
        lambda terms: sb.Ols(f"y ~ x * ({terms})"),
        lambda terms: sb.Logit(f"I(y > 1) ~ x + {terms}"),
        lambda terms: sb.LinearIv(f"y ~ [x ~ lag(x) + {terms}]"),
        lambda terms: sb.GeneratedRegressor(f"x ~ lag(x) + {terms}", f"y ~ residual + {terms}"),
    ],
)
def test_every_model_takes_text_as_its_dummies(table, model):
    table = table.assign(q=as_text(table.q))
    for text, dummies in [("q", "two + three"), ("lag(q)", "lag(two) + lag(three)")]:
        assert_allclose(model(text).estimate(table).params, model(dummies).estimate(table).params)


def test_numeric_labels_are_still_numbers_in_arithmetic_and_as_a_response(table):
    labelled = table.astype({"q": "category", "two": "category"})
    for model in (sb.Ols("y ~ I(q)"), sb.Ols("y ~ C(q) + x:log(q)"), sb.Logit("two ~ x")):
        assert_allclose(model.fit(labelled).params, model.fit(table).params)


def test_gaps_and_stray_text_are_named(table):
    with pytest.raises(sb.InputError, match="'q' has no label at row 7"):
        sb.Ols("y ~ q").fit(table.assign(q=as_text(table.q).mask(table.index == 7)))
    with pytest.raises(sb.InputError, match="'q' is not numeric: it has 'n/a' at row 7"):
        sb.Ols("y ~ q").fit(table.assign(q=table.q.astype(str).mask(table.index == 7, "n/a")))
