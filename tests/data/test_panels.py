"""Categories, and gaps that are kept."""

import numpy as np
import pandas as pd
import pytest

from stageboot.data.reader import read_table
from stageboot.errors import InputError
from stageboot.pipeline.store import parquet

MIXED = (
    "date,p,regime,code\n2020-01-07,8,calm,2.0\n2020-01-06,4,calm,10\n2020-01-03,2,None,2\n"
    "2020-01-02,1,first,1\n"
)
PANEL = "date,a,b\n2020-01-01,1,\n2020-01-02,2,\n2020-01-03,,5\n2020-01-06,4,10\n2020-01-07,8,5\n"


def test_categories_are_not_transformed_and_can_be_stored(read, tmp_path):
    table, _ = read(MIXED, "p", categories=["regime", "code"], transform="simple_return", scale=2)
    expected = {"p": [200] * 3, "regime": ["None", "calm", "calm"], "code": ["2", "10", "2"]}
    assert table.to_dict("list") == expected
    assert list(table["code"].cat.categories) == ["2", "10"]
    path = tmp_path / "data.parquet"
    parquet.write_table(path, table.reset_index(), settings={}, seed=None, input_hash="")
    pd.testing.assert_frame_equal(parquet.read_table(path)[0], table.reset_index())


def test_categories_by_either_name_or_without_columns(read, write):
    for name in ("state", "regime"):
        table, _ = read(MIXED, {"state": "regime"}, categories=name)
        assert table.dtypes.astype(str).to_dict() == {"state": "category"}
    table = read_table(write(MIXED), categories=["code"])
    assert table.dtypes.astype(str).to_dict() == {"p": "float64", "code": "category"}


def test_a_missing_category_is_a_missing_value(read):
    text = MIXED.replace("None", "NA")
    assert len(read(text, "p", categories="regime")[0]) == 3
    kept = read(text, "p", categories="regime", missing="keep")[0]
    assert list(kept["regime"].isna()) == [False, True, False, False]


@pytest.mark.parametrize(
    ("columns", "keys", "message"),
    [
        ("regime", {}, "list it under `categories`"),
        ("p", {"categories": "regim"}, "Did you mean 'regime'"),
        ("p", {"categories": "code", "transform": {"code": "log"}}, "does not apply"),
        ({"a": "code", "b": "code"}, {"categories": "a"}, "both as numbers and"),
    ],
)
def test_refusals(read, columns, keys, message):
    with pytest.raises(InputError, match=message):
        read(MIXED, columns, **keys)


def test_a_return_needs_both_of_its_prices(read):
    table, _ = read(PANEL, ["a", "b"], missing="keep", transform="simple_return")
    nan = np.nan
    np.testing.assert_array_equal(table.T, [[100, nan, nan, 100], [nan, nan, 100, -50]])
    assert list(table.index.day) == [2, 3, 6, 7]


def test_absent_rows_become_gaps(read):
    text = "date,id,p\n2020-01-02,A,1\n2020-01-03,A,2\n2020-01-03,B,3\n2020-01-06,B,4\n"
    table, _ = read(text, ["A", "B"], missing="keep")
    np.testing.assert_array_equal(table.T, [[1, 2, np.nan], [np.nan, 3, 4]])
    with pytest.raises(InputError, match="dated alike"):
        read(text.replace("03,B", "07,B"), ["A", "B"], missing="keep")
