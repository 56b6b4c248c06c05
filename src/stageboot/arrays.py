"""Names for the types of arrays, their indices and tables."""

from collections.abc import Mapping
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stageboot.lazy import pd

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

# Kernels cast an index to this where it matters: numba then omits its check for a negative one.
unsigned = np.uint64

Table: TypeAlias = "pd.DataFrame | pd.Series | Mapping[str, ArrayLike]"
"""Columns by name, oldest row first."""


class Convertible(Protocol):
    """A Polars or Arrow table."""

    def to_pandas(self) -> Any: ...


Data: TypeAlias = "Table | ArrayLike | Convertible"
"""What users may hand to a model, which turns it into a `Table`."""
