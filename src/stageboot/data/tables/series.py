"""The series that one file holds, wide or in long form, each value with its date and line."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from stageboot.arrays import Floats, Ints
from stageboot.data.files.formats import open_tables
from stageboot.data.notes import Notes, some
from stageboot.data.source import Layout, name_problem
from stageboot.data.tables import long_form
from stageboot.data.tables.date_columns import all_date_columns, find_date_columns, own_date_columns
from stageboot.data.tables.date_parts import date_text
from stageboot.data.tables.table import Column, Table
from stageboot.data.values.calendar_days import UNIT, Times
from stageboot.data.values.categories import parse_categories
from stageboot.data.values.cells import Kind, is_missing
from stageboot.data.values.numbers import parse_numbers
from stageboot.data.values.timestamps import Stamps, parse_dates
from stageboot.errors import InputError

MOST_HEADINGS = 3


@dataclass(frozen=True)
class Series:
    column: str
    origin: str
    values: Floats
    dates: Times | None
    lines: Ints
    line_word: str
    levels: list[str] | None = None
    """The categories, if the values are places among them."""

    def take(self, rows: Ints) -> "Series":
        dates = None if self.dates is None else self.dates[rows]
        return replace(self, values=self.values[rows], dates=dates, lines=self.lines[rows])

    def where(self, row: int) -> str:
        return f"{self.line_word} {self.lines[row]} of {self.origin}"


class SeriesFile:
    """One file, opened at the table that has the `wanted` columns. None wants every series."""

    def __init__(
        self,
        path: str,
        wanted: list[str] | None,
        layout: Layout,
        notes: Notes,
        categories: Collection[str] = (),
    ) -> None:
        self.categories = categories
        self.wanted, self.layout, self.notes = wanted, layout, notes
        sheets = [tables for tables in open_tables(path, layout, wanted or [], notes) if tables]
        if not sheets:
            raise InputError(
                f"{path} holds no rows of numbers. If it should, set `separator` or `header`."
            )
        self.table = self._choose_table(self._choose_sheet(sheets))
        if self.table.problem:
            raise InputError(self.table.problem)
        notes.extend(note for note in self.table.notes if note not in notes)
        self.label_column = long_form.label_column(self.table, layout, wanted)

    def has_wanted(self) -> bool:
        return self._hits(self.table) > 0

    def only_by_code(self, name: str) -> bool:
        """Whether a name is no more than a part of some column's title."""
        return self.label_column is None and not self.table.candidates(name, by_code=False)

    def offered(self) -> list[str]:
        """The names that could be asked for: each series' own, then its other headings."""
        table, label = self.table, self.label_column
        dated_by = find_date_columns(table, self.layout, set(), Notes())
        if label is None:
            label = long_form.repeating_labels(table, dated_by, set())
        if label is not None:
            return long_form.labels_in(table, label)
        kinds = (Kind.NUMBER, Kind.TEXT) if self.categories else (Kind.NUMBER,)
        dates = {*dated_by, *all_date_columns(table, dated_by)}
        series = [i for i, kind in enumerate(table.kinds) if kind in kinds and i not in dates]
        others = [
            label
            for index in (series if table.labels else ())
            for label in table.labels[index][:MOST_HEADINGS]
            if label[0].isalpha() and table.finds(label, index)
        ]
        return [*map(table.choice, series), *others]

    def read(self) -> dict[str, Series]:
        """Those of the wanted series that the file has, in the file's row order."""
        table = self.table
        columns = {} if self.label_column is not None else self._named_columns()
        taken = set(columns.values())
        dated_by = find_date_columns(table, self.layout, taken, self.notes)
        if self.wanted is None and self.label_column is None:
            self.label_column = long_form.repeating_labels(table, dated_by, taken)
        if self.label_column is not None:
            return self._read_long(self.label_column, dated_by)
        if self.wanted is None:
            columns = self._numeric_columns(dated_by, taken) | columns
        by_dates: dict[tuple[int, ...], dict[str, int]] = {}
        for name, index in columns.items():
            own = own_date_columns(table, self.layout, dated_by, index)
            by_dates.setdefault(tuple(own), {})[name] = index
            if own != dated_by:
                self.notes.decision(f"{table.origin}: {name!r} is dated by column{own[0] + 1}.")
        series: dict[str, Series] = {}
        for dating, group in by_dates.items():
            series |= self._read_wide(group, list(dating))
        return {name: series[name] for name in columns}

    def _read_wide(self, columns: dict[str, int], dated_by: list[int]) -> dict[str, Series]:
        table = self.table
        rows, dates = np.arange(len(table.lines)), None
        if dated_by:
            text = self._date_text(dated_by)
            # Beside a longer table, rows have neither a date nor a value.
            lengths = pc.binary_length(text.cells).to_numpy()
            empty = np.flatnonzero(lengths < min(lengths.max(), len("2020-01-02")))
            empty = empty[is_missing(text.cells.take(empty))]
            for index in columns.values() if len(empty) else ():
                empty = empty[is_missing(table.column(index, empty).cells)]
            rows = np.delete(rows, empty) if len(empty) < len(rows) else rows
            stamps = parse_dates(text.take(rows), self.layout, table.origin, self.notes)
            dates = self._settle_clocks(stamps, [np.arange(len(rows))])
        return {name: self._series(name, index, rows, dates) for name, index in columns.items()}

    def _read_long(self, label: int, dated_by: list[int]) -> dict[str, Series]:
        table = self.table
        groups = long_form.labelled_rows(table, label, self.wanted)
        if not groups:
            return {}
        index = long_form.value_column(table, self.layout, label, dated_by, self.notes)
        stamps = parse_dates(self._date_text(dated_by), self.layout, table.origin, self.notes)
        dates = self._settle_clocks(stamps, list(groups.values()))
        return {name: self._series(name, index, rows, dates[rows]) for name, rows in groups.items()}

    def _date_text(self, dated_by: list[int]) -> Column:
        return date_text(self.table, dated_by, as_written=self.layout.date_format is not None)

    def _series(self, name: str, index: int, rows: Ints, dates: Times | None) -> Series:
        table, levels = self.table, None
        column = table.column(index, rows)
        if name in self.categories:
            values, levels = parse_categories(column, self.layout)
        elif table.kinds[index] == Kind.DATE:
            raise InputError(
                f"column {name!r} of {table.origin} holds dates, which are found without being "
                "listed. Remove it from `columns`."
            )
        else:
            values = parse_numbers(table, column, self.layout, self.notes)
        return Series(name, table.origin, values, dates, column.lines, table.line_word, levels)

    def _hits(self, table: Table) -> float:
        """How many of the wanted names a table has. A code within a title counts for less."""
        if self.wanted is None:
            return int(Kind.NUMBER in table.kinds) * min(len(table.lines), 3)
        if self.layout.series_column is not None and not table.turned:
            return len(table.candidates(self.layout.series_column))
        named = sum(bool(table.candidates(name, by_code=False)) for name in self.wanted)
        if not named and long_form.label_column(table, self.layout, self.wanted) is not None:
            return 1
        if named == len(self.wanted):
            return named
        return (named + sum(bool(table.candidates(name)) for name in self.wanted)) / 2

    def _choose_sheet(self, sheets: list[list[Table]]) -> list[Table]:
        if len(sheets) == 1:
            return sheets[0]
        hits = [max(map(self._hits, tables)) for tables in sheets]
        best = [tables for tables, count in zip(sheets, hits, strict=True) if count == max(hits)]
        if len(best) > 1 and max(hits):
            places = some([tables[0].origin for tables in best])
            raise InputError(f"several sheets could be meant: {places}. Name one with `sheet`.")
        tables = max(best, key=lambda tables: len(tables[0].lines))
        self.notes.decision(f"The data are in {tables[0].origin} (`sheet`).")
        return tables

    def _choose_table(self, tables: list[Table]) -> Table:
        number, origin = self.layout.table, tables[0].origin
        if number is not None:
            if number > len(tables):
                raise InputError(f"`table` is {number}, but {origin} has only {len(tables)}.")
            return tables[number - 1]
        if len(tables) == 1:
            return tables[0]
        hits = [self._hits(table) for table in tables]
        index = hits.index(max(hits))
        table = tables[index]
        note = self.notes.warning if index + 1 < len(tables) else self.notes.decision
        note(
            f"{origin} holds {len(tables)} tables, of which number {index + 1} is read "
            f"({table.line_word}s {table.lines[0]} to {table.lines[-1]}). Set `table` to confirm "
            "it or to choose another."
        )
        return table

    def _named_columns(self) -> dict[str, int]:
        found = {name: self.table.find(name) for name in self.wanted or self.categories}
        columns = {name: index for name, index in found.items() if index is not None}
        for name, index in columns.items():
            if name != self.table.names[index]:
                actual = self.table.names[index] or f"column{index + 1}"
                self.notes.decision(f"{self.table.origin}: {name!r} is column {actual!r}.")
        return columns

    def _numeric_columns(self, dated_by: list[int], taken: set[int]) -> dict[str, int]:
        table, columns, unused = self.table, {}, []
        others = {*dated_by, *taken, *all_date_columns(table, dated_by)}
        for index, (name, kind) in enumerate(zip(table.names, table.kinds, strict=True)):
            if index in others or (not name and (kind == Kind.EMPTY or index == 0)):
                continue
            if kind != Kind.NUMBER:
                unused.append(repr(name))
            elif name in columns or name_problem(name):
                columns[f"column{index + 1}"] = index
                self.notes.warning(f"{table.origin}: column {name!r} is read as column{index + 1}.")
            else:
                columns[name] = index
        if not columns and not taken:
            raise InputError(f"{table.origin} has no column of numbers. Check `separator`.")
        if unused:
            self.notes.decision(
                f"{table.origin}: no numbers are in column {some(unused)} (`categories`)."
            )
        return columns

    def _settle_clocks(self, stamps: Stamps, groups: list[Ints]) -> Times:
        """With one row a day, the local day is the date, so that markets can be joined."""
        origin = self.table.origin
        days = stamps.local.astype("datetime64[D]").astype(UNIT)
        if (days == stamps.local).all():
            return days
        if all(_mostly_one_a_day(days[rows]) for rows in groups):
            self.notes.decision(f"{origin} has one row a day, so times of day are ignored.")
            return days
        if stamps.offsets is None:
            return stamps.local
        self.notes.decision(f"{origin}: times are converted to UTC.")
        return stamps.local - stamps.offsets


def _mostly_one_a_day(days: Times) -> bool:
    """A stray second row in daily data is then refused as a duplicate."""
    return len(days) - int(np.count_nonzero(np.diff(np.sort(days)))) - 1 <= len(days) // 20
