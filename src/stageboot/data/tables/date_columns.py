"""Which columns of a table, if any, hold its dates."""

import re

import numpy as np

from stageboot.data.notes import Notes
from stageboot.data.source import Layout
from stageboot.data.tables.date_parts import find_parts
from stageboot.data.tables.table import SAMPLE_ROWS, Table
from stageboot.data.values.cells import TIME, Kind, folded, is_date_name, is_identifier, matches
from stageboot.data.values.counts import MONTH_AND_DAY
from stageboot.data.values.timestamps import parse_dates
from stageboot.errors import InputError

YEAR = r"^(?:1[6-9]|20)\d\d(?:[.,]0+)?$"
COMPACT = r"^(?:1[6-9]|20)\d\d(?:0[1-9]|1[0-2])(?:[0-3]\d(?:\d{4}|\d{6})?)?(?:[.,]0)?$"
SERIAL = r"^[1-6]\d{4}(?:[.,]\d+)?$"
COUNTER = r"^-?\d{1,3}(?:[.,]\d+)?$"
CALENDAR_STEPS = {1, 7, 28, 29, 30, 31, 89, 90, 91, 92, 365, 366}
PERIOD_STEPS = [*range(28, 32), *range(89, 93), *range(181, 185)]
SHORT_DATE = rf"^\d{{1,3}}{MONTH_AND_DAY}$|^[0-3]?\d[0-3]\d(?:19|20)\d\d$"
MOST_SEARCHED = 30


def find_date_columns(table: Table, layout: Layout, taken: set[int], notes: Notes) -> list[int]:
    """The columns that make up the date. Those `taken` as series do only if named as dates."""
    if layout.date is False:
        return []
    if layout.date is not None:
        names = [layout.date] if isinstance(layout.date, str) else layout.date
        return [table.require(name, "date") for name in names]
    found = _guess(table, layout, taken)
    if found:
        shown = " and ".join(repr(table.names[i] or f"column{i + 1}") for i in found)
        notes.decision(f"{table.origin}: the dates are in column {shown} (`date`).")
        return found
    notes.decision(f"{table.origin} has no dates, so its rows are taken as oldest first (`date`).")
    unread = next((i for i in _free(table, taken) if _resembles_dates(table, i)), None)
    if unread is not None:
        notes.warning(
            f"{table.sample(unread).has(0)}. If that is a date, set `date` and `date_format`. "
            "Otherwise set `date: false`."
        )
    elif 0 not in taken and _counts_down(table):
        notes.warning(
            f"The first column of {table.origin} counts down. If the rows are newest first, "
            "reverse them or add dates. Otherwise set `date: false`."
        )
    return []


def own_date_columns(table: Table, layout: Layout, main: list[int], index: int) -> list[int]:
    """What dates one series: in "Date, A, Date, B", the nearest dates on its left."""
    if layout.date is not None or not main:
        return main
    dating = all_date_columns(table, main)
    left = [other for other in dating if other < index]
    if len(left) < 2 or left[-1] in main:
        return main
    if all(table.kinds[i] != Kind.NUMBER or i in dating for i in range(left[0], left[-1])):
        return main
    names = [table.names[other] for other in (main[0], left[-1])]
    # As in "Date SPY, Close SPY".
    ticker = re.sub(r"dat(?:es?|um)|time(?:stamp)?|[\W_]", "", folded(names[1]))
    shared = ticker and ticker in re.sub(r"[\W_]", "", folded(table.names[index]))
    if shared or not names[1] or _letters(names[0]) == _letters(names[1]):
        return _with_clock(table, left[-1])
    if len(table.sample(left[-1]).cells.unique()) == 1:
        return main
    raise InputError(
        f"column {table.names[index]!r} of {table.origin} could be dated by {names[0]!r} or by "
        f"{names[1]!r}. Set `date`; if series differ, list the file once for each under `files`."
    )


def all_date_columns(table: Table, main: list[int]) -> list[int]:
    """Those that hold written dates, and those of numbers that are named as the main one is."""
    name = _letters(table.names[main[0]]) if len(main) == 1 else ""
    name = name if is_date_name(name) else ""
    return [
        index
        for index, kind in enumerate(table.kinds)
        if kind == Kind.DATE
        or index in main[:1]
        or (name and _letters(table.names[index]) == name and _holds_dates(table, index))
    ]


def _holds_dates(table: Table, index: int) -> bool:
    """A shorter table beside a longer one has empty cells."""
    return (
        _holds(table, index, f"^$|{COMPACT}|{SERIAL}|{YEAR}") and table.kinds[index] != Kind.EMPTY
    )


def _letters(name: str) -> str:
    return re.sub(r"[\W\d]", "", folded(name))


def _guess(table: Table, layout: Layout, taken: set[int]) -> list[int]:
    filled = [index for index, kind in enumerate(table.kinds) if kind != Kind.EMPTY]
    named = [index for index in filled if is_date_name(table.names[index])]
    written = [index for index in filled if table.kinds[index] == Kind.DATE]
    if written:
        # A column that never changes, such as the day of the download, dates nothing.
        varying = [i for i in written if len(table.sample(i).cells.unique()) > 1] or written
        best = min(varying, key=lambda i: (folded(table.names[i]) != "date", i not in named, i))
        return _with_clock(table, best)
    free = _free(table, taken)
    for index in named + free:
        if _holds(table, index, COMPACT) and (
            index in named or index == filled[0] or _steps(table, index) is not None
        ):
            return _with_clock(table, index)
    if parts := find_parts(table, taken):
        return parts
    first = filled[0] if filled else -1
    for index in free:
        if (index in named or index == first) and _spells_periods(table, index):
            return [index]
    for index in named:
        if _is_named_date(table, index, index in taken):
            return _with_clock(table, index)
    if first in free and len(filled) > 1 and (layout.date_format or _counts_time(table, first)):
        return [first]
    return [i for i in free if table.kinds[i] == Kind.TEXT and _spells_periods(table, i)][:1]


def _free(table: Table, taken: set[int]) -> list[int]:
    filled = [index for index, kind in enumerate(table.kinds) if kind != Kind.EMPTY]
    return [index for index in filled if index not in taken][:MOST_SEARCHED]


def _spells_periods(table: Table, index: int) -> bool:
    """Whether cells that pass for text or numbers, as "1990 II" or 1990.25, are regular dates."""
    column = table.column(index, np.arange(min(len(table.lines), SAMPLE_ROWS)))
    if not matches(column.cells, r"\d\d").all() or matches(column.cells, r"^\d{1,4}$").all():
        return False
    try:
        dates = parse_dates(column, Layout.model_construct(), table.origin, Notes()).local
    except InputError:
        return False
    steps = np.diff(np.unique(dates)) / np.timedelta64(1, "D")
    return bool(len(steps) and np.mean(np.isin(steps, PERIOD_STEPS)) >= 0.9)


def _resembles_dates(table: Table, index: int) -> bool:
    """Whether a column may hold dates in a spelling that is not known."""
    cells = table.sample(index).cells
    if len(cells.unique()) == 1 < len(cells):
        return False
    if table.kinds[index] == Kind.TEXT:
        return _holds(table, index, rf"\d\D+\d|\d\d.*\d\d|{YEAR[1:-1]}")
    name = table.names[index]
    if is_date_name(name) and folded(name) != "data":
        return not _holds(table, index, COUNTER)
    return index == 0 and not is_identifier(name) and _holds(table, 0, f"{SHORT_DATE}|{YEAR}")


def _is_named_date(table: Table, index: int, taken: bool) -> bool:
    """A column called "time" may count 1, 2, 3, and one called "data" may hold measurements."""
    if table.kinds[index] != Kind.NUMBER:
        return bool(matches(table.sample(index).cells, r"\d").any())
    if matches(table.sample(index).cells, COUNTER).any():
        return False
    if _holds(table, index, YEAR):
        return not taken or _steps(table, index) is not None
    surely = re.search("date|^yy", folded(table.names[index]))
    return not taken and bool(surely or _steps(table, index) is not None)


def _counts_time(table: Table, index: int) -> bool:
    """Whether plain numbers under any name advance as years or Excel serial days do."""
    steps = _steps(table, index)
    if steps is None or not len(steps) or is_identifier(table.names[index]):
        return False
    if _holds(table, index, YEAR):
        return bool(np.median(steps) == 1)
    return _holds(table, index, SERIAL) and np.isin(steps, list(CALENDAR_STEPS)).mean() >= 0.5


def _steps(table: Table, index: int) -> np.ndarray | None:
    """The sizes of a column's first steps, if they all go one way."""
    cells = table.column(index, np.arange(min(len(table.lines), SAMPLE_ROWS))).cells
    if not matches(cells, r"^\d+(?:[.,]\d+)?$").all():
        return None
    steps = np.diff([float(cell.replace(",", ".")) for cell in cells.to_pylist()])
    return np.abs(steps) if (steps > 0).all() or (steps < 0).all() else None


def _counts_down(table: Table) -> bool:
    if len(table.names) < 2 or len(table.lines) < 5 or _steps(table, 0) is None:
        return False
    first, second = table.column(0, np.arange(2)).cells.to_pylist()
    return float(first.replace(",", ".")) > float(second.replace(",", "."))


def _holds(table: Table, index: int, pattern: str) -> bool:
    """Nearly all cells fit, so that one mistyped date is reported and does not hide the rest."""
    return bool(matches(table.sample(index).cells, pattern).mean() >= 0.9)


def _with_clock(table: Table, index: int) -> list[int]:
    """The date column, and the next one if it holds the time of day."""
    has_clock = matches(table.sample(index).cells, TIME).any()
    if has_clock or index + 1 == len(table.names):
        return [index]
    is_compact = folded(table.names[index + 1]).strip("<>") == "time" and _holds(
        table, index, COMPACT
    )
    clock = rf"^{TIME}|^\d{{6}}$" if is_compact else f"^{TIME}"
    return [index, index + 1] if _holds(table, index + 1, clock) else [index]
