"""A table of named columns that are still text: what every file format is reduced to."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from stageboot.arrays import Bools, Ints
from stageboot.data.notes import Notes, quoted, some
from stageboot.data.values.cells import Kind, classify, folded
from stageboot.errors import InputError

SAMPLE_ROWS = 200


@dataclass(frozen=True)
class Column:
    name: str
    cells: pa.Array
    native: Bools
    """Which cells the file stored as numbers, so that their point is surely a decimal point."""
    lines: Ints
    place: str
    """Where the table is, with `{}` for a line number."""

    def take(self, rows: Ints) -> "Column":
        """Some rows, given in ascending order."""
        if len(rows) == len(self.lines):
            return self
        cells = self.cells.take(rows)
        return replace(self, cells=cells, native=self.native[rows], lines=self.lines[rows])

    def where(self, row: int) -> str:
        return self.place.replace("{}", str(self.lines[row]), 1)

    def has(self, row: int) -> str:
        """The start of a message about one cell."""
        return f"column {self.name!r} has {quoted(self.cells[row])} ({self.where(row)})"


@dataclass
class Table:
    origin: str
    """The file, and the sheet if it has sheets."""
    names: list[str]
    lines: Ints
    read: Callable[[int, Ints], tuple[pa.Array, Bools]]
    """The text of a column in the given rows, and which cells were stored as numbers."""
    separator: str | None = None
    line_word: str = "line"
    aliases: list[list[str]] = field(default_factory=list)
    """For each column, what else the header rows call it."""
    notes: Notes = field(default_factory=Notes)
    """What to record if this table is the one used."""
    problem: str | None = None
    """Why it cannot be used, if so."""

    def column(self, index: int, rows: Ints | None = None) -> Column:
        rows = np.arange(len(self.lines)) if rows is None else rows
        place = f"{self.line_word} {{}} of {self.origin}"
        return Column(self.names[index], *self.read(index, rows), self.lines[rows], place)

    def sample(self, index: int) -> Column:
        """Rows from all along a column, in order."""
        count = len(self.lines)
        return self.column(index, np.linspace(0, count - 1, min(count, SAMPLE_ROWS)).astype(int))

    @cached_property
    def kinds(self) -> list[Kind]:
        """What each column mostly holds, missing values aside."""
        samples = [self.sample(index).cells for index in range(len(self.names))]
        kinds = classify(pa.concat_arrays(samples)).reshape(len(samples), -1)
        present = (Kind.DATE, Kind.NUMBER, Kind.TEXT)
        counts = np.array([(kinds == kind).sum(axis=1) for kind in present]).T
        return [present[count.argmax()] if count.any() else Kind.EMPTY for count in counts]

    def candidates(self, name: str) -> list[int]:
        """The columns that answer to a name, by the strictest comparison that finds any."""
        exact, *loose = self._lookups
        found = [exact.get(name), *(lookup.get(folded(name)) for lookup in loose)]
        return next((indices for indices in found if indices), [])

    def find(self, name: str) -> int | None:
        """The one column that answers to a name."""
        found = self.candidates(name)
        if len(found) > 1:
            names = [self.names[index] for index in found]
            if len(set(names)) < len(names):
                names = [f"column{index + 1}" for index in found]
            raise InputError(
                f"{len(found)} columns of {self.origin} are called {name!r}. "
                f"In `columns`, ask for one of {some([repr(name) for name in names])}."
            )
        return found[0] if found else None

    @cached_property
    def _lookups(self) -> list[dict[str, list[int]]]:
        exact: dict[str, list[int]] = {}
        loose: dict[str, list[int]] = {}
        other: dict[str, list[int]] = {}
        for index, name in enumerate(self.names):
            exact.setdefault(name, []).append(index)
            loose.setdefault(folded(name), []).append(index)
            aliases = [f"column{index + 1}", *(self.aliases[index] if self.aliases else ())]
            for alias in {folded(alias) for alias in aliases}:
                other.setdefault(alias, []).append(index)
        return [exact, loose, other]
