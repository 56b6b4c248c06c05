"""Check the columns that a model reads."""

import warnings
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from stageboot.arrays import Floats
from stageboot.data.labels import row_label
from stageboot.data.values.prices import looks_like_prices
from stageboot.errors import DataWarning, InputError, suggestion
from stageboot.models.forms.conversion import UNNAMED, converted


def numeric_columns(data: Any, wanted: Iterable[str] | None = None) -> dict[str, Floats]:
    """The `wanted` columns, or all, of a table, as finite floats."""
    return finite_columns(raw_columns(data, wanted), getattr(data, "index", None))


def raw_columns(data: Any, wanted: Iterable[str] | None = None) -> dict[str, Any]:
    """The `wanted` columns, or all, as the table holds them."""
    if not (isinstance(data, dict) or hasattr(data, "iloc")):
        data = converted(data)
    if hasattr(data, "to_frame"):
        data = data.to_frame(UNNAMED if data.name is None else data.name)
    keys = {str(key): key for key in data}
    if len(keys) < len(data.keys()):
        raise InputError("two columns of the data have the same name. Rename one of them.")
    names = list(keys if wanted is None else wanted)
    for name in names:
        if name in keys:
            continue
        if name in getattr(getattr(data, "index", None), "names", ()):
            raise InputError(
                f"{name!r} labels the rows, so it is no variable. For a trend or a season, add a "
                "column of numbers."
            )
        raise InputError(f"the data have no column {name!r}. {suggestion(name, keys)}")
    return {name: data[keys[name]] for name in names}


def finite_columns(
    raw: Mapping[str, Any], index: Any, gapped: Collection[str] = ()
) -> dict[str, Floats]:
    """Columns of one length as floats. Only the `gapped` may hold NaN. `index` labels the rows."""
    if not hasattr(index, "nlevels"):  # A list has an `index` too.
        index = None
    columns = {name: _finite(name, one, index, gaps=name in gapped) for name, one in raw.items()}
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


def all_finite(values: Floats) -> bool:
    """Twice as fast as `all` on the short arrays of a simulation."""
    return np.count_nonzero(np.isfinite(values)) == values.size


def _finite(name: str, column: Any, index: Any, *, gaps: bool) -> Floats:
    try:
        values = _floats(column)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"column {name!r} is not numeric{_first_text(column, index)}. Convert it, or leave it "
            "out."
        ) from None
    if values.ndim != 1:
        raise InputError(f"column {name!r} must be one series, but has shape {values.shape}.")
    if not all_finite(values) and (bad := np.isinf(values) if gaps else ~np.isfinite(values)).any():
        row = int(bad.argmax())
        raise InputError(
            f"column {name!r} is {values[row]} at {row_label(index, row)}. "
            "Drop or correct such rows: pd.DataFrame(data).dropna()."
        )
    return values


def _floats(column: Any) -> Floats:
    kind = np.asarray(column).dtype.kind
    if kind in "mMc":
        raise TypeError
    if kind == "O" and hasattr(column, "isna"):  # NumPy cannot convert pandas' own NA.
        column = np.where(column.isna(), np.nan, np.asarray(column))
    if isinstance(column, np.ma.MaskedArray):
        return np.ma.filled(column.astype(float), np.nan)
    return np.array(column, dtype=float)


def _first_text(column: Any, index: Any) -> str:
    for row, cell in enumerate(column if np.iterable(column) else ()):
        try:
            float(cell if isinstance(cell, str) else 0)
        except ValueError:
            return f": it has {str(cell)[:60]!r} at {row_label(index, row)}"
    return ""
