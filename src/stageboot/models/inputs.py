"""Check the table and the weights that a model is handed."""

import copy
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from stageboot.arrays import Floats
from stageboot.data.labels import row_label
from stageboot.data.values.prices import looks_like_prices
from stageboot.errors import DataWarning, InputError, suggestion


def numeric_columns(data: Any, wanted: Iterable[str] | None = None) -> dict[str, Floats]:
    """The `wanted` columns, or all, of a DataFrame, a Series or a mapping, as finite floats."""
    if hasattr(data, "to_frame"):
        data = data.to_frame("y" if data.name is None else data.name)
    if not hasattr(data, "keys"):
        raise InputError(
            f"data must be a DataFrame or a dict of columns, but is a {type(data).__name__}."
        )
    keys = {str(key): key for key in data}
    if len(keys) < len(data.keys()):
        raise InputError("two columns of the data have the same name. Rename one of them.")
    index: Any = getattr(data, "index", None)
    if getattr(index, "dtype", np.dtype(int)).kind == "M" and not index.is_monotonic_increasing:
        raise InputError("the dates are not in order, oldest first. Sort them: data.sort_index().")
    columns = {}
    for name in keys if wanted is None else wanted:
        if name not in keys:
            raise InputError(f"the data have no column {name!r}. {suggestion(name, keys)}")
        columns[name] = _finite(name, data[keys[name]], index)
    if len({len(values) for values in columns.values()}) > 1:
        sizes = ", ".join(f"{name!r} has {len(values)}" for name, values in columns.items())
        raise InputError(f"the columns must have the same number of rows, but {sizes}.")
    return columns


def return_columns(
    data: Any, fewest_rows: int, wanted: Iterable[str] | None = None
) -> dict[str, Floats]:
    """`numeric_columns` for a model of returns: long enough, not constant, and not prices."""
    columns = numeric_columns(data, wanted)
    for name, values in columns.items():
        require_rows(name, len(values), fewest_rows)
        if np.ptp(values) <= 1e-10 * np.abs(values).max():
            raise InputError(
                f"column {name!r} is constant at {values[0]:g}, so it has no variance to model. "
                "Leave it out."
            )
        if looks_like_prices(values):
            warnings.warn(
                f"column {name!r} looks like prices, but this model is for returns. Take log "
                "returns first (in a config, transform: log_return).",
                DataWarning,
                stacklevel=5,
            )
    return columns


def require_rows(name: str, rows: int, fewest: int) -> None:
    if rows < fewest:
        raise InputError(
            f"column {name!r} has too few rows for this model: {rows}, where it needs {fewest}."
        )


def snapshot(data: Any) -> Any:
    """A copy of a table, which later changes to the user's own do not reach."""
    if hasattr(data, "index"):
        return data.copy()
    return {name: copy.copy(data[name]) for name in data}


def checked_weights(weights: Any, n: int) -> Floats | None:
    """One finite weight for each contribution, scaled to a mean of 1."""
    if weights is None:
        return None
    values = _finite("weights", weights, None)
    if len(values) != n:
        raise InputError(
            f"weights needs one number for each of the {n} contributions, but has {len(values)}. "
            "Rows that only supply lags are not contributions."
        )
    if not values.sum() > 0:
        raise InputError(f"weights must have a positive sum, but it is {values.sum():g}.")
    return values / values.mean()


def all_finite(values: Floats) -> bool:
    """Twice as fast as `all` on the short arrays of a simulation."""
    return np.count_nonzero(np.isfinite(values)) == values.size


def _finite(name: str, column: Any, index: Any) -> Floats:
    try:
        if np.asarray(column).dtype.kind in "mMc":
            raise TypeError
        values = np.array(column, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"column {name!r} is not numeric. Convert it, or leave it out.") from None
    if values.ndim != 1:
        raise InputError(f"column {name!r} must be one series, but has shape {values.shape}.")
    if not all_finite(values):
        row = int(np.argmin(np.isfinite(values)))
        raise InputError(
            f"column {name!r} is {values[row]} at {row_label(index, row)}. "
            "Drop or correct such rows: dropna()."
        )
    return values
