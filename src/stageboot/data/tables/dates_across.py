"""Tables with dates along the top, turned so that each row has one date."""

import re

import numpy as np
import pyarrow as pa

from stageboot.arrays import Bools, Ints
from stageboot.data.files.grid import Grid
from stageboot.data.limits import check_size
from stageboot.data.notes import quoted
from stageboot.data.source import Layout
from stageboot.data.tables.finding import MOST_HEADER_ROWS
from stageboot.data.tables.headers import column_names, spread
from stageboot.data.tables.months_across import period_named
from stageboot.data.tables.table import SAMPLE_ROWS, Table
from stageboot.data.values.cells import Kind, folded, matches
from stageboot.data.values.spellings import YEAR, date_fields
from stageboot.errors import InputError, suggestion

FEWEST_DATES = 3
MOST_LABELS = 20
MOST_PROBED = 40
DRESSED_DATE = re.compile(rf"(?:X|Y|YR|F|y|yr)?({YEAR}\S*)(?: \[YR\w+\])?")
"""As in the World Bank's "1990 [YR1990]" and R's "X1990"."""


def dates_across(grid: Grid, layout: Layout, wanted: list[str]) -> Table | None:
    """A table with dates along the top and a series in each row, if the grid is one."""
    if layout.date is not None or layout.header is False or grid.kinds.shape[1] <= FEWEST_DATES:
        return None
    top = np.arange(min(len(grid.lines), MOST_HEADER_ROWS))
    if layout.header:
        top = np.flatnonzero(grid.lines == layout.header)
    # The series' labels stand on the left, so such a row does not start with a value.
    for row in top[grid.kinds[top, 0] < Kind.NUMBER].tolist():
        heading = grid.row(row)
        if len(heading) > MOST_PROBED and not any(map(_is_date, _probes(heading))):
            continue
        dates, first_record = _dates_in(grid, row)
        places = [index for index, date in enumerate(dates) if _is_date(date)]
        if len(places) < FEWEST_DATES or not places[0]:
            continue
        # A mistyped date among the others stays, to be refused by name.
        columns = np.arange(places[0], places[-1] + 1)
        columns = columns[(grid.kinds[row:, columns] != Kind.EMPTY).any(axis=0)]
        if 2 * len(places) > len(columns) and _heads_series(
            grid, row, first_record, columns, dates
        ):
            if set(map(folded, heading)) & set(map(folded, wanted)):
                return None
            return _turned(grid, layout, row, first_record, columns, dates)
    return None


def _probes(cells: list[str]) -> list[str]:
    """A few cells of a long row, to pass over it quickly if it has no dates."""
    filled = list(filter(None, cells))
    return [_undressed(cell) for cell in filled[:: len(filled) // MOST_PROBED + 1]]


def _undressed(cell: str) -> str:
    return found[1] if (found := DRESSED_DATE.fullmatch(cell)) else cell


def _dates_in(grid: Grid, row: int) -> tuple[list[str], int]:
    """A row's cells as dates, with any quarters or months from the next row; and the row after."""
    cells = list(map(_undressed, grid.row(row)))
    if row + 1 < len(grid.lines) and any(re.fullmatch(YEAR, cell) for cell in cells):
        below = grid.row(row + 1)
        if (
            sum(period_named(cell) is not None and not cell.isdigit() for cell in below)
            >= FEWEST_DATES
        ):
            pairs = zip(spread(cells), below, strict=True)
            return [" ".join(pair) if period_named(pair[1]) else "" for pair in pairs], row + 2
    return cells, row + 1


def _is_date(text: str) -> bool:
    if re.fullmatch(r"[-+]?\d*[.,]\d+", text):
        return False
    fields = date_fields(re.sub(r"[T ]\d\d?:\d\d.*", "", text))
    return fields is not None and not (text.isdigit() and (fields[2] > 12 or fields[3] > 31))


def _heads_series(grid: Grid, row: int, first_record: int, columns: Ints, dates: list[str]) -> bool:
    """Tells dates from a record that happens to hold years, and from a header's "last updated"."""
    texts = [dates[index] for index in columns]
    below = np.arange(first_record, min(first_record + SAMPLE_ROWS, len(grid.lines)))
    kinds = grid.kinds[below][:, columns]
    if (
        2 * len(set(texts)) <= len(texts)
        or (kinds == Kind.NUMBER).sum() <= (kinds == Kind.DATE).sum()
    ):
        return False
    records = below[(kinds == Kind.NUMBER).any(axis=1)]
    for index in range(min(columns[0], MOST_LABELS)):
        years = matches(grid.column(index, records)[0], rf"^{YEAR}(?:[01]\d(?:[0-3]\d)?)?$")
        varies = len(grid.column(index, records)[0].unique()) > 1
        if varies and np.mean(years | (grid.kinds[records, index] == Kind.DATE)) > 0.5:
            return False
    for above in range(row):
        own = grid.column(columns, np.full(len(columns), above))[0]
        is_header = (grid.kinds[above, columns] == Kind.TEXT).all()
        if is_header and 2 * len(own.unique()) > len(columns):
            return False
    numbers = [float(text) for text in texts if text.isdecimal()]
    if 2 * len(numbers) <= len(texts):
        return True
    # Numbers must advance as a calendar does, and be the first in their columns.
    steps = np.diff(numbers)
    even = 2 * np.unique(steps, return_counts=True)[1].max() > len(steps) or len(steps) > 10
    first = not (grid.kinds[:row, columns] == Kind.NUMBER).all(axis=1).any()
    return bool((steps >= 0).all() or (steps <= 0).all()) and even and first


def _turned(
    grid: Grid, layout: Layout, row: int, first_record: int, columns: Ints, dates: list[str]
) -> Table:
    below = np.arange(first_record, len(grid.lines))
    filled = grid.kinds[first_record:] != Kind.EMPTY
    # A row with all its labels is a series, even if it has no values.
    labelled = filled[:, : columns[0]].all(axis=1) & (columns[0] > 1)
    rows = below[filled[:, columns].any(axis=1) | labelled]
    check_size(f"{grid.origin}, with its rows turned into columns,", columns=len(rows))
    heading, word = grid.row(row), "line" if grid.separator else "row"
    left = list(range(min(columns[0], MOST_LABELS)))
    texts = {index: ["date", *grid.column(index, rows)[0].to_pylist()] for index in left}
    left.sort(key=lambda i: (not (grid.kinds[rows, i] == Kind.TEXT).any(), len(set(texts[i])) < 3))
    if layout.series_column is not None:
        named = [i for i in left if folded(heading[i]) == folded(layout.series_column)]
        if not named:
            hint = suggestion(layout.series_column, filter(None, heading[: len(left)]))
            raise InputError(
                f"{grid.origin} has no column {layout.series_column!r}, which `series_column` "
                f"names. {hint}"
            )
        left.sort(key=lambda index: index not in named)
    ordered = [texts[index] for index in left]
    # Ranked by their order here, no label is taken for a merged cell above another.
    used = np.arange(len(rows) + 1) > 0
    names, aliases = column_names(ordered, list(range(len(left))), used, [])
    cells = pa.array([dates[index] for index in columns], pa.string())

    def read(index: int, chosen: Ints) -> tuple[pa.Array, Bools]:
        if index == 0:
            return cells.take(chosen), np.zeros(len(chosen), bool)
        return grid.column(columns[chosen], np.full(len(chosen), rows[index - 1]))

    table = Table(grid.origin, ["date", *names[1:]], columns + 1, read, grid.separator, "column")
    table.aliases, table.turned = aliases, True
    table.labels = [list(filter(None, own)) for own in zip(*ordered, strict=True)]
    table.notes.decision(f"{grid.origin}: the dates run along {word} {grid.lines[row]}.")
    for index in range(columns[-1] + 1, len(heading)):
        if (grid.kinds[rows, index] == Kind.NUMBER).any():
            table.notes.warning(
                f"column {index + 1} of {grid.origin} is left out, because "
                f"{quoted(heading[index])} is not a date."
            )
    # A label with an unquoted separator would move its values to other dates.
    shifted = rows[(grid.kinds[rows, grid.widths[row] :] != Kind.EMPTY).any(axis=1)]
    if grid.separator == "whitespace":
        shifted = rows[grid.widths[rows] != grid.widths[row]]
    if len(shifted):
        table.problem = (
            f"{word} {grid.lines[shifted[0]]} of {grid.origin} does not have one cell for each "
            "date. Put quotation marks around any label that holds the separator."
        )
    again = [
        r
        for r in rows[(grid.kinds[rows, 0] == grid.kinds[row, 0])][: SAMPLE_ROWS * 5]
        if _dates_again(grid, r, row, columns)
    ]
    if again:
        table.problem = (
            f"{grid.origin} has a second row of dates, on {word} {grid.lines[again[0]]}. "
            "Save each table in a file of its own."
        )
    return table


def _dates_again(grid: Grid, row: int, header: int, columns: Ints) -> bool:
    """Whether a row heads another table, whose values would get the dates of the first."""
    first = columns[:FEWEST_DATES]
    if (grid.kinds[row, first] != grid.kinds[header, first]).any():
        return False
    own, heading = grid.row(row), grid.row(header)
    same_corner = own[: columns[0]] == heading[: columns[0]]
    return same_corner and own != heading and all(_is_date(own[index]) for index in first)
