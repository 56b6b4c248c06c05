"""Choosing series: by headings and codes, in rows, and from the choices that errors offer."""

import re

import pytest

from stageboot.data.reader import read_table
from stageboot.errors import InputError

BODY = "2020-01-02,1.5,7\n2020-01-03,2.5,8\n"
BANK = (
    "Data Source,Indicators\n\nCountry,Code,Series,1990 [YR1990],1991 [YR1991],1992 [YR1992]\n"
    "Chile,CHL,GDP [NY.GDP],1,2,3\nChile,CHL,Prices [FP.CPI],4,5,6\n"
    "Peru,PER,GDP [NY.GDP],7,..,9\n"
)
YEARS = "Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Annual\n" + "".join(
    f"{year}," + ",".join(["1.5"] * 12) + f",{year - 2000}\n" for year in (2001, 2002)
)
CRSP = (
    "PERMNO,date,TICKER,PRC,RET\n11,20200102,A,-5,C\n11,20200103,A,6,0.2\n11,20200106,A,0,-99\n"
    "12,20200102,B,7,-0.1\n12,20200103,B,8,0.1\n12,20200106,B,9,B\n"
)


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("Title,Cash rate,Bond yield\nUnits,%,%\n\n\nSeries ID,FIRM,FCMY\n", "Bond yield"),
        ("Title,Cash rate,Bond yield\nUnits,%,%\n\n\nSeries ID,FIRM,FCMY\n", "FCMY"),
        ("DATE,Yen (EXR.D.JPY),US dollar (EXR.D.USD)\n", "EXR.D.USD"),
        ("DATE,Yen (EXR.D.JPY),US dollar (EXR.D.USD)\n", "US dollar"),
        ("Date,Spot rate [a] XUDLJYS,Spot rate [a] XUDLUSS\n", "XUDLUSS"),
        ("<DATE>,<OPEN>,<CLOSE>\n", "close"),
    ],
)
def test_by_any_heading_or_code(read, header, name):
    assert list(read(header + BODY, name)[0][name]) == [7, 8]


@pytest.mark.parametrize(("title", "name"), [("Real GDP", "GDP"), ("ADJ CLOSE", "CLOSE")])
def test_a_word_of_a_title_is_no_code(read, title, name):
    with pytest.raises(InputError, match="has no column"):
        read(f"date,x,{title}\n" + BODY, name)


def test_a_whole_name_comes_before_a_code(write, load):
    paths = [write("date,USD,b\n" + BODY, "a.csv"), write("date,c,Oil (USD)\n" + BODY, "b.csv")]
    assert list(load(paths, ["USD", "c"])[0]["USD"]) == [1.5, 2.5]


@pytest.mark.parametrize(
    "text",
    [
        "Price,Close,Open\nTicker,A,A\nDate,,\n" + BODY,
        "date,x,x,note\n" + BODY.replace("\n", ",fine\n"),
        "date,ticker,p\n2020-01-02,A,1\n2020-01-02,B,2\n2020-01-03,B,4\n2020-01-03,A,3\n",
        "year,month,x\n2020,1,5\n2020,2,6\n",
        "A,,B,\n2020-01-02,1,2020-01-03,2\n2020-01-03,1,2020-01-06,2\n",
        BANK,
        YEARS,
    ],
)
def test_every_choice_offered_can_be_read(read, text):
    with pytest.raises(InputError) as caught:
        read(text, "zzzzzz")
    choices = re.search(r"Choose from: (.*)\.$", str(caught.value))[1].split(", ")
    for choice in choices:
        table, _ = read(text, {"one": choice})
        assert table.index.name == "date"
        assert table["one"].max() < 10


def test_dates_along_the_top(read):
    table, _ = read(BANK, ["CHL Prices [FP.CPI]", "Peru"])
    assert table.to_numpy().tolist() == [[4, 7], [6, 9]]
    assert list(table.index.year) == [1990, 1992]
    assert list(read(BANK, "FP.CPI")[0]["FP.CPI"]) == [4, 5, 6]
    with pytest.raises(InputError, match=r"'Chile GDP \[NY.GDP\]', 'Chile Prices"):
        read(BANK, "Chile")


def test_years_above_quarters(read):
    table, _ = read("Line,2019,,2020,\n,Q3,Q4,Q1,Q2\nx,1,2,3,4\n")
    assert dict(zip(table.index.month, table["x"], strict=True)) == {7: 1, 10: 2, 1: 3, 4: 4}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n,1990,1991,199x,1993,1994\nx,1,2,3,4,5\n", r"'199x' \(column 4"),
        ("n,1990,1991,1992\nx,1,2,3\nKorea, Rep.,1,2,3\n", "line 3 .* one cell for each date"),
        ("n,1990,1991,1992\nx,1,2,3\n\nn,1993,1994,1995\ny,1,2,3\n", "second row of dates"),
    ],
)
def test_faults_along_the_top(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "name,a,b,c\nfirst,2001,2002,2003\nsecond,1,2,3\n",
        "date,2001,2002,2003\n2020-01-02,1,2,3\n2020-01-03,1,2,3\n",
        ",a,b,c\nSince,1990-01-01,1991-01-01,1992-01-01\n2020-01-02,1,2,3\n2020-01-03,1,2,3\n",
    ],
)
def test_other_rows_of_dates_do_not_turn_a_table(write, text):
    assert read_table(write(text)).shape == (2, 3)


def test_a_single_month_or_year_can_still_be_asked_for(read):
    assert list(read(YEARS, "Annual")[0]["Annual"]) == [1, 2]
    assert len(read(YEARS, "value")[0]) == 24
    assert list(read("firm,1990,1991,1992\na,1,2,3\nb,4,5,6\n", [1991], header=1)[0]["1991"]) == [
        2,
        5,
    ]


def test_crsp_codes_and_signs(read):
    prices, notes = read(CRSP, [11, 12], value_column="PRC")
    assert prices.to_numpy().tolist() == [[5, 7], [6, 8]]
    assert "The sign is dropped" in notes
    assert read(CRSP, ["A", "B"], value_column="RET")[0].to_numpy().tolist() == [[0.2, 0.1]]
    with pytest.raises(InputError, match=r"holds the values: 'PRC', 'RET'\."):
        read(CRSP, ["A"])
    with pytest.raises(InputError, match="give it as `value_column`"):
        read(CRSP, ["RET"], series_column="TICKER")
    assert list(read("date,prc\n2020-01-02,-5\n2020-01-03,0\n", "prc")[0]["prc"]) == [-5, 0]
