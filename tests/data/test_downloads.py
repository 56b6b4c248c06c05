"""Files as their providers serve them. Expected values were read off the files with awk."""

import pandas as pd
import pytest

from stageboot.data.reader import list_columns
from stageboot.errors import InputError

EURO = "BBEX3.D.USD.EUR.BB.AC.000"
CASES = [
    ("bundesbank_eurusd.csv", EURO, 1399, "1999-01-04", 1.1789, "2004-06-22", 1.2091),
    ("fred_wti_dot.csv", "DCOILWTICO", 1448, "2009-11-12", 77.25, "2015-08-12", 43.22),
    ("fred_wti_empty.csv", "DCOILWTICO", 2504, "2015-06-30", 59.48, "2025-06-30", 66.30),
    ("french_factors.CSV", "Mkt-RF", 1136, "1926-07-01", 2.96, "2021-02-01", 2.79),
    ("investing_djia.csv", "Price", 660, "2021-01-04", 30223.89, "2023-08-17", 34848.68),
    ("investing_djia.csv", "Vol.", 660, "2021-01-04", 476_730_000, "2023-08-17", 113_740_000),
    ("investing_djia.csv", "Change %", 660, "2021-01-04", -1.25, "2023-08-17", 0.24),
    ("yahoo_gdaxi_null.csv", "Close", 1480, "2002-11-18", 3218.360107, "2008-09-10", 6210.319824),
    (
        *("yfinance_spy_three_row_header.csv", "Close", 1000),
        *("2015-01-02", 172.5928497314453, "2018-12-20", 223.593017578125),
    ),
]


@pytest.mark.parametrize(("name", "column", "rows", "start", "first", "end", "last"), CASES)
def test_reads_with_only_path_and_columns(
    third_party, load, name, column, rows, start, first, end, last
):
    path = third_party / "downloads" / name
    series = load(path, [column])[0][column]
    assert len(series) == rows
    assert (series.index[0], series.iloc[0]) == (pd.Timestamp(start), first)
    assert (series.index[-1], series.iloc[-1]) == (pd.Timestamp(end), last)
    assert column in list_columns(path)


def test_every_download_has_a_case(third_party):
    assert {path.name for path in (third_party / "downloads").iterdir()} == {c[0] for c in CASES}


def test_negative_oil_price_is_refused_under_a_log(third_party, load):
    path = third_party / "downloads" / "fred_wti_empty.csv"
    with pytest.raises(InputError, match=r"-36.98 on 2020-04-20 \(line 1256 of fred_wti_empty"):
        load(path, {"oil": "DCOILWTICO"}, transform="log_return")
    assert len(load(path, ["DCOILWTICO"], transform="log_return", end=2019)[0]) > 1000


def test_second_table_of_french_factors(third_party, load):
    table, _ = load(third_party / "downloads" / "french_factors.CSV", ["Mkt-RF"], table=2)
    assert list(table.index.year) == list(range(1927, 2021))
    assert list(table["Mkt-RF"].iloc[[0, -1]]) == [29.47, 23.67]


def test_long_form_volumes_equal_a_pivot(third_party, load):
    path = third_party / "stock_volumes.csv"
    wide = pd.read_csv(path).pivot(index="date", columns="ticker", values="volume")
    assert (load(path, ["KO", "BAC"])[0].to_numpy() == wide[["KO", "BAC"]].to_numpy()).all()
