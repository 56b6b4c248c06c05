"""From series as their files hold them to one table: order, range, join, gaps and transforms."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stageboot.arrays import Bools, Floats, Ints
from stageboot.data.notes import Notes, counted, some
from stageboot.data.source import DataSource
from stageboot.data.tables.series import Series
from stageboot.data.values.calendar_days import Times
from stageboot.errors import InputError

LONG_GAP_DAYS = 10
LONG_GAP_STEPS = 3.5
"""A gap is long if it is over both: so many days, and so many times the usual spacing."""
LONG_GAP_ROWS = 5
TRANSFORMS: dict[str, Callable[[Floats], Floats]] = {
    "none": lambda x: x,
    "log": np.log,
    "difference": np.diff,
    "log_return": lambda x: 100 * np.diff(np.log(x)),
    "simple_return": lambda x: 100 * (x[1:] / x[:-1] - 1),
}


def combine(series: dict[str, Series], source: DataSource, notes: Notes) -> pd.DataFrame:
    """Align the series first and transform them after, so that returns span the same days."""
    _check_joinable(series, source)
    series = {name: _in_order(one, source, notes) for name, one in series.items()}
    index, rows = _align(series)
    present = {n: (rows[n] >= 0) & ~np.isnan(one.values[rows[n]]) for n, one in series.items()}
    complete = np.logical_and.reduce(list(present.values()))
    if not complete.all():
        _handle_missing(series, rows, present, index, source, notes)
    kept = np.ones_like(complete) if source.missing == "keep" else complete
    _warn_of_gaps(index, kept, notes)
    columns: dict[str, Any] = {}
    for name, one in series.items():
        one = one.take(rows[name][kept])
        if source.missing == "keep":
            one = replace(one, values=np.where(present[name], one.values, np.nan))
        columns[name] = one.values if one.levels else _transform(name, one, source, notes)
    length = min(map(len, columns.values()))
    if length == 0:
        raise InputError("only one row has all its values, and a return or difference needs two.")
    dates = None if index is None else pd.DatetimeIndex(index[kept][-length:], name="date")
    columns = {name: _typed(values[-length:], series[name]) for name, values in columns.items()}
    return pd.DataFrame(columns, index=dates)


def _typed(values: Floats, series: Series) -> Any:
    if series.levels is None:
        return values
    codes = np.nan_to_num(values, nan=-1).astype(int)
    return pd.Categorical.from_codes(codes, series.levels).remove_unused_categories()


def _show(date: np.datetime64) -> str:
    return str(pd.Timestamp(date)).removesuffix(" 00:00:00")


def _check_joinable(series: dict[str, Series], source: DataSource) -> None:
    for one in series.values():
        if one.dates is None and (len(source.paths) > 1 or source.start or source.end):
            need = "joining files" if len(source.paths) > 1 else "`start` or `end`"
            raise InputError(
                f"{one.origin} has no dates, which {need} needs. Name their column with `date`."
            )


def _in_order(series: Series, source: DataSource, notes: Notes) -> Series:
    """The series within the date range, oldest first."""
    dates, origin = series.dates, series.origin
    if dates is None:
        _report_empty_rows(series, source, notes)
        return series
    inside = np.ones(len(dates), bool)
    if source.start:
        inside &= dates >= np.datetime64(source.start)
    if source.end:
        # numpy keeps the text's precision, so adding 1 moves to the next year, month or day.
        inside &= dates < np.datetime64(source.end) + 1
    if not inside.any():
        raise InputError(
            f"column {series.column!r} of {origin} runs from {_show(dates.min())} to "
            f"{_show(dates.max())}, with no date between `start` and `end`."
        )
    if not inside.all():
        notes.decision(f"{origin}: {counted((~inside).sum(), 'row')} outside `start` and `end`.")
    rows = np.flatnonzero(inside)
    forward = np.diff(dates[rows]) > np.timedelta64(0, "us")
    if forward.all():
        return series if inside.all() else series.take(rows)
    ordered = series.take(rows[np.argsort(dates[rows], kind="stable")])
    _refuse_duplicates(ordered)
    if not forward.any():
        notes.decision(f"{origin} is newest first, and is put in order.")
    else:
        row = rows[1:][forward != (forward.mean() >= 0.5)][0]
        notes.warning(
            f"The dates are out of order at {series.where(row)}, and are sorted. Check that no "
            "date near there is mistyped."
        )
    return ordered


def _report_empty_rows(series: Series, source: DataSource, notes: Notes) -> None:
    """Without dates, an empty row may be an observation whose values are all missing."""
    empty = series.lines[1:][np.diff(series.lines) > 1] - 1
    if len(empty):
        found = f"{series.origin} has no values on {series.line_word} {some(empty)}."
        if source.missing == "error":
            raise InputError(f"{found} Supply the values, or set `missing: drop`.")
        notes.dropped(f"{found} The rows on either side are treated as neighbours.")


def _refuse_duplicates(series: Series) -> None:
    dates = series.dates
    assert dates is not None
    repeated = np.unique(dates[1:][dates[1:] == dates[:-1]])
    if len(repeated):
        named = [
            f"{_show(date)} ({series.line_word}s {some(series.lines[dates == date], 4)})"
            for date in repeated[:5]
        ]
        more = f" and {len(repeated) - 5:,} more" if len(repeated) > 5 else ""
        raise InputError(
            f"{series.origin} has duplicate dates: {', '.join(named)}{more}. Keep one row for "
            "each date. If rows belong to different series, set `series_column` and list those "
            "series in `columns`. If another column holds part of the date, list both in `date`."
        )


def _align(series: dict[str, Series]) -> tuple[Times | None, dict[str, Ints]]:
    """Every date of any series, and each series' row on it, or -1."""
    first = next(iter(series.values()))
    dated = {name: one.dates for name, one in series.items() if one.dates is not None}
    if all(np.array_equal(dates, first.dates) for dates in dated.values()):  # type: ignore[arg-type]
        return first.dates, dict.fromkeys(series, np.arange(len(first.values)))
    index = np.unique(np.concatenate(list(dated.values())))
    rows = {name: np.full(len(index), -1) for name in series}
    for name, dates in dated.items():
        rows[name][np.searchsorted(index, dates)] = np.arange(len(dates))
    return index, rows


def _handle_missing(
    series: dict[str, Series],
    rows: dict[str, Ints],
    present: dict[str, Bools],
    index: Times | None,
    source: DataSource,
    notes: Notes,
) -> None:
    for name, one in series.items():
        if not present[name].any():
            raise InputError(f"column {one.column!r} of {one.origin} has no values.")
    lacking = np.flatnonzero(~np.logical_and.reduce(list(present.values())))
    total = len(next(iter(present.values())))
    if source.missing == "error":
        name = next(name for name in series if not present[name][lacking[0]])
        one, row = series[name], rows[name][lacking[0]]
        when = "" if index is None else f" on {_show(index[lacking[0]])}"
        raise InputError(
            f"column {one.column!r} has no value{when} "
            f"({one.where(row) if row >= 0 else f'no such row in {one.origin}'}), the first of "
            f"{counted(len(lacking), 'row')} with a value missing. Supply the values, or set "
            "`missing: drop`."
        )
    keep = source.missing == "keep"
    never_together = len(series) > 1 and np.sum(list(present.values()), axis=0).max() == 1
    if never_together if keep else len(lacking) == total:
        spans = [
            f"{name!r} runs from {_show(index[has][0])} to {_show(index[has][-1])}"
            for name, has in present.items()
            if index is not None
        ]
        raise InputError(
            f"no row has a value for every series{': ' if spans else ''}{some(spans)}. Check "
            "that they overlap and are dated alike (say, all by the first of the month)."
            + ("" if never_together else " For an unbalanced panel, set `missing: keep`.")
        )
    counts = [f"{name!r} {(~has).sum():,}" for name, has in present.items() if not has.all()]
    if keep:
        notes.decision(f"Missing values are kept as gaps ({some(counts)}).")
        return
    lines = next(iter(series.values())).lines
    first = f"line {lines[lacking[0]]}" if index is None else _show(index[lacking[0]])
    notes.dropped(
        f"Dropped {len(lacking):,} of {counted(total, 'row' if index is None else 'date')} with "
        f"a missing value ({some(counts)}), the first on {first}."
    )
    if len(lacking) > total / 2:
        notes.warning(
            "More than half of the rows are dropped. Check that the series cover the same period "
            "at the same frequency."
        )


def _warn_of_gaps(index: Times | None, complete: Bools, notes: Notes) -> None:
    kept = np.flatnonzero(complete)
    if len(kept) < 3:
        return
    if index is None:
        steps = np.diff(kept) - 1
        long = steps >= LONG_GAP_ROWS
        longest = f"{steps.max()} rows after observation {kept[steps.argmax()] + 1}"
    else:
        steps = np.diff(index[kept]) / np.timedelta64(1, "D")
        long = steps > max(LONG_GAP_DAYS, LONG_GAP_STEPS * np.median(steps))
        start, end = index[kept[steps.argmax() :][:2]]
        longest = f"{steps.max():.0f} days from {_show(start)} to {_show(end)}"
    if long.any():
        notes.warning(
            f"The data have {counted(long.sum(), 'long gap')}, the longest of {longest}. "
            "Rows on either side are treated as neighbours, and a return spans the whole gap."
        )


def _for_series(setting: Any, name: str, default: Any) -> Any:
    return setting.get(name, default) if isinstance(setting, dict) else setting


def _transform(name: str, series: Series, source: DataSource, notes: Notes) -> Floats:
    transform = _for_series(source.transform, name, "none")
    scale = _for_series(source.scale, name, 1.0)
    words = transform.replace("_", " ")
    if transform in ("log", "log_return", "simple_return") and (series.values <= 0).any():
        row = int(np.argmax(series.values <= 0))
        when = "" if series.dates is None else f" on {_show(series.dates[row])}"
        noun = "value" if transform == "log" else "price"
        remedy = "Correct the value, or leave the cell empty to treat it as missing."
        if np.mean(series.values[~np.isnan(series.values)] <= 0) > 0.2:
            remedy = "If the column already holds returns, set `transform: none`."
        raise InputError(
            f"column {series.column!r} has a {noun} of {series.values[row]:.10g}{when} "
            f"({series.where(row)}), so its {words} is undefined. {remedy}"
        )
    with np.errstate(over="ignore"):
        values = scale * TRANSFORMS[transform](series.values)
    if len(values) and np.isnan(values).all():
        raise InputError(
            f"column {series.column!r} has no values on two rows in succession, which a {words} "
            "needs. Check that the series have the same frequency."
        )
    if np.isinf(values).any():
        row = int(np.isinf(values).argmax()) + len(series.values) - len(values)
        raise InputError(
            f"column {series.column!r} overflows at {series.where(row)} once it is transformed "
            "and scaled. Correct the value or `scale`."
        )
    if transform != "none":
        unit = ", in percent" if transform.endswith("return") else ""
        lost = " The first row has none." if len(values) < len(series.values) else ""
        notes.decision(f"{name!r} is the {words} of column {series.column!r}{unit}.{lost}")
    if scale != 1:
        notes.decision(f"{name!r} is multiplied by {scale:g}.")
    return values
