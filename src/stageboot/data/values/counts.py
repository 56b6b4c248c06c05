"""Dates written as plain numbers: 19901, 1990.25, serial days, seconds since 1970.

Any number is some count of days, so each reading must be plausible for the whole column.
"""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stageboot.arrays import Bools, Floats
from stageboot.data.notes import Notes
from stageboot.data.tables.table import Column
from stageboot.data.values.calendar_days import UNIT, Times, are_quarters, not_a_date
from stageboot.data.values.cells import distinct, matches
from stageboot.data.values.spellings import YEAR, latest_year
from stageboot.errors import InputError

DAY = 86_400_000
"""In milliseconds."""
NUMBERED_PERIOD = rf"^{YEAR}(?:\d\d?|[.,]\d+)?$"
SERIAL = r"^\d{5}(?:[.,]\d+)?$"
UNIX = {
    "seconds": (r"^(?:[1-9]\d{8}|1\d{9})$", 1000),
    "milliseconds": (r"^(?:[3-9]\d{11}|1\d{12})$", 1),
}
MONTH_AND_DAY = r"(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])"
WEEKENDS = {4, 5, 6}
"""Friday to Sunday, counted from Monday."""


def from_numbers(column: Column, origin: str, notes: Notes) -> Times | None:
    """The dates, if they are written in one of these ways."""
    found = _periods(column) if _all(column, NUMBERED_PERIOD) else None
    if found is None and _all(column, SERIAL):
        found = _serial_days(column), f"Excel serial days since {column.epoch}"
    for unit, (pattern, milliseconds) in UNIX.items():
        if found is None and _all(column, pattern):
            times = from_count(column, "1970-01-01", milliseconds)
            _refuse_future(column, times, f"{unit} since 1970")
            found = times, f"{unit} since 1970"
    if found is None:
        return None
    notes.decision(f"{origin}: the dates are {found[1]} (`date_format`).")
    return found[0]


def from_count(column: Column, epoch: str, milliseconds: int = DAY) -> Times:
    """Times counted from `epoch` in units of so many milliseconds."""
    valid = matches(column.cells, r"^-?\d{1,6}(?:[.,]\d+)?$" if milliseconds == DAY else r"^\d+$")
    if not valid.all():
        raise not_a_date(column, int(valid.argmin()))
    step = 1000 if milliseconds == DAY else 1  # a fraction of a day is good to the second
    elapsed = np.round(_floats(column.cells) * milliseconds / step) * step
    return np.datetime64(epoch, "us") + elapsed.astype("timedelta64[ms]")


def without_points(column: Column) -> Column:
    """A program that held the dates as floats writes 19901.0."""
    if not _all(column, r"^\d+[.,]0+$"):
        return column
    return replace(column, cells=pc.replace_substring_regex(column.cells, "[.,]0+$", ""))


def _all(column: Column, pattern: str) -> bool:
    return bool(matches(column.cells[:1], pattern).all() and matches(column.cells, pattern).all())


def _floats(cells: pa.Array) -> Floats:
    return pc.replace_substring(cells, ",", ".").cast(pa.float64()).to_numpy()


def _periods(column: Column) -> tuple[Times, str] | None:
    """A year with its quarter or month. Plain years, 199001 and 1990.01 are left to `Days`."""
    texts, codes = distinct(column.cells)
    years = np.array([int(text[:4]) for text in texts])
    lengths = {len(text) for text in texts}
    if not all(map(str.isdigit, texts)):
        values = _floats(pa.array(texts))
        per_year = next((n for n in (2, 4, 12) if _steps_by(values, 1 / n)), None)
        if per_year is None or values.max() >= 10_000:
            return None
        # Allows for rounding, and for the middle of a period.
        periods = np.floor((values - years) * per_year + 0.1).astype(int) + 1
        meaning = "years with a fraction"
    elif 4 in lengths:
        return None
    else:
        periods = np.array([int(text[4:]) for text in texts])
        quarters = (periods >= 1) & (periods <= 4)
        if lengths == {5, 6}:
            per_year, meaning = 12, "years with a month"
        elif lengths == {6} and are_quarters(years, periods) and len(set(periods)) == 4:
            per_year, meaning = 4, "quarters"
        elif lengths == {5} and quarters.mean() > 0.8:
            if len(set(years)) == 1 and not re.search("q", column.name, re.IGNORECASE):
                raise InputError(
                    f"{column.has(0)}, which could be a quarter or an Excel serial day. Write it "
                    f"as {years[0]}Q{periods[0]}, or set `date_format: excel`."
                )
            per_year, meaning = 4, "quarters"
        else:
            return None
    valid: Bools = (periods >= 1) & (periods <= per_year)
    if not valid.all():
        raise not_a_date(column, int(valid[codes].argmin()))
    months = 12 * (years - 1970) + (periods - 1) * (12 // per_year)
    return months.astype("datetime64[M]").astype(UNIT)[codes], meaning


def _steps_by(values: Floats, step: float) -> bool:
    """Whether all values are whole steps apart, to two decimals, and most are one step."""
    gaps = np.diff(np.unique(values))
    steps = np.round(gaps / step)
    return bool(len(gaps) and np.abs(gaps - steps * step).max() < 0.008 and np.median(steps) == 1)


def _serial_days(column: Column) -> Times:
    times = from_count(column, column.epoch)
    _refuse_future(column, times, "Excel serial days")
    days = np.unique(times.astype("datetime64[D]")).astype(int)
    if len(days) >= 5 and np.ptp(days) > 31 and _all(column, rf"^\d{MONTH_AND_DAY}$"):
        raise InputError(
            f"{column.has(0)}, which looks like year, month and day without the leading zero. "
            "Write the year in full or, for serial days, set `date_format: excel`."
        )
    closed = set(range(7)) - set((days + 3) % 7)
    if len(days) >= 15 and len(closed) == 2 and not closed <= WEEKENDS:
        raise InputError(
            f"{column.has(0)}, but as Excel serial days the dates skip two weekdays each week. "
            "Set `date_format` to 'days since 1960-01-01' (Stata, SAS), 'days since 1970-01-01' "
            "(R), 'days since 1904-01-01' (Excel for Mac) or 'excel'."
        )
    return times


def _refuse_future(column: Column, times: Times, meaning: str) -> None:
    if times.min() > np.datetime64(f"{latest_year()}-12-31"):
        raise InputError(
            f"{column.has(0)}, but as {meaning} the dates would start in {str(times.min())[:4]}. "
            "Say how they are written with `date_format`, or set `date: false`."
        )
