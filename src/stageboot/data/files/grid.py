"""Rows of cells, of any lengths, before anything is known about headers or tables."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stageboot.arrays import Bools, Ints
from stageboot.data.limits import check_size
from stageboot.data.tables.table import EXCEL_EPOCH
from stageboot.data.values.cells import Kind, classify, trimmed

CELLS_PER_CHUNK = 100_000


@dataclass
class Grid:
    origin: str
    cells: pa.Array
    """Every cell, trimmed, row after row, and then one empty cell that stands for absent ones."""
    widths: Ints
    lines: Ints
    separator: str | None = None
    """None for a sheet."""
    native: Bools | None = None
    """Which cells a sheet stored as numbers."""
    epoch: str = EXCEL_EPOCH

    @classmethod
    def from_rows(
        cls, origin: str, rows: Iterable[tuple[int, Sequence[str]]], separator: str | None = None
    ) -> "Grid":
        """Pack numbered rows into Arrow a chunk at a time: Python strings are ten times larger."""
        chunks, widths, lines = [], [], []
        pending: list[str] = []
        count = 0
        for line, row in rows:
            lines.append(line)
            widths.append(len(row))
            pending += row
            if len(pending) > CELLS_PER_CHUNK:
                count += len(pending)
                check_size(origin, columns=len(row), rows=len(lines), cells=count)
                chunks.append(pa.array(pending, pa.string()))
                pending = []
        cells = pa.concat_arrays([*chunks, pa.array([*pending, ""], pa.string())])
        return cls.from_cells(origin, cells, np.array(widths, int), np.array(lines, int), separator)

    @classmethod
    def from_cells(
        cls, origin: str, cells: pa.Array, widths: Ints, lines: Ints, separator: str | None
    ) -> "Grid":
        width = int(widths.max(initial=0))
        check_size(origin, columns=width, rows=len(lines), cells=width * len(lines))
        return cls(origin, trimmed(cells), widths, lines, separator)

    @cached_property
    def starts(self) -> Ints:
        return np.cumsum(self.widths) - self.widths

    @cached_property
    def kinds(self) -> Ints:
        """The `Kind` of each cell, as a matrix."""
        present = np.arange(self.widths.max(initial=1)) < self.widths[:, None]
        kinds = np.full(present.shape, Kind.EMPTY, dtype=np.int8)
        kinds[present] = classify(self.cells)[:-1]
        return kinds  # type: ignore[return-value]

    def row(self, row: int) -> list[str]:
        """A row's cells, padded to the full width."""
        cells = self.cells.slice(self.starts[row], self.widths[row]).to_pylist()
        return cells + [""] * (self.kinds.shape[1] - len(cells))

    def column(self, index: int | Ints, rows: Ints) -> tuple[pa.Array, Bools]:
        """The cells of these rows in one column, or in a column each, and which are `native`."""
        absent = len(self.cells) - 1
        positions = np.where(index < self.widths[rows], self.starts[rows] + index, absent)
        native = np.zeros(len(rows), bool) if self.native is None else self.native[positions]
        return pc.take(self.cells, positions), native
