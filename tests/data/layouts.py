"""A known monthly table, written in each of the layouts that providers use."""

import csv
import io
import random

import pandas as pd

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
SPELLINGS = [
    *("{y}-{m:02}-01", "{m}/1/{y}", "1/{m}/{y}", "{y}{m:02}", "{y}{m}", "{y}M{m:02}", "{y}m{m}"),
    *("{y}:{m:02}", "{y}_{m:02}", "{y} {m:02}", "{m:02}.{y}", "{y}.{m:02}", "{y}MM{m:02}"),
    *("{y} {name}", "{name}/{y}", "{y}, {name}", "M{m:02} {y}", "{y}({m})", "{fraction:.3f}"),
]


def spelled(date, pattern):
    year, month = date.year, date.month
    return pattern.format(y=year, m=month, name=MONTHS[month - 1], fraction=year + (month - 1) / 12)


def joined(rows, pick):
    text = io.StringIO()
    quoting = pick.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=pick.choice(",;\t"), quoting=quoting).writerows(rows)
    return text.getvalue()


def one_date_column(table, pick):
    pattern = pick.choice(SPELLINGS)
    rows = [[spelled(date, pattern), *row] for date, *row in table.itertuples()]
    header = [pick.choice(["date", "obs", ""]), *table]
    return joined([header, *rows[:: pick.choice([1, -1])]], pick), {}


def date_in_parts(table, pick):
    names = pick.choice([("year", "mon", "day"), ("YYYY", "MM", "DD"), ("Jahr", "Monat", "Tag")])
    order = pick.sample(range(3), 3) if pick.random() < 0.7 else pick.sample(range(2), 2)
    rows = [[d.timetuple()[part] for part in order] + row for d, *row in table.itertuples()]
    return joined([[*(names[part] for part in order), *table], *rows], pick), {}


def tabs_and_blanks(table, pick):
    rows = [["year", "month", *table], *([d.year, d.month, *row] for d, *row in table.itertuples())]
    lines = [
        "".join(f"{cell}" + pick.choice(["\t", " ", "\t\t", " \t"]) for cell in r) for r in rows
    ]
    return "\n".join(lines), {}


def months_across(table, pick):
    months = pick.choice([MONTHS, [f"M{month:02}" for month in range(1, 13)]])
    rows = []
    for name, series in table.items():
        wide = series.groupby([series.index.year, series.index.month]).first().unstack()
        wide = wide.astype(object).where(wide.notna(), "")[:: pick.choice([1, -1])]
        rows += [["Series Id:", name], [], ["Year", *months, "Annual"]]
        rows += [*([*row, 1.5] for row in wide.itertuples()), []]
    # Each series has a table of its own.
    return joined(rows, pick), {"files": list(table)}


def dates_across(table, pick):
    pattern = pick.choice(
        ["{y}-{m:02}-01", "{y}M{m:02}", "{y}M{m:02} [YR{y}M{m:02}]", "{name} {y}"]
    )
    header = ["Country Name", "Country Code", *(spelled(date, pattern) for date in table.index), ""]
    rows = [[f"Land, {name.lower()}", name, *table[name], ""] for name in table]
    above = pick.choice([[], [["Data Source", "A bank"], [], ["Last Updated", "2021-03-04"], []]])
    return joined([*above, header, *rows, [], ["Data from a database"]], pick), {}


def dates_for_each_ticker(table, pick):
    style = pick.choice([("Date", "{}"), ("{}", ""), ("{}", "Close"), ("Date {}", "{}"), "two"])
    compact = style == ("Date", "{}") and pick.random() < 0.5
    pattern = "%Y%m%d" if compact else "%Y-%m-%d"
    blocks = []
    for name, series in table.items():
        header = [[name, ""], ["Date", "PX_LAST"]]
        if style != "two":
            header = [[cell.format(name) for cell in style]]
        # Each starts with dates of its own, so that the rows do not line up.
        early = pd.date_range(end=series.index[0], periods=1 + len(blocks), freq="MS")[:-1]
        rows = [[f"{date:{pattern}}", value] for date, value in series.items()]
        blocks.append(header + [[f"{date:{pattern}}", 0.5] for date in early] + rows)
    height, gap = len(blocks[-1]), pick.choice([[], [""]])
    blocks = [block + [["", ""]] * (height - len(block)) for block in blocks]
    rows = [[cell for block in blocks for cell in block[row] + gap] for row in range(height)]
    return joined(rows, pick), {}


def crsp(table, pick):
    pattern = pick.choice(["%Y%m%d", "%Y-%m-%d", "%m/%d/%Y"])
    rows = [["PERMNO", "date", "TICKER", "PRC", "RET"]]
    for number, (name, series) in enumerate(table.items(), start=10001):
        for date, price in series.items():
            signed, ret = pick.choice([price, -price]), pick.choice(["C", 0.01, 0.02, -0.03])
            rows.append([number, f"{date:{pattern}}", name, signed, ret])
    return joined(rows, pick), {"value_column": "PRC"}


def codes_in_titles(table, pick):
    title = pick.choice(["Index of prices ({})", "Index, all items [{}]", "{}: index of prices"])
    rows = [[f"{date:%Y-%m}", *row] for date, *row in table.itertuples()]
    return joined([["Period", *map(title.format, table)], *rows], pick), {}


LAYOUTS = [
    *(one_date_column, date_in_parts, tabs_and_blanks, months_across, dates_across),
    *(dates_for_each_ticker, crsp, codes_in_titles),
]


def random_layout(layout, seed):
    """The text of a file, the keys that it needs, and the table that it holds."""
    pick = random.Random(seed)
    start = f"{pick.randint(1950, 2015)}-{pick.randint(1, 12)}"
    dates = pd.date_range(start, periods=pick.randint(26, 50), freq="MS", name="date", unit="us")
    names = pick.sample(["USA", "DEU", "JPN", "CPI1", "X10"], pick.randint(2, 3))
    values = [[pick.randint(1, 99_999) / 100 for _ in names] for _ in dates]
    table = pd.DataFrame(values, dates, names)
    return *layout(table, pick), table


def source_keys(path, columns, keys):
    if "files" in keys:
        return {"files": [{"path": path, "columns": [name]} for name in keys["files"]]}
    return {"path": path, "columns": list(columns), **keys}
