import pytest

from stageboot.errors import InputError

BODY = "2020-01-02,1.5,7\n2020-01-03,2.5,8\n2020-01-06,3.5,9\n"
CLEAN = "date,x,y\n" + BODY
FIRST, SECOND, THIRD = BODY.splitlines(keepends=True)
LAYOUTS = {
    "titles": "Prices, daily, in dollars\nRows,3\nSaved,2024-05-01\n\n" + CLEAN,
    "title that names a column": "Closing prices,y,x\n" + CLEAN,
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "comments": "# made by a script, version 2\n# date,x,y\n" + BODY,
    "units": "date,x,y\n,USD,USD\n" + BODY,
    "metadata under the header": ",x,y\nDecimals,1,0\nAs of,14.04.2022 16:01,\n" + BODY,
    "three header rows": "Price,x,y\nTicker,SPY,SPY\nDate,,\n" + BODY,
    "footer": CLEAN + "\nSource: a bank, 2020\nCopyright 2021\n",
    "note among the rows": "date,x,y\n" + FIRST + "Note: new basis\n" + SECOND + THIRD,
    "pasted files": "date,x,y\n" + FIRST + SECOND + "date,x,y\n" + THIRD,
    "empty rows": "\n\ndate,x,y\n\n" + FIRST + ",,\n  \n" + SECOND + "\n" + THIRD + ",,\n",
    "empty columns": "".join(f",{line.replace(',', ',,')},\n" for line in CLEAN.splitlines()),
    "trailing separators": "date,x,y\n" + BODY.replace("\n", ",\n"),
    "names in another case": " DATE , X ,\u00a0Y\n" + BODY,
    "row names as R writes them": '"x","y"\n' + BODY,
    "aligned with blanks": "Some title\n\n       x    y\n" + BODY.replace(",", "   "),
    "second table has the columns": "date,a\n2019-01-01,1\n2019-01-02,2\n\n" + CLEAN,
    "quoted line break": 'date,x,y,"a\nnote"\n' + BODY.replace("\n", ',"one,\ntwo"\n'),
    "end-of-file mark": CLEAN + "\x1a",
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_same_table_as_the_clean_file(read, name):
    table, notes = read(LAYOUTS[name], ["x", "y"])
    assert table.to_dict("list") == {"x": [1.5, 2.5, 3.5], "y": [7, 8, 9]}
    assert list(table.index.day) == [2, 3, 6]
    assert "warning" not in notes


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("x\n1.5\n-2\n", [1.5, -2]),
        ("x\n1,5\n-2,25\n", [1.5, -2.25]),
        ("w,x\n1,5\n2,25\n", [5, 25]),
        ("Returns of 2020\nx\n1.5\n\n-2\nSource: a bank\n", [1.5, -2]),
        (",x\n0,1.5\n1,-2\n", [1.5, -2]),
        ("name,x\nfirst,1.5\nsecond,-2\n", [1.5, -2]),
        ("time,x\n1,1.5\n2,-2\n", [1.5, -2]),
        ("x,y\n2001,1\n2002,5\n2003,2\n", [2001, 2002, 2003]),
    ],
)
def test_undated(read, text, values):
    table, _ = read(text)
    assert table["x"].to_dict() == dict(enumerate(values))


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (CLEAN + "Total,7.5,24\n", 5),
        (CLEAN + "2020-01-0x,4.5,1\n", 5),
        ("date,x,y\n2020-01-O1,0.5,6\n" + BODY, 2),
        ("name,x\na,1.5\nb,2.5\nc,3.5\nTotal,7.5\n", 5),
        ("x,y\nabout 0.5,1\n1.5,1\n2.5,1\n3.5,1\n", 2),
        ("x\nabout 0.5\n1.5\n2.5\n3.5\n", 2),
        ("x\n1.5\n2.5\n3.5\n4.5*\n", 5),
    ],
)
def test_a_row_of_numbers_is_never_left_out_silently(read, text, line):
    table, notes = read(text)
    assert list(table["x"]) == [1.5, 2.5, 3.5]
    assert f"warning: line {line} of prices.csv is left out" in notes


def test_stacked_tables_are_announced_and_can_be_chosen(read):
    text = "Title\n\n,x\n192607, 1\n192608, 2\n\n Annual\n,x\n  1927, 3\n  1928, 4\n\n(c) 2021\n"
    table, notes = read(text)
    assert list(table["x"]) == [1, 2]
    assert "warning: prices.csv holds 2 tables" in notes
    table, notes = read(text, table=2)
    assert dict(zip(table.index.year, table["x"], strict=True)) == {1927: 3, 1928: 4}
    assert "warning" not in notes


@pytest.mark.parametrize(
    "header",
    [
        "Price,Close,Close,Open,Open\nTicker,A,B,A,B\nDate,,,,\n",
        ",Close,,Open,\nDate,A,B,A,B\n",
    ],
)
def test_repeated_names_are_told_apart_by_other_header_rows(read, header):
    text = header + "2020-01-02,1,2,3,4\n2020-01-03,5,6,7,8\n"
    table, _ = read(text, ["Close B", "A_open"])
    assert table.to_numpy().tolist() == [[2, 3], [6, 7]]
    with pytest.raises(InputError, match="'Close A', 'Open A'"):
        read(text, ["A"])


@pytest.mark.parametrize(
    ("text", "column", "keys"),
    [
        ("date,1,10\n" + BODY, 10, {}),
        (",1,10\n2001,1.5,7\n2002,1.5,8\n2003,1.5,9\n", 10, {}),
        ("1,10\n1.5,7\n2.5,8\n3.5,9\n", 10, {"header": 1}),
        (BODY, "column3", {"header": False}),
        ("date,y,y\n" + BODY, "column3", {}),
        ("date,y,Y\n" + BODY, "Y", {}),
        ("date,a,Bo\u0308rse\n" + BODY, "BÖRSE", {}),
    ],
)
def test_unusual_names(read, text, column, keys):
    assert list(read(text, [column], **keys)[0][str(column)]) == [7, 8, 9]


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("date,xx\n2020-01-02,1\n", {}, "prices.csv has no column 'x'. Did you mean 'xx'"),
        ("date,x,x\n" + BODY, {}, "2 columns .* 'column2', 'column3'"),
        (BODY, {}, "No line of column names"),
        ("", {}, "no rows of numbers"),
        ("date,x\n", {}, "no rows of numbers"),
        ("<!DOCTYPE html><p>Too many requests 429", {}, "HTML"),
        (b"\x89PNG\0\1\2\3", {}, "not CSV, Excel"),
        ("day,x\n2020-01-02,999.5\n2020-01-03,1,000.5\n", {}, "line 3 .* 3 cells"),
        ("when,x\n2020-01-02,1,5\n2020-01-03,2,5\n", {}, "line 2 .* 3 cells"),
        ("when,x\n2020-01-02,1,200.5\n2020-01-03,1,300.5\n", {}, "line 2 .* 3 cells"),
        ("date,x,flag\n2020-01-02,999.5,\n2020-01-03,1,000.5,\n", {}, "line 3 .* 4 cells"),
        ("date x y\n2020-01-02 1 2\n2020-01-03   2\n2020-01-06 1 2\n", {}, "line 3 .* 2 cells"),
        ("x y\n100 200\n101 201\n", {}, "columns or thousands"),
        ('date,x,note\n2020-01-02,1,"oops\n2020-01-03,2,\n', {}, "line 2 .* quotation"),
        ("date,x,y\n" + FIRST + "Subtotal,1,2\n" + SECOND + THIRD, {}, r"'Subtotal' \(line 3"),
        ("x\n1\n2\nabc\n3\n4\n", {}, r"'abc' \(line 4"),
        ("x\ninf\n2\n", {}, r"'inf' \(line 2"),
        (CLEAN, {"table": 2}, "has only 1"),
        (CLEAN, {"sheet": "a"}, "not a workbook"),
    ],
)
def test_refusals(read, text, keys, message):
    with pytest.raises(InputError, match=message):
        read(text, **keys)


def test_a_short_row_is_reported(read):
    table, notes = read(CLEAN + "2020-01-07,4\n", ["x", "y"])
    assert len(table) == 3
    assert "too few cells on line 5" in notes


def test_tables_side_by_side_keep_their_own_dates(read):
    text = (
        "Date,a,,Date,b\n2020-01-02,1,,2020-01-01,5\n2020-01-03,2,,2020-01-02,6\n"
        "2020-01-07,3,,2020-01-06,7\n,,,2020-01-07,8\n"
    )
    table, _ = read(text, ["a", "b"])
    assert table.to_dict("list") == {"a": [1, 3], "b": [6, 8]}
    assert list(table.index.day) == [2, 7]
    with pytest.raises(InputError, match="dated by 'Date' or by 'Released'"):
        read(text.replace(",,Date", ",,Released"), ["b"])


def test_an_empty_row_without_dates_counts_as_missing(read):
    assert "dropped: prices.csv has no values on line 3" in read("x\n1\n\n2\n")[1]
    with pytest.raises(InputError, match="no values on line 3"):
        read("x\n1\n\n2\n", missing="error")


def test_a_countdown_in_place_of_dates_is_pointed_out(read):
    assert "counts down" in read("t,x\n5,1\n4,1\n3,1\n2,1\n1,1\n")[1]


def test_a_year_in_a_title_does_not_make_blanks_the_separator(read):
    table, _ = read("\tx\ty\n" + BODY.replace(",", "\t") + "Copyright Acme 2021\n")
    assert list(table["x"]) == [1.5, 2.5, 3.5]
