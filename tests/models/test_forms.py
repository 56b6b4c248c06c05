"""One table, held in many ways, gives one estimate or a clear error."""

import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import stageboot as sb

pl = pytest.importorskip("polars")
pytestmark = pytest.mark.filterwarnings("error::stageboot.errors.DataWarning")

ROWS = 90
MONTHS = pd.date_range("2000-01-01", periods=ROWS, freq="MS")
MODEL = sb.Ols("y ~ lag(x) + s")
DATES = [
    MONTHS,
    MONTHS.tz_localize("Asia/Tokyo"),
    MONTHS.to_period("M"),
    pd.period_range("1990Q1", periods=ROWS, freq="Q").astype(str),
    pd.Index(MONTHS.date),
    pd.Index(MONTHS.to_pydatetime(), dtype=object),
    *map(MONTHS.strftime, ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%b %Y", "%Y-%m", "%d.%m.%Y %H:%M"]),
]


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    x, s = rng.integers(-50, 50, ROWS), rng.choice(["west", "east", "north"], ROWS)
    return pd.DataFrame({"y": np.roll(x, 1) + rng.normal(0, 20, ROWS), "x": x, "s": s})


def least_squares(table, weights):
    design = np.column_stack(
        [np.ones(ROWS), table.x.shift(), table.s == "north", table.s == "west"]
    )
    root = np.sqrt(weights[1:])
    return np.linalg.lstsq(design[1:].astype(float) * root[:, None], table.y[1:] * root)[0]


def random_form(table, weights, rng):
    """The data, their weights, and whether the rows are oldest first."""

    def pick(choices):
        return choices[rng.integers(len(choices))]

    frame = table.astype(
        {
            "x": pick([int, float, "float32", "Int64", "Float64", "int64[pyarrow]", object, str]),
            "s": pick([str, object, "category", "string[pyarrow]"]),
        }
    )[rng.permutation(["y", "x", "s"])]
    dates, place = pick(DATES), pick(["index", "level", "column"])
    if place == "column":
        frame[pick(["Date", "date", "month"])] = dates
    else:
        frame.index = dates if place == "index" else pd.MultiIndex.from_product([["A"], dates])
    rows = pick([np.arange(ROWS)] * 4 + [np.arange(ROWS)[::-1], rng.permutation(ROWS)])
    labelled = pd.Series(weights, frame.index).iloc[rng.permutation(ROWS)]
    frame = frame.iloc[rows]
    forms = [
        lambda: (frame, labelled),
        lambda: (frame.set_axis(pd.MultiIndex.from_product([frame, [""]]), axis=1), labelled),
        lambda: (dict(frame.items()), labelled),
        lambda: (pa.Table.from_pandas(frame), weights[1:]),
    ]
    if place == "column":
        forms += [
            lambda: (frame.to_dict("list"), list(weights[1:])),
            lambda: ({name: frame[name].to_numpy() for name in frame}, weights[1:]),
            lambda: (frame.to_records(index=False), weights[1:]),
        ]
        if not isinstance(dates, pd.PeriodIndex):
            forms.append(lambda: (pl.from_pandas(frame), pl.Series(weights[1:])))
    else:
        forms.append(lambda: (dict(frame.items()) | {"x": frame.x.iloc[::-1]}, labelled))
    return *pick(forms)(), bool((np.diff(rows) > 0).all())


@pytest.mark.parametrize("seed", range(4))
def test_any_form_gives_the_same_estimates_or_says_to_sort(table, seed):
    rng = np.random.default_rng(seed)
    for _ in range(50):
        weights = rng.uniform(0.5, 2, ROWS)
        data, given, ordered = random_form(table, weights, rng)
        try:
            fit = MODEL.estimate(data, given)
        except sb.InputError as error:
            assert not ordered and "not in order, oldest first" in str(error)
            continue
        assert list(fit.params.index) == ["const", "lag1_x", "s_north", "s_west"]
        assert_allclose(fit.params, least_squares(table, weights), rtol=1e-9)
        assert sorted(fit.data) == ["s", "x", "y"]
        assert fit.periods(1)["last"][0] == fit.data.index[-1]
        copy = pickle.loads(pickle.dumps(fit))
        assert_array_equal(copy.std_errors(bandwidth=3), fit.std_errors(bandwidth=3))


@pytest.mark.parametrize(
    "held",
    [np.array, list, lambda y: y[:, None], np.ma.array, pa.array, pl.Series, pd.Series],
)
def test_one_unnamed_series_is_y(table, held):
    y = table.y.to_numpy()
    assert sb.Mean().fit(held(y)).params.to_dict() == {"y.mean": pytest.approx(y.mean())}


def test_columns_get_readable_names(table):
    values = table[["y", "x"]].to_numpy()
    assert list(sb.Mean().fit(values).params.index) == ["y1.mean", "y2.mean"]
    quotes = pd.DataFrame(values, columns=pd.MultiIndex.from_product([["Close"], ["SPY", "QQQ"]]))
    assert list(sb.Ols("Close_SPY ~ Close_QQQ").fit(quotes).data) == ["Close_SPY", "Close_QQQ"]
    assert list(sb.Mean().fit(quotes["Close", "SPY"]).params.index) == ["Close_SPY.mean"]


def test_a_model_of_every_column_is_dated_by_a_date_column(returns):
    plain = returns[["sp500"]].iloc[:500].set_axis(pd.bdate_range("2000-01-03", periods=500))
    fit = sb.Garch().estimate(pl.from_pandas(plain.reset_index(names="when")))
    assert_array_equal(fit.params, sb.Garch().estimate(plain).params)
    assert list(fit.model.simulate(fit, np.random.default_rng(0)).index) == list(plain.index)


def test_the_fit_keeps_its_own_copy(table):
    values = table.y.to_numpy().copy()
    fit = sb.Mean().fit(values)
    values[:] = 0
    assert_array_equal(fit.data["y"], table.y)


def test_weights_without_labels_go_by_position(table):
    weights = np.random.default_rng(1).uniform(0.5, 2, ROWS)
    for data in (table, table.set_axis(MONTHS)):
        fit = MODEL.fit(data, pd.Series(weights[1:]))
        assert_allclose(fit.params, least_squares(table, weights))


def test_what_cannot_be_matched_is_named(table):
    dated = table.set_axis(MONTHS)
    y, x = dated.y, dated.x
    for data, weights, message in [
        ({"y": y[1:], "x": x[:-1]}, None, "'y' is nan at 2000-01-01"),
        ({"y": y, "x": table.x}, None, "no index label in common"),
        ({"y": y.tz_localize("UTC"), "x": x}, None, "no index label in common"),
        ({"y": y, "x": x[::-1], "z": np.ones(ROWS)}, None, "'z' has none"),
        ({"y": y, "x": pd.concat([x, x])}, None, "repeats a label"),
        (dated, x.abs().shift(1, freq="MS"), "matched .* by its index, but it has no 2000-01-01"),
        (pd.concat({"A": dated, "B": dated}), None, "several series are stacked"),
        (dated.set_axis(MONTHS.where(MONTHS[3] != MONTHS)), None, "gap at row 3"),
        (dated.assign(x=x.astype("Int64").shift()), None, "'x' is nan at 2000-01-01"),
        ({"y": y.to_numpy(), "x": np.ma.masked_equal(x, x.iloc[0])}, None, "'x' is nan at row 0"),
        (pl.from_pandas(table).lazy(), None, r"collect\(\)"),
        (np.ones((3, 3, 3)), None, r"shape \(3, 3, 3\)"),
        ("prices.csv", None, "but is a str"),
        ([[1, 2], [3]], None, "different lengths"),
    ]:
        with pytest.raises(sb.InputError, match=message):
            sb.Ols("y ~ x").fit(data, weights)


def test_doubtful_dates_warn(table):
    years = np.arange(2020, 2020 - ROWS, -1)
    shuffled = table.assign(born=np.random.default_rng(0).permutation(MONTHS))
    for data in (table.assign(year=years), table.set_axis(years), shuffled):
        with pytest.warns(sb.DataWarning, match="oldest first"):
            MODEL.fit(data)
    MODEL.fit(table.iloc[::-1])  # A count of rows that runs down is what a reversed table has.
