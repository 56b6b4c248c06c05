"""Any container of columns as a DataFrame, a Series, or a dict of plain arrays."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np

from stageboot.data.limits import check_size
from stageboot.errors import InputError
from stageboot.lazy import pd
from stageboot.models.forms.dates import index_dates, is_numbers

UNNAMED = "y"


def converted(data: Any) -> Any:
    """A copy with text for names. A dict of plain numbers stays one, as simulations fit many."""
    if not isinstance(data, Mapping):
        data = _from_library(data)
    if not hasattr(data, "keys"):
        data = _from_array(data)
    if hasattr(data, "to_frame"):
        return data.copy().rename(None if data.name is None else _name(data.name))
    names = [_name(key) for key in data]
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise InputError(f"two columns of the data have the same name, {repeated!r}. Rename one.")
    if hasattr(data, "iloc"):
        return data.copy().set_axis(names, axis=1)
    return _from_columns({name: _column(data[key]) for name, key in zip(names, data, strict=True)})


def _name(key: object) -> str:
    """The levels of a MultiIndex are joined, so ("Close", "SPY") is Close_SPY."""
    return "_".join(filter(None, map(str, key))) if isinstance(key, tuple) else str(key)


def _from_library(data: Any) -> Any:
    """Polars and Arrow objects as pandas ones. Neither library is imported here."""
    if hasattr(data, "iloc"):
        return data
    if hasattr(type(data), "collect"):
        raise InputError(f"data is a {type(data).__name__}, which is lazy. Pass data.collect().")
    if not hasattr(data, "to_pandas"):
        return data
    found = data.to_pandas()
    if hasattr(found, "to_frame"):
        return _alphabetical(found).rename(found.name or None)
    for place, dtype in enumerate(found.dtypes):
        if dtype == "category":
            found.isetitem(place, _alphabetical(found.iloc[:, place]))
    return found


def _alphabetical(column: Any) -> Any:
    """These libraries list unordered labels as they met them, which should not pick the base."""
    if column.dtype != "category" or column.cat.ordered:
        return column
    return column.cat.reorder_categories(column.cat.categories.sort_values())


def _from_array(data: Any) -> dict[str, Any]:
    try:
        values = np.asarray(_column(data))
    except ValueError:
        raise InputError("the rows of the data have different lengths.") from None
    if values.ndim == 1 and values.dtype.names:
        return {name: _column(data)[name] for name in values.dtype.names}
    if values.ndim == 1 or values.shape[1:] == (1,):
        return {UNNAMED: values.reshape(-1)}
    if values.ndim == 2:
        check_size("the array", columns=values.shape[1])
        return {f"{UNNAMED}{place}": column for place, column in enumerate(values.T, 1)}
    found = f"has shape {values.shape}" if values.ndim else f"is a {type(data).__name__}"
    raise InputError(
        "data must be a DataFrame, a Series, a dict of columns, an array of one or two "
        f"dimensions, or a Polars or Arrow table, but {found}."
    )


def _column(values: Any) -> Any:
    """A Series only if its index is the user's own."""
    if isinstance(values, np.ma.MaskedArray) and not values.dtype.names:
        return np.ma.filled(values.astype(float if is_numbers(values) else object), np.nan)
    if isinstance(values, np.ndarray) or hasattr(values, "iloc"):
        return values
    if hasattr(values, "to_pandas"):
        return _from_library(values).array
    if isinstance(values, list | tuple | range) and _shape(values):
        array = np.asarray(values)
        return array if is_numbers(array) else values
    return values


def _from_columns(columns: dict[str, Any]) -> Any:
    if all(isinstance(one, np.ndarray) and is_numbers(one) for one in columns.values()):
        return {name: one.copy() for name, one in columns.items()}
    series = {name: one for name, one in columns.items() if hasattr(one, "iloc")}
    index = _common_index(series, columns) if series else None
    if index is not None:
        columns = columns | {name: _on(index, one) for name, one in series.items()}
    shapes = {_shape(one) for one in columns.values()}
    if len(shapes) > 1 or len(shapes.pop()) != 1:
        # No table, but a user's model may know what to do with it. Others name the column.
        return {name: copy.copy(one) for name, one in columns.items()}
    return pd.DataFrame(columns, index=index, copy=True)


def _shape(column: Any) -> tuple[int, ...]:
    try:
        return np.shape(column)
    except ValueError:
        return ()


def _on(index: Any, series: Any) -> Any:
    return series if series.index.equals(index) else series.reindex(index)


def _common_index(series: dict[str, Any], columns: dict[str, Any]) -> Any:
    """Every label of any Series. One that lacks a label has a gap there."""
    (first, index), *others = ((name, one.index) for name, one in series.items())
    if all(other.equals(index) for _, other in others):
        return index
    if plain := [name for name in columns if name not in series and _shape(columns[name])]:
        raise InputError(
            f"the Series in the data have different indexes, and column {plain[0]!r} has none, so "
            "its rows cannot be matched. Make it a Series, or put them all in one DataFrame."
        )
    for name, one in series.items():
        if not one.index.is_unique:
            raise InputError(
                f"the Series in the data have different indexes, and that of {name!r} repeats a "
                "label, so their rows cannot be matched. Put them in one DataFrame."
            )
    joined = index
    for name, other in others:
        shared = other.nlevels == joined.nlevels and joined.get_indexer(other) >= 0
        if not np.any(shared):
            raise InputError(
                f"the Series {first!r} and {name!r} have no index label in common, so their rows "
                "cannot be matched. Give them one index, or pass arrays to pair them by position."
            )
        joined = joined.append(other[~shared])
    if (dates := index_dates(joined)) is not None:
        return joined[np.argsort(dates, kind="stable")]
    return joined if len(joined) == len(index) else joined.sort_values()
