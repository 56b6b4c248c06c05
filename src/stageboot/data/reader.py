"""Read users' files into one clean table."""

import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from stageboot.data.notes import Notes
from stageboot.data.source import DataSource, Layout
from stageboot.data.tables.combine import combine
from stageboot.data.tables.series import Series, SeriesFile
from stageboot.data.values.prices import looks_like_prices
from stageboot.errors import DataWarning, InputError, suggestion

PathLike = str | os.PathLike[str]


def ingest(source: DataSource) -> tuple[pd.DataFrame, list[dict[str, str]]]:
    """The series of a `data:` section, and notes on what was decided and dropped.

    Each note has a `kind` (decision, dropped or warning) and a `text`.
    """
    notes = Notes()
    series: dict[str, Series] = {}
    for paths, columns, layout in source.selections():
        found = _read_columns(paths, list(columns.values()), layout, notes)
        series |= {name: found[column] for name, column in columns.items()}
    return combine(series, source, notes), list(notes)


def read_table(
    path: PathLike | Sequence[PathLike] | Mapping[str, PathLike] | None = None,
    columns: str | Sequence[str] | Mapping[str, str] | None = None,
    **keys: Any,
) -> pd.DataFrame:
    """Read series from CSV, TSV, Excel, Parquet or Stata files.

    Parameters
    ----------
    path
        A file. Several are joined on date: a list, if each column is in one of them, or a mapping
        from a series' name to its file, which reads the same columns from each.
    columns
        The columns to read, or a mapping from your names to the file's. By default, every column
        of numbers in a single file.
    **keys
        Any other key of the config's `data:` section, such as `transform`, `start` or `day_first`.

    Returns
    -------
    DataFrame
        Floats, oldest first, indexed by `date` if the file has dates. Rows with a missing value
        are dropped with a `DataWarning`.

    Raises
    ------
    InputError
        If the file is faulty, or could be read in two ways. The message names the remedy.
    """
    if columns is None and isinstance(path, str | os.PathLike):
        recorded = Notes()
        layout = Layout(**{key: keys[key] for key in keys if key in Layout.model_fields})
        series = SeriesFile(os.fspath(path), None, layout, recorded).read()
        source = DataSource(path=os.fspath(path), columns=list(series), **keys)
        table, notes = combine(series, source, recorded), list(recorded)
    else:
        table, notes = ingest(DataSource(**{"path": path, "columns": columns, **keys}))
    for note in notes:
        if note["kind"] != "decision":
            warnings.warn(note["text"], DataWarning, stacklevel=2)
    return table


def list_columns(path: PathLike, **keys: Any) -> dict[str, bool]:
    """A file's series, and whether each looks like prices. `keys` describe its layout."""
    series = SeriesFile(os.fspath(path), None, Layout(**keys), Notes()).read()
    return {
        name: looks_like_prices(
            one.values if one.dates is None else one.values[np.argsort(one.dates)]
        )
        for name, one in series.items()
    }


def _read_columns(
    paths: list[str], wanted: list[str], layout: Layout, notes: Notes
) -> dict[str, Series]:
    """Each wanted column, from the one file that has it."""
    found: dict[str, Series] = {}
    offered: list[str] = []
    idle = []
    for path in paths:
        file = SeriesFile(path, wanted, layout, notes)
        offered += file.offered()
        held = file.read() if file.has_wanted() else {}
        for column in [column for column in held if column in found][:1]:
            raise InputError(
                f"both {found[column].origin} and {held[column].origin} have a column {column!r}. "
                "To read it from each, name the files: `path: {first: FILE, second: FILE}`."
            )
        found |= held
        idle += [] if held else [path]
    for column in wanted:
        if column not in found:
            where = f"{file.table.origin} has no" if len(paths) == 1 else "none of the files has a"
            hint = suggestion(column, dict.fromkeys(offered))
            if offered[:1] == ["column1"] and all(name.startswith("column") for name in offered):
                hint = f"No line of column names was found (`header`). {hint}"
            raise InputError(f"{where} column {column!r}. {hint}")
    if idle:
        raise InputError(f"{idle[0]} has none of the `columns`. Add one, or remove it from `path`.")
    return found
