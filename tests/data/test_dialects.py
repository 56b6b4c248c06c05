"""A known table, written in random dialects, must read back unchanged."""

import csv
import gzip
import io
import random

import pandas as pd
import pytest
from data.layouts import LAYOUTS, one_date_column, random_layout, source_keys

from stageboot.data.reader import read_table

NAMES = {
    "utf-8": ["Цена", "a;b", 'say "hi"', "x,y", "終値", "$(x) {y}"],
    "utf-8-sig": ["Börse", "Adj Close", "10"],
    "utf-16": ["τιμή", "Close", "S&P 500"],
    "utf-16-be": ["a", "b", "c"],
    "cp1252": ["Börse", "Clôture", "Kurs (€)"],
    "cp1251": ["Цена", "Объем", "Индекс"],
    "gbk": ["收盘", "开盘", "成交量"],
}
DATES = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y"),
    *("%d-%b-%y", "%b %d, %Y", "%A, %d %B %Y", "%Y-%m-%d 00:00:00-05:00", "%Y-%m-%dT17:30:00Z"),
    "serial",
]


def spell_number(value, decimal, thousands, template):
    digits = f"{abs(value):,.2f}".translate({ord("."): decimal, ord(","): thousands})
    return ("-" if value < 0 else "") + template.format(digits)


def spell_date(date, pattern):
    if pattern == "serial":
        return str((date - pd.Timestamp("1899-12-30")).days)
    return date.strftime(pattern)


def random_file(seed):
    """The bytes of a file, and the table that it holds."""
    pick = random.Random(seed)
    encoding = pick.choice(list(NAMES))
    names = pick.sample(NAMES[encoding], pick.randint(1, 3))
    start = pd.Timestamp("1965-01-01") + pd.Timedelta(days=pick.randrange(20_000))
    dates = pd.bdate_range(start, periods=pick.randint(30, 60), name="date", unit="us")
    values = [[pick.randint(-9000, 10 ** pick.randint(2, 9)) / 100 for _ in names] for _ in dates]
    decimal = pick.choice(".,")
    thousands = pick.choice(["", "", " ", "'", "," if decimal == "." else "."])
    templates = [pick.choice(["{}", "{}", "${}", "{}%", "{} EUR"]) for _ in names]
    pattern = pick.choice(DATES)
    rows = [
        [spell_date(date, pattern)]
        + [spell_number(v, decimal, thousands, t) for v, t in zip(row, templates, strict=True)]
        for date, row in zip(dates, values, strict=True)
    ]
    holes = pick.sample(range(len(rows)), pick.randint(0, 3))
    for hole in holes:
        rows[hole][pick.randint(1, len(names))] = pick.choice(["", ".", "null", "#N/A", "NaN"])
    if pick.random() < 0.5:
        rows.reverse()
    for _ in range(pick.randint(0, 2)):
        rows.insert(pick.randrange(len(rows)), pick.choice([[], [""] * (len(names) + 1)]))
    header = [pick.choice(["date", "Datum", "", "stamp"])]
    header += [pick.choice([name, name.upper(), f" {name} "]) for name in names]
    above = pick.choice([[], [["Prices, 1990 to 2020; daily"], []], [["Rows", "50"], ["Title"]]])
    under = pick.choice([[], [["Unit", *["points"] * len(names)]]])
    below = pick.choice([[], [[], ["Source: a bank, 2021"]], [["Copyright 2021"]]])
    margin = [""] * pick.choice([0, 0, 1])
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=pick.choice(",;\t|"),
        lineterminator=pick.choice(["\n", "\r\n", "\r"]),
        quoting=pick.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows(margin + row for row in [*above, header, *under, *rows, *below])
    content = text.getvalue().encode(encoding)
    table = pd.DataFrame(values, index=dates, columns=names).drop(dates[holes])
    return (gzip.compress(content) if pick.random() < 0.2 else content), table


@pytest.mark.filterwarnings("ignore:Dropped")
@pytest.mark.parametrize("seed", range(80))
def test_round_trip(write, seed):
    content, expected = random_file(seed)
    table = read_table(write(content), list(expected))
    pd.testing.assert_frame_equal(table, expected, check_exact=True, check_freq=False)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_round_trip_in_other_layouts(write, load, layout):
    for seed in range(40 if layout is one_date_column else 12):
        text, keys, expected = random_layout(layout, seed)
        table, _ = load(**source_keys(write(text), expected, keys))
        pd.testing.assert_frame_equal(table, expected, check_exact=True, check_freq=False, obj=text)
