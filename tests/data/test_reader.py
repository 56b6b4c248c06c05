import datetime
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from stageboot.data.reader import ingest, list_columns, read_table
from stageboot.data.source import DataSource
from stageboot.data.values.prices import looks_like_prices
from stageboot.errors import DataWarning, InputError

US = "Date,Close,Volume\n2020-01-02,100,1\n2020-01-03,110,2\n2020-01-06,121,3\n2020-01-07,110,4\n"
DE = "Datum;Close;Volume\n07.01.2020;40,0;7\n06.01.2020;80,0;6\n02.01.2020;50,0;5\n"
LONG = "date,ticker,p\n2020-01-02,A,1\n2020-01-02,B,2\n2020-01-03,B,4\n2020-01-03,A,3\n"


def test_shipped_files_equal_what_pandas_reads(shipped):
    for path in shipped.glob("*.csv"):
        expected = pd.read_csv(path, index_col=0, parse_dates=True)
        pd.testing.assert_frame_equal(read_table(path), expected.astype(float), rtol=1e-15, atol=0)


def test_log_returns_of_the_main_example(shipped, returns):
    path = shipped / "sp500_nasdaq.csv"
    table, notes = ingest(DataSource(path=path, columns=list(returns), transform="log_return"))
    pd.testing.assert_frame_equal(table, returns, rtol=0, atol=1e-11)
    assert {note["kind"] for note in json.loads(json.dumps(notes))} == {"decision"}


def test_prices_are_aligned_before_returns_are_taken(write, load):
    paths = {"us": write(US, "us.csv"), "de": write(DE, "de.csv")}
    table, notes = load(paths, ["Close"], transform="simple_return", day_first=True)
    assert list(table) == ["us", "de"]
    assert list(table.index.day) == [6, 7]
    np.testing.assert_allclose(table, [[21, 60], [-100 / 11, -50]])
    assert "dropped: Dropped 1 of 4 dates with a missing value ('de' 1)" in notes
    with pytest.raises(InputError, match=r"on 2020-01-03 \(no such row in de.csv\)"):
        load(paths, ["Close"], missing="error", day_first=True)


def test_files_with_keys_of_their_own(write, load):
    files = [
        {"path": write(US, "us.csv"), "columns": ["Close"]},
        {"path": write(DE, "de.csv"), "columns": {"v": "Volume"}, "day_first": True},
    ]
    table, _ = load(files=files, day_first=False)
    assert table.to_dict("list") == {"Close": [100, 121, 110], "v": [5, 6, 7]}


def test_a_list_of_files(write, load):
    paths = [write(US, "us.csv"), write("d,oil,Volume\n2020-01-03,60,1\n", "oil.csv")]
    assert load(paths, ["oil", "Close"])[0].to_numpy().tolist() == [[60, 110]]
    for columns, message in [
        (["Volume"], "both us.csv and oil.csv"),
        (["Close"], "oil.csv has none"),
        (["Close", "oyl"], "none of the files .* Did you mean 'oil'"),
    ]:
        with pytest.raises(InputError, match=message):
            load(paths, columns)
    for text, message in [("oil\n1\n", "has no dates"), ("d,oil\n2021-01-01,1\n", "overlap")]:
        with pytest.raises(InputError, match=message):
            load([paths[0], write(text, "oil.csv")], ["Close", "oil"])


def test_long_form(write, read):
    assert read(LONG, ["B", "a"])[0].to_dict("list") == {"B": [2, 4], "a": [1, 3]}
    assert read_table(write(LONG)).to_dict("list") == {"A": [1, 3], "B": [2, 4]}
    with pytest.raises(InputError, match=r"duplicate dates.*`series_column`"):
        read(LONG, ["p"])
    coded = "id,date,p,q\n7,20200102,1,5\n7,20200103,2,6\n8,20200102,3,7\n8,20200103,4,8\n"
    with pytest.raises(InputError, match=r"`value_column`.*'p', 'q'"):
        read(coded, [8], series_column="id")
    assert list(read(coded, [8], series_column="id", value_column="q")[0]["8"]) == [7, 8]


def test_transforms_and_scales_by_name(read):
    columns = {"level": "Close", "log": "Close", "change": "Close", "volume": "Volume"}
    transform = {"log": "log", "change": "difference"}
    table, _ = read(US, columns, transform=transform, scale={"volume": 0.5})
    assert list(table.index.day) == [3, 6, 7]
    expected = [[110, 121, 110], np.log([110, 121, 110]), [10, 11, -11], [1, 1.5, 2]]
    np.testing.assert_allclose(table.T, expected)


@pytest.mark.parametrize(
    ("keys", "days"),
    [
        ({"start": datetime.date(2020, 1, 3), "end": "2020-01-06"}, [3, 6]),
        ({"start": 2020, "end": 2020}, [2, 3, 6, 7]),
        ({"end": "2020-01"}, [2, 3, 6, 7]),
        ({"start": "2020-01-03", "transform": "difference"}, [6, 7]),
    ],
)
def test_date_range(read, keys, days):
    assert list(read(US, "Close", **keys)[0].index.day) == days


@pytest.mark.parametrize(
    ("cell", "keys", "message"),
    [
        *(
            ("0", {"transform": name}, r"'Close' has a \w+ of 0 on 2020-01-06 \(line 4 of prices")
            for name in ["log", "log_return", "simple_return"]
        ),
        ("", {"missing": "error"}, r"'Close' has no value on 2020-01-06 \(line 4 of prices.csv"),
        ("1e308", {"scale": 10}, "overflows at line 4"),
        ("1", {"start": 2021}, "runs from 2020-01-02 to 2020-01-07"),
        ("1", {"end": "2020-01-02", "transform": "difference"}, "needs two"),
    ],
)
def test_bad_values(read, cell, keys, message):
    with pytest.raises(InputError, match=message):
        read(US.replace("121", cell), "Close", **keys)


def test_dropped_dates_and_long_gaps_warn(write):
    series = pd.Series(1.5, pd.bdate_range("2020-01-01", periods=60), name="x")
    series.iloc[20:30] = np.nan
    with pytest.warns(DataWarning) as caught:
        assert len(read_table(write(series.to_csv()))) == 50
    dropped, gap = (str(warning.message) for warning in caught)
    assert "Dropped 10 of 60 dates" in dropped
    assert "15 days from 2020-01-28 to 2020-02-12" in gap
    with pytest.warns(DataWarning) as caught:
        read_table(write(series.to_csv(index=False, na_rep="NA")))
    assert "10 rows after observation 20" in str(caught[-1].message)


def test_prices_are_told_from_returns(shipped, returns):
    assert list_columns(shipped / "sp500_nasdaq.csv")["nasdaq"]
    assert not any(list_columns(shipped / "french_monthly.csv").values())
    daily = returns["sp500"].to_numpy()
    assert looks_like_prices(1e-6 * np.exp(daily.cumsum() / 100))
    assert not any(map(looks_like_prices, [daily, 1 + daily / 100, np.ones(50), []]))


@pytest.mark.parametrize("name", ['a"b', "$(touch x)", "a;b", "<b>", "{x}", "../up", "it's", "%s"])
def test_names_stay_text(write, name):
    path = write(pd.DataFrame({"w": [1.5, 2.5], name: [3.5, 0]}).to_csv(index=False), "{0}%s.csv")
    assert list(read_table(path, [name])[name]) == [3.5, 0]
    with pytest.raises(InputError, match=r"line 3 of \{0\}%s.csv"):
        read_table(path, [name], transform="log")


def test_names_and_paths_are_known_without_reading():
    source = DataSource(path={"a": "x.csv", "b": "y.csv"}, columns={"p": "Close", "v": "Volume"})
    assert source.names == ["a_p", "a_v", "b_p", "b_v"]
    assert source.paths == ["x.csv", "y.csv"]
    assert DataSource(**json.loads(source.model_dump_json())) == source


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"columns": None}, "columns: this key is required"),
        ({"columns": ["x", "x"]}, "two series"),
        ({"columns": ["=1+1"]}, "formula"),
        ({"columns": ["a\nb"]}, "control character"),
        ({"columns": ["date"]}, "kept for the dates"),
        ({"columns": ["x" * 201]}, "200 characters"),
        ({"files": []}, "path: with `files`"),
        ({"transform": {"xx": "log"}}, "transform.xx: no such series. Did you mean 'x'"),
        ({"transform": "logs"}, "log_return"),
        ({"scale": 0}, "must not be 0"),
        ({"start": "01/02/2020"}, "start: should be a date"),
        ({"start": 2021, "end": "2020-06"}, "after the end"),
        ({"encoding": "rot13"}, "no text encoding"),
        ({"separator": "ab"}, "one punctuation mark"),
        ({"header": 0}, "header"),
        ({"dayfirst": True}, "Did you mean 'day_first'"),
    ],
)
def test_bad_settings(keys, message):
    with pytest.raises(InputError, match=message):
        DataSource(**{"path": "a.csv", "columns": ["x"]} | keys)


def test_settings_import_without_pandas():
    code = "import sys, stageboot.data.source; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("written", "keys", "start", "end"),
    [
        *((text, {}, "2008-07", "2008-09") for text in ["2008Q3", "Q3 2008", 20083]),
        *((text, {}, "2008-09", "2008-09") for text in ["Sep 2008", "2008M9", 200809, "2008-9"]),
        *(
            (text, {}, "2008-09-15", "2008-09-15")
            for text in ["15.09.2008", "9/15/08", "Sep 15, 2008", "15-Sep-08", 20080915]
        ),
        ("2008-W38", {}, "2008-09-15", "2008-09-21"),
        ("1/2/2008", {"day_first": True}, "2008-02-01", "2008-02-01"),
        ("01022008", {"date_format": "%m%d%Y"}, "2008-01-02", "2008-01-02"),
        ("15 Sep 2008 9:30", {}, "2008-09-15 09:30", "2008-09-15 09:30"),
    ],
)
def test_range_spelled_as_in_files(written, keys, start, end):
    source = DataSource(path="a.csv", columns=["x"], start=written, end=written, **keys)
    assert (source.start, source.end) == (start, end)
    assert DataSource(**source.model_dump()) == source
