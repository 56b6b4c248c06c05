"""Read users' files into one clean table."""

from typing import Any

import numpy as np
import pandas as pd

from stageboot.data.prices import looks_like_prices
from stageboot.data.source import DataSource


def ingest(source: DataSource) -> tuple[pd.DataFrame, list[dict[str, str]]]:
    """The series of a `data:` section, and notes on what was decided and dropped."""
    table = read_table(source.paths[0], source.names).dropna()
    if source.transform == "log_return":
        table = 100 * np.log(table).diff().dropna()
    return table, []


def read_table(path: Any, columns: Any = None) -> pd.DataFrame:
    """A file's columns by date."""
    table = pd.read_csv(path, index_col=0, parse_dates=True).rename_axis("date")
    return (table if columns is None else table[columns]).astype(float)


def list_columns(path: Any) -> dict[str, bool]:
    """A file's numeric columns, and whether each looks like prices."""
    return {name: looks_like_prices(values) for name, values in read_table(path).items()}
