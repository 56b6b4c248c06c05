import pytest

from stageboot.errors import InputError


def file_of(cells, separator=";"):
    rows = [f'2020-01-{day:02}{separator}"{cell}"\n' for day, cell in enumerate(cells, start=1)]
    return f"date{separator}x\n" + "".join(rows)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.5", "+.5", "5.", "-1E-3"], [1.5, 0.5, 5, -0.001]),
        (["1,234", "0,5", "1,5e2"], [1.234, 0.5, 150]),
        (["1,234", "1,234.5", "12,34,567"], [1234, 1234.5, 1234567]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["1 234,5", "1\u00a0234", "1\u202f234,25"], [1234.5, 1234, 1234.25]),
        (["1'234.5", "2"], [1234.5, 2]),
        (["$1.50", "-$2", "$-3", "($4.00)", "5"], [1.5, -2, -3, -4, 5]),
        (["1,5 €", "2 €"], [1.5, 2]),
        (["CHF 1.5", "2 CHF"], [1.5, 2]),
        (["1.5 MXN", "2M MXN"], [1.5, 2e6]),
        (["\u22121.5", "2.5-"], [-1.5, -2.5]),
        (["0.24%", "-1 %", "0"], [0.24, -1, 0]),
        (["113.74M", "1.1K", "2.01B", "7"], [113_740_000, 1100, 2_010_000_000, 7]),
        (["\uff11\uff0e\uff15", "2"], [1.5, 2]),
        (["1", ".", "null", "#N/A", "NA", "", "-99.99", "-999", "#DIV/0!", "2"], [1, 2]),
    ],
)
def test_spellings(read, cells, values):
    assert list(read(file_of(cells))[0]["x"]) == values


@pytest.mark.parametrize(
    ("cells", "separator", "message"),
    [
        (["1,234", "987"], ",", "decimals or thousands.*`decimal`"),
        (["1.234", "987"], ",", "decimals or thousands"),
        (["1.234", "2.345"], ";", "decimals or thousands"),
        (["1.5", "2.5", "3,5"], ";", r"'3,5' \(line 4 .* decimal mark"),
        (["5%", "0.05"], ";", "one unit"),
        (["$5", "€5"], ";", "one unit"),
        *(
            (["1", bad, "2"], ";", r"\(line 3 of prices.csv\), which is not a finite number")
            for bad in ["1.5²", "1e999", "--1", "(1", "<0.1", "1.2.3", "1 2", "0x10", "1-2", "5p"]
        ),
    ],
)
def test_refusals(read, cells, separator, message):
    with pytest.raises(InputError, match=message):
        read(file_of(cells, separator))


def test_decimal_mark_comes_from_the_key_or_a_neighbour(read):
    assert read(file_of(["1,234"]), decimal=",")[0]["x"].item() == 1.234
    assert read(file_of(["1,234"]), decimal=".")[0]["x"].item() == 1234
    assert read("date;x;y\n2020-01-02;1.234;0,5\n")[0]["x"].item() == 1234
    assert read(file_of(["1.234"], ","))[0]["x"].item() == 1.234
    assert "warning: column 'x' has '1.234'" in read(file_of(["1.234"], "\t"))[1]


def test_missing_codes_are_reported_and_can_be_replaced(read):
    assert "-99.99 is taken to mean missing in 1 cell" in read(file_of(["1", "-99.99"]))[1]
    table, _ = read(file_of(["-99.99", "0", "closed", "NA", "2"]), missing_values=[0, "Closed"])
    assert list(table["x"]) == [-99.99, 2]
