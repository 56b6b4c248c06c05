"""Which columns of a table, if any, hold its dates."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from stageboot.data.notes import Notes
from stageboot.data.source import Layout
from stageboot.data.tables.table import Column, Table
from stageboot.data.values.cells import TIME, Kind, folded, is_date_name, matches
from stageboot.errors import InputError, suggestion

YEAR = r"^(?:1[6-9]|20)\d\d$"
COMPACT = r"^(?:1[6-9]|20)\d\d(?:0[1-9]|1[0-2])(?:[0-3]\d(?:\d{4}|\d{6})?)?$"
SERIAL = r"^[1-6]\d{4}(?:[.,]\d+)?$"
COUNTER = r"^-?\d{1,3}(?:[.,]\d+)?$"
CALENDAR_STEPS = {1, 7, 28, 29, 30, 31, 89, 90, 91, 92, 365, 366}
MOST_SEARCHED = 30


def find_date_columns(table: Table, layout: Layout, taken: set[int], notes: Notes) -> list[int]:
    """The columns that make up the date. Those `taken` as series do only if named as dates."""
    if layout.date is False:
        return []
    if layout.date is not None:
        names = [layout.date] if isinstance(layout.date, str) else layout.date
        return [require_column(table, name, "date") for name in names]
    found = _guess(table, layout, taken)
    if found:
        shown = " and ".join(repr(table.names[i] or f"column{i + 1}") for i in found)
        notes.decision(f"{table.origin}: the dates are in column {shown} (`date`).")
        return found
    notes.decision(f"{table.origin} has no dates, so its rows are taken as oldest first (`date`).")
    if table.kinds[0] == Kind.TEXT and matches(table.sample(0).cells, r"\d\d.*\d\d").all():
        notes.warning(
            f"{table.column(0).has(0)}. If that is a date, set `date` and `date_format`. "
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
    left = [other for other in range(index) if table.kinds[other] == Kind.DATE]
    if len(left) < 2 or Kind.NUMBER not in table.kinds[left[0] : left[-1]] or left[-1] == main[0]:
        return main
    names = [table.names[other] for other in (main[0], left[-1])]
    if len({re.sub(r"[\W\d]", "", folded(name)) for name in names}) == 1:
        return _with_clock(table, left[-1])
    if len(table.sample(left[-1]).cells.unique()) == 1:
        return main
    raise InputError(
        f"column {table.names[index]!r} of {table.origin} could be dated by {names[0]!r} or by "
        f"{names[1]!r}. Set `date`; if series differ, list the file once for each under `files`."
    )


def require_column(table: Table, name: str, key: str) -> int:
    """The column that a config key names."""
    index = table.find(name)
    if index is None:
        hint = suggestion(name, filter(None, table.names))
        raise InputError(f"{table.origin} has no column {name!r}, which `{key}` names. {hint}")
    return index


def date_text(table: Table, indices: list[int]) -> Column:
    """The date columns as one."""
    first, *rest = (table.column(index) for index in indices)
    cells = first.cells
    for column in rest:
        is_quarter = folded(column.name) in ("quarter", "qtr", "q")
        part = pc.utf8_ltrim(column.cells, "Qq") if is_quarter else column.cells
        cells = pc.binary_join_element_wise(cells, part, "Q" if is_quarter else " ")
    return replace(first, cells=cells, name=first.name or f"column{indices[0] + 1}")


def _guess(table: Table, layout: Layout, taken: set[int]) -> list[int]:
    filled = [index for index, kind in enumerate(table.kinds) if kind != Kind.EMPTY]
    named = [index for index in filled if is_date_name(table.names[index])]
    written = [index for index in filled if table.kinds[index] == Kind.DATE]
    if written:
        # A column that never changes, such as the day of the download, dates nothing.
        varying = [i for i in written if len(table.sample(i).cells.unique()) > 1] or written
        best = min(varying, key=lambda i: (folded(table.names[i]) != "date", i not in named, i))
        return _with_clock(table, best)
    by_name = {folded(table.names[index]): index for index in filled}
    free = [index for index in filled if index not in taken]
    for index in named + free[:MOST_SEARCHED]:
        if _holds(table, index, COMPACT) and (
            index in named or index == filled[0] or _steps(table, index) is not None
        ):
            return _with_clock(table, index)
    for parts in (("year", "month", "day"), ("year", "month"), ("year", "quarter")):
        if all(part in by_name for part in parts):
            return [by_name[part] for part in parts]
    for index in named:
        if _is_named_date(table, index, index in taken):
            return _with_clock(table, index)
    first = filled[0] if filled else -1
    if first in free and len(filled) > 1 and (layout.date_format or _counts_time(table, first)):
        return [first]
    return []


def _is_named_date(table: Table, index: int, taken: bool) -> bool:
    """A column called "time" may count 1, 2, 3, and one called "data" may hold measurements."""
    if table.kinds[index] != Kind.NUMBER:
        return bool(matches(table.sample(index).cells, r"\d").any())
    if matches(table.sample(index).cells, COUNTER).any():
        return False
    if _holds(table, index, YEAR):
        return not taken or _steps(table, index) is not None
    return not taken and ("date" in folded(table.names[index]) or _steps(table, index) is not None)


def _counts_time(table: Table, index: int) -> bool:
    """Whether plain numbers under any name advance as years or Excel serial days do."""
    steps = _steps(table, index)
    if steps is None or not len(steps):
        return False
    if _holds(table, index, YEAR):
        return bool(np.median(steps) == 1)
    return _holds(table, index, SERIAL) and np.isin(steps, list(CALENDAR_STEPS)).mean() >= 0.5


def _steps(table: Table, index: int) -> np.ndarray | None:
    """The sizes of a column's first steps, if they all go one way."""
    cells = table.column(index, np.arange(min(len(table.lines), 200))).cells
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
