import pandas as pd
import pytest

from stageboot.errors import InputError


def file_of(dates, name="when"):
    return f"{name};x\n" + "".join(f"{date};{row}\n" for row, date in enumerate(dates.split("|")))


DAYS = "2020-01-02|2020-01-13"
MONTHS = "1959-09|1959-10"
QUARTERS = "1959-10|1960-01"


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        *(
            (written, DAYS)
            for written in [
                "2020/1/2|2020/1/13",
                "20200102|20200113",
                "02.01.2020|13.01.2020",
                "1/2/2020|1/13/2020",
                "Jan 2, 2020|January 13th, 2020",
                "Thu, 02 Jan 2020|Mon, 13 Jan 2020",
                "02jan2020|13jan2020",
                "2. Januar 2020|13 janv. 2020",
                "2 de enero de 2020|13 de enero de 2020",
                "2020年1月2日|2020年1月13日",
                "2020-01-02 16:00|2020-01-13 13:00",
                "2020-01-02 00:00:00+01:00|2020-01-13T00:00:00+0200",
                "1/2/2020 4:00 PM|1/13/2020 4:00 PM EST",
            ]
        ),
        ("43832|43833|43836", "2020-01-02|2020-01-03|2020-01-06"),
        ("05/01/20|31/01/20|03/02/20", "2020-01-05|2020-01-31|2020-02-03"),
        ("30-Jan-20|31-Jan-20|03-Feb-20", "2020-01-30|2020-01-31|2020-02-03"),
        ("20-01-05|20-01-31|20-02-03", "2020-01-05|2020-01-31|2020-02-03"),
        ("12/31/68|1/31/69", "1968-12-31|1969-01-31"),
        *(
            (written, MONTHS)
            for written in [
                *("195909|195910", "1959-09|1959-10", "1959M09|1959m10", "9/1959|10/1959"),
                *("Sep-59|Oct-59", "September 1959|Okt 1959", "1959 Sep|1959 Oct"),
            ]
        ),
        *(
            (written, QUARTERS)
            for written in ["1959Q4|1960Q1", "1959-Q4|1960 q1", "Q4 1959|1Q60", "1959:4|1960:1"]
        ),
        ("1959|1960|1961", "1959-01|1960-01|1961-01"),
        ("2020-W01|2020-W02", "2019-12-30|2020-01-06"),
        ("1/13/2020 12:30 AM|1/13/2020 12:30 PM", "2020-01-13 00:30|2020-01-13 12:30"),
        ("20200113 093000|20200113 093100", "2020-01-13 09:30|2020-01-13 09:31"),
        # The clocks go back: the same local time twice.
        ("2020-11-01 01:30-04:00|2020-11-01 01:30-05:00", "2020-11-01 05:30|2020-11-01 06:30"),
    ],
)
def test_spellings_under_any_name(read, written, meant):
    table, _ = read(file_of(written))
    assert list(table.index) == [pd.Timestamp(date) for date in meant.split("|")]


@pytest.mark.parametrize(
    ("text", "keys", "meant"),
    [
        (file_of("01/02/2020|01/03/2020"), {"day_first": True}, "2020-02-01|2020-03-01"),
        (file_of("01/02/2020|01/03/2020"), {"day_first": False}, "2020-01-02|2020-01-03"),
        (file_of("02012020|13012020"), {"date_format": "%d%m%Y"}, DAYS),
        (file_of("020168|130168"), {"date_format": "%d%m%y"}, "1968-01-02|1968-01-13"),
        (file_of("2020.002+0100|2020.013+0100"), {"date_format": "%Y.%j%z"}, DAYS),
        (file_of("43832|43843"), {"date_format": "excel"}, DAYS),
        (file_of("1577923200|1578873600", "timestamp"), {}, DAYS),
        (file_of("1959.09|1959.1", "Date"), {}, MONTHS),
        ("x,year,quarter\n1,1959,4\n2,1960,1\n", {}, QUARTERS),
        ("Year,Month,x\n1959,9,1\n1959,10,2\n", {}, MONTHS),
        (
            "<DATE>,<TIME>,x\n20200113,093000,1\n20200113,093100,2\n",
            {},
            "2020-01-13 09:30|2020-01-13 09:31",
        ),
        ("j,m,x\n1959,Sep,1\n1959,Oct,2\n", {"date": ["j", "m"]}, MONTHS),
        ("saved,on,x\n2024-01-01,2020-01-02,1\n2024-01-01,2020-01-13,2\n", {}, DAYS),
        ("a,b,x\n2019-01-01,2020-01-02,1\n2019-01-02,2020-01-13,2\n", {"date": "b"}, DAYS),
        (
            "Date,Time,x\n20200113,09:30,1\n20200113,09:31,2\n",
            {},
            "2020-01-13 09:30|2020-01-13 09:31",
        ),
    ],
)
def test_keys_and_date_columns(read, text, keys, meant):
    assert list(read(text, **keys)[0].index) == [pd.Timestamp(date) for date in meant.split("|")]


@pytest.mark.parametrize(
    ("written", "keys", "message"),
    [
        ("01/02/2020|01/03/2020", {}, "day first or month first. Set `day_first`"),
        ("13/01/20|14/01/20", {}, "day first or year first. Set `date_format`"),
        ("13/01/2020|14/01/2020|01/15/2020", {}, r"'01/15/2020' \(line 4"),
        ("13/01/2020|14/01/2020", {"day_first": False}, r"'13/01/2020' \(line 2"),
        ("2021-02-28|2021-02-29|2021-03-01", {}, r"'2021-02-29' \(line 3"),
        ("2021-02-01||2021-03-01", {}, r"'' \(line 3"),
        ("2021-02-01|2021-03|2021-04-01", {}, r"'2021-03' \(line 3"),
        ("2021-02-01 10:00|2021-02-01 25:00", {}, r"\(line 3"),
        ("2020-11-01|2020-12-01|13/01/2020|14/01/2020", {}, "swapped day and month"),
        ("Jan-20|Jan-21|Jan-22", {}, "with its year or with its day"),
        ("week 1|week 2", {}, "`date_format`"),
        (DAYS, {"date_format": "%d.%m.%Y"}, "does not fit"),
        (DAYS, {"date_format": "%Q"}, "not a strptime pattern"),
        (DAYS, {"date": "dat"}, "which `date` names. Did you mean 'date'"),
        ("2020-01-02|2020-01-03|2020-01-02", {}, r"duplicate dates: 2020-01-02 \(lines 2, 4\)"),
    ],
)
def test_refusals(read, written, keys, message):
    with pytest.raises(InputError, match=message):
        read(file_of(written, "date"), **keys)


def test_order(read):
    table, notes = read(file_of("2020-01-06|2020-01-03|2020-01-02"))
    assert list(table["x"]) == [2, 1, 0]
    assert "decision: prices.csv is newest first" in notes
    table, notes = read(file_of("2020-01-02|2020-01-06|2020-01-03|2020-01-07"))
    assert list(table["x"]) == [0, 2, 1, 3]
    assert "warning: The dates are out of order at line 4" in notes


def test_dates_can_be_ignored_and_unknown_ones_are_pointed_out(read):
    assert read(file_of("2020-01-03|2020-01-02"), date=False)[0]["x"].to_dict() == {0: 0, 1: 1}
    assert "If that is a date" in read(file_of("13 tammikuuta 2020|12 tammikuuta 2020"))[1]
