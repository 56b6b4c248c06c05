"""A column of text as moments in time: written dates, serial numbers, clocks and offsets."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from stageboot.data.notes import Notes
from stageboot.data.source import DAYS_SINCE, Layout
from stageboot.data.tables.table import Column
from stageboot.data.values.calendar_days import UNIT, Days, Times, not_a_date
from stageboot.data.values.cells import TIME, distinct
from stageboot.data.values.counts import from_count, from_numbers, without_points
from stageboot.data.values.patterns import Shapes
from stageboot.data.values.spellings import latest_year
from stageboot.errors import InputError

ISO = (
    r"^(?P<local>\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?)"
    r"(?P<zone>Z|[-+]\d\d:?\d\d|)$"
)
ZONED = r":\d\d[.\d]*[-+Z]"
DAY_AND_CLOCK = rf"^(?P<day>.*?\d.*?)(?:,?[T _]+(?P<clock>{TIME}.*))?$"
CLOCK = re.compile(
    r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)? ?"
    r"(?:(z|utc|gmt)?(?:([-+])(\d\d?):?(\d\d)?)?|[a-z]{2,4})",
    re.IGNORECASE,
)
OTHER_CALENDARS = {"Persian or Islamic": (1300, 1499), "Buddhist": (2450, 2650)}


@dataclass(frozen=True)
class Stamps:
    local: Times
    """As the clock on the wall showed."""
    offsets: NDArray[np.timedelta64] | None = None
    """From UTC, if the file gives them."""


def parse_dates(column: Column, layout: Layout, origin: str, notes: Notes) -> Stamps:
    """The dates of a column. A month, quarter or year stands for its first day."""
    if layout.date_format == "excel":
        return Stamps(from_count(column, column.epoch))
    if layout.date_format is not None:
        if layout.date_format.startswith(DAYS_SINCE):
            return Stamps(from_count(column, layout.date_format.removeprefix(DAYS_SINCE)))
        return _with_format(column, layout.date_format)
    column = without_points(column)
    stamps = _as_written(column, layout, origin, notes)
    _refuse_other_calendars(column, stamps.local)
    return stamps


def _as_written(column: Column, layout: Layout, origin: str, notes: Notes) -> Stamps:
    shapes = Shapes(column.cells)
    # If Arrow rejects a date, the slower road below names the cell.
    with suppress(pa.ArrowInvalid):
        if shapes.match(ISO).all():
            local = shapes.extract(ISO, "local").cast(pa.timestamp("us")).to_numpy()
            if not shapes.match(ZONED).any():
                return Stamps(local)
            if shapes.match(ZONED).all():
                zones = shapes.extract(ISO, "zone")
                return _add_clocks(local, pc.binary_join_element_wise("0:00", zones, ""), column)
    counted = from_numbers(column, origin, notes)
    if counted is not None:
        return Stamps(counted)
    days, clocks = _split_clock(column, shapes)
    local = Days(column, days, origin, notes).parse(layout.day_first)
    return _add_clocks(local, clocks, column)


def _refuse_other_calendars(column: Column, times: Times) -> None:
    first, last = (t.astype("datetime64[Y]").astype(int) + 1970 for t in (times.min(), times.max()))
    for calendar, (earliest, latest) in OTHER_CALENDARS.items():
        if earliest <= first and last <= latest:
            raise InputError(
                f"{column.has(0)}, whose year seems to be of the {calendar} calendar. Convert the "
                "dates, or set `date_format` to read them as written, or set `date: false`."
            )


def _with_format(column: Column, pattern: str) -> Stamps:
    texts = column.cells.to_pandas()
    try:
        parsed = pd.to_datetime(texts, format=pattern, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise InputError(f"date_format: {pattern!r} is not a strptime pattern ({error}).") from None
    if parsed.isna().any():
        raise InputError(
            f"{column.has(int(parsed.isna().argmax()))}, which does not fit the `date_format` "
            f"{pattern!r}. Correct one or the other."
        )
    times = parsed.dt.tz_localize(None)
    if "%y" in pattern:
        times = times.where(times.dt.year <= latest_year(), times - pd.DateOffset(years=100))
    utc = times.to_numpy(UNIT)
    if not pattern.endswith("%z"):
        return Stamps(utc)
    bare = texts.str.replace(r"(Z|[-+]\d\d:?\d\d)$", "", regex=True)
    local = pd.to_datetime(bare, format=pattern.removesuffix("%z"), errors="coerce").to_numpy(UNIT)
    if np.isnat(local).any():
        raise not_a_date(column, int(np.isnat(local).argmax()))
    return Stamps(local, local - utc)


def _split_clock(column: Column, shapes: Shapes) -> tuple[pa.Array, pa.Array]:
    compact = r"^(\d{8})[T ]?(\d\d)(\d\d)(\d\d)?(Z?)$"
    if shapes.match(compact).any():
        cells = pc.replace_substring_regex(column.cells, compact, r"\1 \2:\3:\4\5")
        shapes = Shapes(pc.replace_substring_regex(cells, r":(Z?)$", r"\1"))
    valid = shapes.match(DAY_AND_CLOCK)
    if not valid.all():
        raise not_a_date(column, int(valid.argmin()))
    return shapes.extract(DAY_AND_CLOCK, "day"), shapes.extract(DAY_AND_CLOCK, "clock")


def _add_clocks(days: Times, clocks: pa.Array, column: Column) -> Stamps:
    texts, codes = distinct(clocks)
    seconds, offsets = np.zeros(len(texts)), np.full(len(texts), np.nan)
    for index, text in enumerate(texts):
        match = CLOCK.fullmatch(text or "0:00")
        if not match or int(match[1]) > (12 if match[4] else 24):
            raise not_a_date(column, int(np.argmax(codes == index)))
        hour, minute, second, half, utc, sign, hours, minutes = match.groups("")
        of_day = int(hour) % 12 + 12 * (half.lower() == "p") if half else int(hour)
        seconds[index] = 3600 * of_day + 60 * int(minute) + float(second.replace(",", ".") or 0)
        if utc or sign:
            offsets[index] = int(f"{sign}1") * (60 * int(hours or 0) + int(minutes or 0))
    local = days + np.round(seconds * 1e6).astype("timedelta64[us]")[codes]
    if np.isnan(offsets).all():
        return Stamps(local)
    lacking = np.isnan(offsets) & (seconds > 0)
    if lacking.any():
        raise not_a_date(column, int(lacking[codes].argmax()))
    return Stamps(local, np.nan_to_num(offsets).astype("timedelta64[m]")[codes])
