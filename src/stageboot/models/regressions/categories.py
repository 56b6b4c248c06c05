"""Columns of labels as numbers, so that a formula can give each level a dummy."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from stageboot.arrays import Floats
from stageboot.data.labels import row_label
from stageboot.errors import InputError
from stageboot.lazy import pd


class Coded(NamedTuple):
    codes: Floats
    levels: dict[float, str]
    """The label of each code, the base level first."""


def coded(name: str, column: Any, index: Any, *, declared: bool) -> Coded | None:
    """A categorical or text column; None for any other. `declared` says that C() asks for it."""
    kind = getattr(getattr(column, "dtype", None), "kind", "O")
    if kind not in "OUST" or np.ndim(column) != 1:
        return None
    series = pd.Series(column)
    if not isinstance(series.dtype, pd.CategoricalDtype):
        if pd.api.types.infer_dtype(series.dropna()) != "string":
            return None
        with suppress(TypeError, ValueError):
            np.array(series.dropna(), dtype=float)
            return None
        # Numbers with a stray "n/a" among them would otherwise get a dummy each.
        numbers = series.drop_duplicates().str.fullmatch(r"[-+$€£(\s]*[\d.,\s]+([eE].*)?[%)\s]*")
        if not declared and numbers.mean() > 0.5:
            return None
    labels = pd.Categorical(series)
    if (missing := labels.codes < 0).any():
        raise InputError(
            f"column {name!r} has no label at {row_label(index, int(missing.argmax()))}. "
            "Give such rows a label, or drop them: dropna()."
        )
    found = labels.categories
    codes = np.arange(len(found), dtype=float)
    # Labels that are numbers are their own codes, so that I(q > 2) means the same beside q.
    with suppress(TypeError, ValueError):
        values = np.array(found, dtype=float)
        if len(np.unique(values[np.isfinite(values)])) == len(found):
            codes = values
    names = [f"{code:.12g}" for code in codes] if found.dtype.kind in "iufb" else map(str, found)
    return Coded(codes[labels.codes], dict(zip(codes.tolist(), names, strict=True)))
