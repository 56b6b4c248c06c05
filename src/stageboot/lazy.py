"""Libraries that are imported on first use, since start-up is most of a short job."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["fft", "pa", "pd", "pq", "special"]


class _Library:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, key: str) -> object:
        return getattr(import_module(self._name), key)


if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa
    import pyarrow.parquet as pq
    from scipy import fft, special
else:
    pd, pa, pq = map(_Library, ["pandas", "pyarrow", "pyarrow.parquet"])
    fft, special = map(_Library, ["scipy.fft", "scipy.special"])
