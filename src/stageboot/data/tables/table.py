"""A table of named columns that are still text: what every file format is reduced to."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from stageboot.arrays import Bools, Ints
from stageboot.data.notes import Notes, quoted, some
from stageboot.data.tables.headers import codes_in
from stageboot.data.values.cells import Kind, classify, folded
from stageboot.errors import InputError, suggestion

SAMPLE_ROWS = 200
EXCEL_EPOCH = "1899-12-30"
USABLE = {
    "date": (Kind.DATE, Kind.NUMBER, Kind.TEXT),
    "series_column": (Kind.TEXT, Kind.NUMBER),
    "value_column": (Kind.NUMBER,),
}
"""What the column that each key names may hold."""


@dataclass(frozen=True)
class Column:
    name: str
    cells: pa.Array
    native: Bools
    """Which cells the file stored as numbers, so that their point is surely a decimal point."""
    lines: Ints
    place: str
    """Where the table is, with `{}` for a line number."""
    epoch: str = EXCEL_EPOCH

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
    labels: list[list[str]] = field(default_factory=list)
    """For each column, its cell in every row above the records that labels columns."""
    titles: list[list[str]] = field(default_factory=list)
    """The filled cells of each row above the header."""
    epoch: str = EXCEL_EPOCH
    """The day from which the workbook counts its serial days."""
    turned: bool = False
    """Whether the file's rows became the columns, so that `series_column` has been applied."""

    def column(self, index: int, rows: Ints | None = None) -> Column:
        rows = np.arange(len(self.lines)) if rows is None else rows
        place = f"{self.line_word} {{}} of {self.origin}"
        return Column(
            self.names[index], *self.read(index, rows), self.lines[rows], place, self.epoch
        )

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

    def candidates(self, name: str, by_code: bool = True) -> list[int]:
        """The columns that answer to a name, by the strictest comparison that finds any."""
        exact, *loose = self._lookups
        found = exact.get(name) or next(filter(None, (d.get(folded(name)) for d in loose)), [])
        return found or (self._codes.get(folded(name), []) if by_code else [])

    def find(self, name: str, key: str = "columns") -> int | None:
        """The one column that answers to a name, which is given under a config key."""
        found = self._suited(self.candidates(name), key)
        if len(found) > 1:
            names = [repr(self.choice(index, key)) for index in found]
            raise InputError(
                f"{len(found)} columns of {self.origin} are called {name!r}. "
                f"In `{key}`, ask for one of {some(names)}."
            )
        return found[0] if found else None

    def require(self, name: str, key: str) -> int:
        """The column that a config key names."""
        index = self.find(name, key)
        if index is None:
            kinds = USABLE[key]
            usable = [self.choice(i, key) for i, kind in enumerate(self.kinds) if kind in kinds]
            hint = suggestion(name, usable) if usable else "Nor would any other column do."
            raise InputError(f"{self.origin} has no column {name!r}, which `{key}` names. {hint}")
        return index

    def finds(self, name: str, index: int, key: str = "columns") -> bool:
        return bool(name) and self._suited(self.candidates(name), key) == [index]

    def choice(self, index: int, key: str = "columns") -> str:
        """A name that selects this column and no other."""
        name = self.names[index]
        return name if self.finds(name, index, key) else f"column{index + 1}"

    def _suited(self, found: list[int], key: str) -> list[int]:
        """A ticker may head both a column of dates and one of values."""
        if len(found) < 2:
            return found
        filled = [index for index in found if self.kinds[index] != Kind.EMPTY]
        return [i for i in filled if (self.kinds[i] == Kind.DATE) == (key == "date")] or found

    @cached_property
    def _lookups(self) -> list[dict[str, list[int]]]:
        aliases = self.aliases or [[]] * len(self.names)
        return [
            _columns_by([name] for name in self.names),
            _columns_by([folded(name)] for name in self.names),
            _columns_by(map(folded, [f"column{i + 1}", *own]) for i, own in enumerate(aliases)),
        ]

    @cached_property
    def _codes(self) -> dict[str, list[int]]:
        labels = self.labels or [[name] for name in self.names]
        return _columns_by(
            (folded(part) for label in own for part in (label, *codes_in(label))) for own in labels
        )


def _columns_by(names: Iterable[Iterable[str]]) -> dict[str, list[int]]:
    columns: dict[str, list[int]] = {}
    for index, own in enumerate(names):
        for name in set(own):
            columns.setdefault(name, []).append(index)
    return columns
