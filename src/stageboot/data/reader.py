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
from stageboot.settings import as_list

PathLike = str | os.PathLike[str]


def ingest(source: DataSource) -> tuple[pd.DataFrame, list[dict[str, str]]]:
    """The series of a `data:` section, and notes on what was decided and dropped.

    Each note has a `kind` (decision, dropped or warning) and a `text`.
    """
    notes = Notes()
    series: dict[str, Series] = {}
    categorical = source.categorical
    for paths, columns, layout in source.selections():
        categories = [column for name, column in columns.items() if name in categorical]
        for name, column in columns.items():
            if column in categories and name not in categorical:
                raise InputError(
                    f"column {column!r} is asked for both as numbers and as `categories`. "
                    "List the file once for each under `files`."
                )
        found = _read_columns(paths, list(columns.values()), layout, notes, categories)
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
        Floats, oldest first, indexed by `date` if the file has dates. Columns listed in
        `categories` are categorical. Rows with a missing value are dropped with a `DataWarning`,
        unless `missing="keep"`.

    Raises
    ------
    InputError
        If the file is faulty, or could be read in two ways. The message names the remedy.
    """
    if columns is None and isinstance(path, str | os.PathLike):
        recorded = Notes()
        layout = Layout(**{key: keys[key] for key in keys if key in Layout.model_fields})
        categories = [str(name) for name in as_list(keys.get("categories") or [])]
        file = SeriesFile(os.fspath(path), None, layout, recorded, categories)
        series = file.read()
        for name in categories:
            if name not in series:
                raise _no_such_column(name, [file])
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
    paths: list[str], wanted: list[str], layout: Layout, notes: Notes, categories: list[str]
) -> dict[str, Series]:
    """Each wanted column, from the one file that has it."""
    holders: dict[str, list[tuple[bool, str, Series]]] = {column: [] for column in wanted}
    for path in paths:
        file = SeriesFile(path, wanted, layout, notes, categories)
        for column, series in (file.read() if file.has_wanted() else {}).items():
            holders[column].append((file.only_by_code(column), path, series))
    found, idle = {}, dict.fromkeys(paths)
    for column, held in holders.items():
        held = [one for one in held if not one[0]] or held
        if not held:
            others = [SeriesFile(path, wanted, layout, Notes(), categories) for path in paths[:-1]]
            raise _no_such_column(column, [*others, file])
        if len(held) > 1:
            raise InputError(
                f"both {held[0][2].origin} and {held[1][2].origin} have a column {column!r}. "
                "To read it from each, name the files: `path: {first: FILE, second: FILE}`."
            )
        _, path, found[column] = held[0]
        idle.pop(path, None)
    for path in idle:
        raise InputError(f"{path} has none of the `columns`. Add one, or remove it from `path`.")
    return found


def _no_such_column(column: str, files: list[SeriesFile]) -> InputError:
    offered = dict.fromkeys(name for file in files for name in file.offered())
    table = files[0].table
    where = f"{table.origin} has no" if len(files) == 1 else "none of the files has a"
    hint = suggestion(column, offered) if offered else "No column holds numbers. Check `separator`."
    if table.names[0] == "column1":
        hint = f"No line of column names was found (`header`). {hint}"
    if len(files) == 1 and files[0].label_column is not None and table.candidates(column):
        return InputError(
            f"{table.origin} is in long form, so `columns` lists series, and {column!r} is none. "
            f"{hint} To take their values from {column!r}, give it as `value_column`."
        )
    return InputError(f"{where} column {column!r}. {hint}")
