"""Find the dates in an index or a column, however they are held."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stageboot.errors import InputError
from stageboot.lazy import pa, pd

Times = NDArray[Any]

_HEAD = 50
_SMALL_NUMBERS = re.compile(r"\d{1,2}\s*-\s*\d{1,2}|[-+]?\d*[.,]?\d*")


def is_numbers(values: Any) -> bool:
    return values.dtype.kind in "fiub"


def index_dates(index: Any) -> Times | None:
    """Those of the first level that holds dates, unless a later one has them in order."""
    levels = (dates_in(index.get_level_values(level)) for level in range(index.nlevels))
    found = [dates for dates in levels if dates is not None and _varies(dates)]
    return next((dates for dates in found if in_order(dates)), found[0] if found else None)


def in_order(dates: Times) -> bool:
    """Oldest first, with ties allowed. A missing date is out of order."""
    return bool((dates[1:] >= dates[:-1]).all())


def dates_in(values: Any) -> Times | None:
    """An Index or a Series as moments in time, with NaT for gaps; None if it holds other things."""
    if is_numbers(values) or not len(values):
        return None
    labels = pd.Index(values)
    if isinstance(labels, pd.CategoricalIndex):
        labels = pd.Index(np.asarray(labels))
    if labels.dtype.kind == "m":
        return pd.to_timedelta(labels).to_numpy()
    kind = "datetime" if labels.dtype.kind == "M" else labels.dropna().inferred_type
    if kind == "period":
        return pd.PeriodIndex(labels).to_timestamp().to_numpy()
    if kind in ("date", "datetime", "datetime64"):
        return pd.to_datetime(labels, utc=True, cache=False).tz_localize(None).to_numpy()
    # The first rows settle most columns of labels, at no cost.
    if kind != "string" or _written(labels.dropna()[:_HEAD]) is None:
        return None
    known = labels.notna()
    if (found := _written(labels[known])) is None:
        return None
    dates = np.full(len(labels), np.datetime64("NaT", "us"))
    dates[known] = found
    return dates


def _written(texts: Any) -> Times | None:
    """As a file's dates are read. If day and month could be either way, the way that is sorted."""
    if not len(texts) or not re.search(r"\d\d", texts[0]):
        return None
    if _SMALL_NUMBERS.fullmatch(texts[0]):  # Numbers, or classes such as 18-24.
        return None
    from stageboot.data.notes import Notes
    from stageboot.data.source import Layout
    from stageboot.data.tables.table import Column
    from stageboot.data.values.timestamps import parse_dates

    cells = pa.array(texts.str.strip().tolist(), pa.string())
    column = Column("", cells, np.zeros(len(texts), dtype=bool), np.arange(len(texts)), "row {}")
    found = None
    for day_first in (None, False, True):
        with suppress(InputError):
            stamps = parse_dates(column, Layout(day_first=day_first), "the data", Notes())
            found = stamps.local if stamps.offsets is None else stamps.local - stamps.offsets
            if day_first is None or in_order(found):
                break
    return found


def _varies(dates: Times) -> bool:
    return len(dates) < 2 or bool((dates != dates[0]).any())
