"""Long form: one column names each row's series, and another holds the values."""

import numpy as np
import pyarrow.compute as pc

from stageboot.arrays import Ints
from stageboot.data.notes import Notes, some
from stageboot.data.source import Layout
from stageboot.data.tables.date_parts import date_text
from stageboot.data.tables.table import Table
from stageboot.data.values.cells import Kind, distinct, folded, is_identifier
from stageboot.errors import InputError

MOST_LABEL_COLUMNS = 10


def label_column(table: Table, layout: Layout, wanted: list[str] | None) -> int | None:
    """The column whose cells name the wanted series, if there is one."""
    if table.turned:
        return None
    if layout.series_column is not None:
        return table.require(layout.series_column, "series_column")
    if wanted is None or any(table.candidates(name, by_code=False) for name in wanted):
        return None
    asked = {folded(name) for name in wanted}
    for index in _naming_columns(table):
        if asked & {folded(label) for label in labels_in(table, index)}:
            return index
    return None


def repeating_labels(table: Table, dated_by: list[int], taken: set[int]) -> int | None:
    """Where dates repeat, the column that tells their rows apart."""
    naming = [index for index in _naming_columns(table) if index not in (*dated_by, *taken)]
    if not dated_by or not naming:
        return None
    dates = date_text(table, dated_by).cells
    if len(dates.unique()) > 0.75 * len(dates):
        return None
    for index in naming:
        labels = table.column(index).cells
        pairs = pc.binary_join_element_wise(dates, labels, "\n")
        if len(pairs.unique()) == len(dates) and len(labels.unique()) < len(labels):
            return index
    return naming[0] if len(naming) == 1 else None


def value_column(
    table: Table, layout: Layout, label: int, dated_by: list[int], notes: Notes
) -> int:
    if not dated_by:
        raise InputError(
            f"{table.origin} names its series in rows, but has no column of dates. Set `date`. "
            "Dates along the top need three or more, written as 2020, 2020Q1 or 2020-01-31."
        )
    if layout.value_column is not None:
        return table.require(layout.value_column, "value_column")
    numeric = [i for i, kind in enumerate(table.kinds) if kind == Kind.NUMBER and table.names[i]]
    numeric = [index for index in numeric if index not in (*dated_by, label)]
    keys = {i for i in numeric if is_identifier(table.names[i]) or folded(table.names[i]) == "year"}
    numeric = [index for index in numeric if index not in keys] or numeric
    if not numeric:
        raise InputError(f"{table.origin} names its series in rows, but has no column of values.")
    if len(numeric) > 1:
        raise InputError(
            f"{table.origin} is in long form. Say with `value_column` which column holds the "
            f"values: {some([repr(table.choice(index)) for index in numeric], 20)}."
        )
    notes.decision(
        f"{table.origin} is in long form, with values in {table.names[numeric[0]]!r} "
        "(`series_column`, `value_column`)."
    )
    return numeric[0]


def labelled_rows(table: Table, label: int, wanted: list[str] | None) -> dict[str, Ints]:
    """The rows of each wanted series that the table has."""
    labels, codes = distinct(table.column(label).cells)
    order = np.argsort(codes, kind="stable")
    rows = np.split(order, np.cumsum(np.bincount(codes))[:-1])
    spellings: dict[str, list[Ints]] = {}
    for text, own in zip(labels, rows, strict=True):
        spellings.setdefault(folded(text), []).append(own)
    if wanted is None:
        names = list({folded(text): text for text in labels if text}.values())
    else:
        names = [name for name in wanted if folded(name) in spellings]
    return {name: np.sort(np.concatenate(spellings[folded(name)])) for name in names}


def labels_in(table: Table, index: int) -> list[str]:
    return list(filter(None, pc.unique(table.column(index).cells).to_pylist()))


def _naming_columns(table: Table) -> list[int]:
    """Those of text, and then those of numbers such as CRSP's PERMNO."""
    kinds = list(enumerate(table.kinds))
    text = [index for index, kind in kinds if kind == Kind.TEXT][:MOST_LABEL_COLUMNS]
    return text + [i for i, kind in kinds if kind == Kind.NUMBER and is_identifier(table.names[i])]
