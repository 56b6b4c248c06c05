"""Make sure that rows run oldest first, and label them by a column of dates if there is one."""

import re
import warnings
from typing import Any

import numpy as np

from stageboot.data.labels import row_label
from stageboot.errors import DataWarning, InputError
from stageboot.lazy import pd
from stageboot.models.forms.dates import Times, dates_in, in_order, index_dates

_DATE_NAME = re.compile(
    r"(data|trade|obs|observation)?[ _]?(date|dates|datetime|timestamp)|caldt|datum|fecha"
    r"|time|day|week|month|quarter|period|year|yyyymm(dd)?",
    re.IGNORECASE,
)
# Years; dates written as 19901, 199001 or 19900131; and Unix time.
_CALENDARS = [*((1600 * scale, 2101 * scale) for scale in (1, 10, 100, 10_000)), (1e8, np.inf)]


def dated(table: Any) -> Any:
    """A converted table, with its column of dates as the index unless the index has dates."""
    if isinstance(table, dict):
        for name, column in table.items():
            if hasattr(column, "iloc"):
                _check_index(column.index)
            elif isinstance(column, np.ndarray) and _DATE_NAME.fullmatch(name):
                _doubt_numbers(column, f"column {name!r}")
        return table
    if _check_index(table.index) or table.ndim == 1:
        return table
    found = {
        name: dates
        for name, dtype in table.dtypes.items()
        # A column of durations, or of declared categories, is a variable.
        if dtype.kind not in "fiubm" and (dtype != "category" or _DATE_NAME.fullmatch(name))
        if (dates := dates_in(table[name])) is not None
    }
    # A date that never changes, such as that of the download, dates nothing.
    varying = [name for name, dates in found.items() if (dates[1:] != dates[:-1]).any()]
    if not varying:
        for name in filter(_DATE_NAME.fullmatch, table):
            _doubt_numbers(table[name], f"column {name!r}")
        return table
    name = min(varying, key=lambda one: (not _DATE_NAME.fullmatch(one), not in_order(found[one])))
    return _by_column(table, name, found[name])


def _by_column(table: Any, name: str, dates: Times) -> Any:
    if in_order(dates):
        # Dates that repeat may serve as categories, so they stay a column.
        return table.set_index(name) if (dates[1:] > dates[:-1]).all() else table
    key = ", key=pd.to_datetime" if pd.api.types.is_string_dtype(table[name]) else ""
    remedy = f"data.sort_values({name!r}{key})"
    problem = _disorder(f"the dates in column {name!r}", dates, table[name].array, remedy)
    if _DATE_NAME.fullmatch(name) or in_order(dates[::-1]):
        raise InputError(f"{problem} If the column does not date the rows, leave it out.")
    warnings.warn(f"{problem} The rows are used as they stand.", DataWarning, stacklevel=6)
    return table


def _check_index(index: Any) -> bool:
    """Whether it holds dates, which must then be in order."""
    if (dates := index_dates(index)) is None:
        for level, name in enumerate(index.names):
            if name is None or _DATE_NAME.fullmatch(str(name)):
                _doubt_numbers(index.get_level_values(level), "the index", named=name is not None)
        return False
    if not in_order(dates):
        remedy = "data.sort_index()"
        if index.inferred_type == "string":
            remedy = "data.sort_index(key=pd.to_datetime)"
        raise InputError(_disorder("the dates", dates, index, remedy))
    return True


def _disorder(subject: str, dates: Times, labels: Any, remedy: str) -> str:
    if (missing := np.isnat(dates)).any():
        return f"{subject} have a gap at row {missing.argmax()}. Give that row a date, or drop it."
    row = int(np.argmax(dates[1:] < dates[:-1]))
    problem = (
        f"{subject} are not in order, oldest first: {row_label(labels, row + 1)} follows "
        f"{row_label(labels, row)}. Sort them: {remedy}."
    )
    if len(np.unique(dates)) < len(dates):
        problem += " If several series are stacked, give each a column: pivot() or unstack()."
    return problem


def _doubt_numbers(column: Any, subject: str, *, named: bool = True) -> None:
    """Numbers may be anything, so those that look like dates running backwards only warn."""
    if np.ndim(column) != 1 or len(column) < 2:
        return
    try:
        values = np.asarray(column, dtype=float)
    except (TypeError, ValueError):
        return
    if not (values[0] > values[-1] and in_order(values[::-1])):
        return
    if named or any(low <= values[-1] and values[0] < high for low, high in _CALENDARS):
        warnings.warn(
            f"{subject} runs down from {values[0]:.12g} to {values[-1]:.12g}, but the rows are "
            "taken as oldest first. If these are dates, sort the rows by them.",
            DataWarning,
            stacklevel=6,
        )
