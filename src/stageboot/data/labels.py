"""How a message points to rows of a table."""

from collections.abc import Sequence
from typing import Any

import numpy as np


def row_label(index: Any, row: int) -> str:
    """By its date or label, or else by its number."""
    label = row if index is None else index[row]
    return (
        f"row {label}"
        if isinstance(label, int | np.integer)
        else str(label).removesuffix(" 00:00:00")
    )


def contribution_labels(data: Any, n: int, positions: Sequence[int]) -> list[str]:
    """For positions among n contributions, which belong to the last n rows of `data`."""
    index = getattr(data, "index", None)
    columns = [index] if index is not None else [data[name] for name in data or ()]
    rows = max((np.size(column) for column in columns), default=n)
    if rows < n:  # A user's model need not have a contribution for each row.
        return [f"contribution {position}" for position in positions]
    return [row_label(index, rows - n + position) for position in positions]
