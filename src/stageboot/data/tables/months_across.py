"""Tables with years down and months or quarters across, stacked into one series."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from stageboot.arrays import Bools, Ints
from stageboot.data.notes import Notes, some
from stageboot.data.source import Layout
from stageboot.data.tables.table import Table
from stageboot.data.values.cells import Kind, folded, is_date_name, is_missing, matches
from stageboot.data.values.counts import without_points
from stageboot.data.values.spellings import MONTH_NUMBERS, YEAR

YEARS = rf"^{YEAR}(?:[.,]0+)?$"
SERIES_ID = re.compile(r"(?:series )?(?:id|code)\W+(\S+)", re.IGNORECASE)


def months_across(table: Table, layout: Layout, wanted: list[str]) -> Table | None:
    """One series from a row for each year and a column for each month or quarter."""
    found = [(index, period_named(name)) for index, name in enumerate(table.names[:100])]
    periods = {index: period for index, period in found if period is not None}
    months, quarters = [f"M{n}" for n in range(1, 13)], [f"Q{n}" for n in range(1, 5)]
    whole = next((own for own in (months, quarters) if set(own) <= set(periods.values())), None)
    if whole is None or layout.date is not None or any(table.candidates(n, False) for n in wanted):
        return None
    periods = {index: period for index, period in periods.items() if period in whole}
    columns = sorted(periods, key=lambda index: whole.index(periods[index]))
    others = [index for index, _ in found if index not in periods]
    # Elsewhere than on the left, an annual total could pass for a year.
    dating = [i for i in others if i < min(columns) or is_date_name(table.names[i])]
    years = [i for i in dating if matches(table.sample(i).cells, YEARS).mean() > 0.8]
    # Columns called 1 to 12, or Q1 to Q4, may be maturities or quartiles: they must be asked for.
    doubtful = bool(re.fullmatch(r"[qQ]?0?1", table.names[columns[0]]))
    if not years or len(columns) > len(whole) or (doubtful and not wanted):
        return None
    labels = [index for index in range(min(columns)) if table.kinds[index] == Kind.TEXT]
    blocks = [table.column(index) for index in columns]
    count, width = len(table.lines), len(columns)
    row_of, period_of = np.divmod(np.arange(count * width), width)
    order = period_of * count + row_of
    values = pa.concat_arrays([block.cells for block in blocks]).take(order)
    native = np.concatenate([block.native for block in blocks])[order]
    year = without_points(table.column(years[0])).cells.to_pylist()
    dates = np.array([f"{year[r]} {whole[p]}" for r, p in zip(row_of, period_of, strict=True)])
    # The first and last years may be incomplete without anything being missing.
    ranks = np.unique(year, return_inverse=True)[1][row_of] * width + period_of
    filled = ranks[~is_missing(values)]
    if not len(filled):
        return None
    kept = np.flatnonzero((ranks >= filled.min()) & (ranks <= filled.max()))
    if year[0] > year[-1]:
        kept = kept[np.argsort(ranks[kept], kind="stable")]

    def read(index: int, chosen: Ints) -> tuple[pa.Array, Bools]:
        rows = kept[chosen]
        if index == 0:
            return pa.array(dates[rows], pa.string()), np.zeros(len(rows), bool)
        if index == 1:
            return values.take(rows), native[rows]
        return table.read(labels[index - 2], row_of[rows])

    ids = [code[1] for row in table.titles if (code := SERIES_ID.fullmatch(" ".join(row)))]
    names = ["date", ids[-1] if ids else "value", *(table.names[index] for index in labels)]
    titles = [names[1], "value", *(row[-1] for row in table.titles if row)]
    notes = Notes(table.notes)
    notes.decision(
        f"{table.origin}: columns {some([table.names[i] for i in columns], 2)} are read as one "
        f"series, {names[1]!r}."
    )
    own = [titles if index == 1 else [name] for index, name in enumerate(names)]
    lines = table.lines[row_of[kept]]
    return replace(table, names=names, lines=lines, read=read, aliases=own, labels=own, notes=notes)


def period_named(name: str) -> str | None:
    """As "M1" or "Q4", if a column is named after a month or a quarter."""
    name = folded(name).rstrip(".")
    if name in MONTH_NUMBERS:
        return f"M{MONTH_NUMBERS[name]}"
    if quarter := re.fullmatch(r"(?:q|qtr|quarter) ?0?([1-4])|([1-4])q", name):
        return f"Q{quarter[1] or quarter[2]}"
    month = re.fullmatch(r"m?0?([1-9]|1[0-2])[月월]?", name)
    return f"M{month[1]}" if month else None
