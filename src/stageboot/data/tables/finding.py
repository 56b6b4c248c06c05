"""Find the tables in a grid: their records, their header rows, and the notes around them.

One column, the key, tells records from everything else. It is the column of dates or, if there is
none, the first column of numbers.
"""

import re
from itertools import pairwise

import numpy as np

from stageboot.arrays import Bools, Ints
from stageboot.data.files.grid import Grid
from stageboot.data.notes import counted, quoted, some
from stageboot.data.source import Layout
from stageboot.data.tables.headers import column_names
from stageboot.data.tables.table import Table
from stageboot.data.values.cells import Kind, is_date_name, matches
from stageboot.errors import InputError

MOST_HEADER_ROWS = 60
MOST_TABLES = 1000
SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|gesamt|mean|average|median|min|max)\b", re.I)


def find_tables(grid: Grid, layout: Layout) -> list[Table]:
    """Every table of a grid, from the top."""
    finder = _Finder(grid, layout)
    tables = [finder.table(above, rows, below) for above, rows, below in finder.blocks()]
    # A lone line such as "Updated, 2024-01-05" is a note, unless there is nothing else.
    kept = [table for table in tables if len(table.lines) > 1]
    for table, following in pairwise(tables):
        if len(following.lines) == 1:
            table.notes.warning(
                f"{table.line_word} {following.lines[0]} of {table.origin} stands apart from the "
                "table, and is left out."
            )
    return kept or tables


class _Finder:
    def __init__(self, grid: Grid, layout: Layout) -> None:
        self.grid, self.header, self.kinds = grid, layout.header, grid.kinds
        self.line_word = "line" if grid.separator else "row"
        self.filled: Bools = np.count_nonzero(self.kinds, axis=1) > 0
        values = self.kinds >= Kind.NUMBER
        if self.header:
            values[grid.lines <= self.header] = False
        self.has_value: Bools = values.sum(axis=1) > 0
        dates = values & (self.kinds == Kind.DATE)
        self.dated = bool(dates.sum(axis=0).max() * 2 > self.has_value.sum())
        counts = (dates if self.dated else values).sum(axis=0)
        self.key = int(np.argmax(counts * 2 >= counts.max()))
        self.value_columns = values.sum(axis=0) * 10 >= counts.max()
        self.value_columns[self.key] = not self.dated or self.value_columns.sum() == 1
        self.is_record = values[:, self.key].copy() if self.dated else self._undated_records()
        if self.dated:
            # Tables side by side may differ in length.
            self.is_record[self.is_record.argmax() :] |= (
                dates.any(axis=1) & (self.kinds[:, self.key] <= Kind.MISSING)
            )[self.is_record.argmax() :]

    def _undated_records(self) -> Bools:
        key = self.kinds[:, self.key]
        text = self.kinds[:, self.value_columns] == Kind.TEXT
        all_missing = (key == Kind.MISSING) & ~text.any(axis=1)
        records = (self.has_value & (key != Kind.TEXT)) | all_missing
        if self.header:
            records[self.grid.lines <= self.header] = False
        keyless = np.flatnonzero(records & (key == Kind.EMPTY))
        if self.header is None and len(keyless) == 1 and keyless[0] == records.argmax():
            # As in ",1,2,5" over a column of years: a header, unless one stands right above.
            above = self.kinds[: keyless[0], self.value_columns][-1:]
            records[keyless[0]] = len(above) and (above == Kind.TEXT).all()
        for row in np.flatnonzero(records)[::-1]:
            if not any(map(SUMMARY.match, self.grid.row(row))):
                break
            records[row] = False
        return records

    def blocks(self) -> list[tuple[Ints, Ints, Ints]]:
        """For each table, the other rows above it, its own rows, and the other rows below it."""
        records = np.flatnonzero(self.is_record)
        if not len(records):
            return []
        firsts = [records[0]]
        lasts: list[int] = []
        filled_so_far = np.cumsum(self.filled)
        for index in np.flatnonzero(np.diff(filled_so_far[records]) > 1):
            before, after = records[index : index + 2]
            above = np.arange(lasts[-1] + 1 if lasts else 0, firsts[-1])
            if self._starts_table(np.arange(before + 1, after), above):
                lasts.append(before)
                firsts.append(after)
            if len(firsts) > MOST_TABLES:
                raise InputError(
                    f"{self.grid.origin} has text between its numbers in over {MOST_TABLES:,} "
                    "places. Check `separator`, or save the one table that you need."
                )
        lasts.append(records[-1])
        tops = [0, *(last + 1 for last in lasts[:-1])]
        bottoms = [*(last + 1 for last in lasts[:-1]), len(self.filled)]
        return [
            (np.arange(top, first), np.arange(first, last + 1), np.arange(last + 1, bottom))
            for top, first, last, bottom in zip(tops, firsts, lasts, bottoms, strict=True)
        ]

    def _starts_table(self, gap: Ints, above: Ints) -> bool:
        """Whether rows between two records head a new table, rather than interrupt this one."""
        kinds = self.kinds[gap]
        named = (kinds == Kind.TEXT) & self.value_columns
        following = (self.kinds[gap[-1] + 1] >= Kind.NUMBER) & self.value_columns
        headings = gap[named.sum(axis=1) >= max(following.sum() - (not self.dated), 1)]
        headings = [row for row in headings if not self._is_comment(row)]
        if not headings:
            return False
        if not self.filled[gap].all() or not self.filled[above].any():
            return True
        if self._repeats(gap, above).all():
            return False
        keys = [self.grid.row(row)[self.key] for row in headings]
        return len(gap) > 1 or any(is_date_name(key) or not key for key in keys)

    def _is_comment(self, row: int) -> bool:
        first = self.grid.row(row)[0]
        return first.startswith(("#", "//")) and self.kinds[row, 0] == Kind.TEXT

    def _repeats(self, rows: Ints, above: Ints) -> Bools:
        """Which rows repeat a header row, as where files were pasted together."""
        headers = [self.grid.row(row) for row in above[-MOST_HEADER_ROWS:]]
        return np.array([self.grid.row(row) in headers for row in rows], dtype=bool)

    def table(self, above: Ints, span: Ints, below: Ints) -> Table:
        grid = self.grid
        rows, skipped = self._records_in(span, above)
        used = self.kinds[rows].max(axis=0) >= Kind.NUMBER
        blocks = self._blocks_of(rows)
        headers = self._header_rows(above, used, blocks)
        shift = self._shift(headers[0], rows) if headers else 0
        near = above[self.filled[above]][-MOST_HEADER_ROWS:].tolist()
        texts = {row: ([""] * shift + grid.row(row))[: len(used)] for row in {*headers, *near}}
        names, aliases = column_names([texts[row] for row in headers], headers, used, blocks)
        # Blank lines may part a series' title from the rest of its header.
        apart = [r for r in near if r not in headers and 2 * sum(map(bool, texts[r])) > used.sum()]
        labelling = [texts[row] for row in (*headers, *apart)] if headers else []
        table = Table(
            grid.origin,
            names,
            grid.lines[rows],
            lambda index, chosen: grid.column(index, rows[chosen]),
            grid.separator,
            self.line_word,
            aliases,
            labels=[list(filter(None, cells)) for cells in zip(*labelling, strict=True)],
            titles=[list(filter(None, texts[row])) for row in near if [row] < headers[:1]],
            epoch=grid.epoch,
        )
        if grid.separator:
            self._check_widths(table, rows, grid.widths[headers[0]] + shift if headers else None)
        if not headers and self.header is None:
            table.notes.warning(f"{grid.origin} seems to have no column names. Set `header`.")
        others = np.concatenate([above, skipped, below])
        self._note_skipped(table, others[self.filled[others]], rows, headers[0] if headers else -1)
        if headers and self.header is None and (headers[0] > 0 or len(above) > 1):
            where = f"{self.line_word} {grid.lines[headers[0]]}"
            table.notes.decision(f"{grid.origin}: the column names are on {where} (`header`).")
        return table

    def _blocks_of(self, rows: Ints) -> list[int]:
        """The columns of dates, if there are several and each has numbers of its own."""
        kinds = self.kinds[rows[:100]]
        starts = np.flatnonzero((kinds == Kind.DATE).any(axis=0)).tolist()
        numeric = (kinds == Kind.NUMBER).any(axis=0)
        own = all(
            numeric[start + 1 : end].any() for start, end in pairwise([*starts, len(numeric)])
        )
        return starts if own and len(starts) > 1 else []

    def _records_in(self, span: Ints, above: Ints) -> tuple[Ints, Ints]:
        """A table's rows, and the notes among them. Doubtful rows stay, to be refused by name."""
        keep = self.is_record[span]
        doubtful = span[~keep & self.filled[span]]
        if self.dated:
            stays = self.has_value[doubtful]
        else:
            lone = (self.kinds[doubtful] != Kind.EMPTY).sum(axis=1) == 1
            stays = ~lone | (self.value_columns.sum() == 1)
        stays[stays] = ~self._repeats(doubtful[stays], above)
        stays[stays] = [not self._is_comment(row) for row in doubtful[stays]]
        keep[doubtful[stays] - span[0]] = True
        return span[keep], doubtful[~stays]

    def _header_rows(self, above: Ints, used: Bools, blocks: list[int]) -> list[int]:
        """The row of column names, then the rows next to it that say more about the columns."""
        if self.header is False:
            return []
        above = above[-MOST_HEADER_ROWS:]
        naming = used.copy()
        naming[self.key] = not self.dated or used.sum() == 1
        labels = ((self.kinds[above] != Kind.EMPTY) & naming).sum(axis=1)
        given = [row for row in above if self.grid.lines[row] == self.header]
        tickers = (self.kinds[above][:, blocks] != Kind.EMPTY).all(axis=1) & bool(blocks)
        enough = above[(labels * 2 >= naming.sum()) | tickers]
        if not given and not len(enough):
            # A header of one name may lack the cell above the dates, as R writes it.
            last = above[self.filled[above]][-1:]
            return [row for row in last if self.grid.widths[row] == len(used) - 1]
        main = (
            given[0]
            if given
            else max(enough, key=lambda row: self._merit(row, naming, above[-1] + 1))
        )
        top = main
        while top > above[0] and labels[top - 1 - above[0]] and not self._is_comment(top - 1):
            top -= 1
        return [main, *(row for row in above[labels > 0] if row >= top and row != main)]

    def _merit(self, row: int, naming: Bools, records_start: int) -> tuple[int, ...]:
        """How much a row looks like the column names. The later of two equals wins."""
        cells = self.grid.row(row)
        labels = [cells[index] for index in np.flatnonzero(naming) if cells[index]]
        key = cells[self.key]
        return (
            is_date_name(key) and len(labels) == naming.sum(),
            not self._is_comment(row),
            all(cells[index] for index in np.flatnonzero(naming) if index != self.key),
            bool(self.filled[row:records_start].all()),
            len(set(labels)),
            not key,
            not re.search(r"\d[.,]\d", key),
            int((self.kinds[row, naming] == Kind.TEXT).sum()),
            -row if not key or len(labels) > 1 else row,
        )

    def _shift(self, header: int, rows: Ints) -> int:
        """1 if the header leaves out the first column, which holds dates or row labels."""
        grid, width = self.grid, self.grid.widths[header]
        if not (grid.widths[rows] == width + 1).all() or is_date_name(grid.row(header)[0]):
            return 0
        before, last = (grid.column(index, rows[:100])[0] for index in (width - 1, width))
        # 1,5 or 1,200.5 without quotation marks makes a cell too many as well.
        split = matches(before, r"\d$") & ~matches(before, r"\.") & matches(last, r"^\d+$|^\d{3}\.")
        return int(matches(last, ".").any() and not (grid.separator == "," and split.all()))

    def _check_widths(self, table: Table, rows: Ints, width: int | None) -> None:
        """A row with a cell too many or too few may have its values under the wrong names."""
        widths = self.grid.widths[rows]
        width = int(np.median(widths)) if width is None else width
        wide = widths > width
        wrong = (self.kinds[rows, width:] >= Kind.NUMBER).any(axis=1)
        if (self.kinds[rows[~wide], width - 1] < Kind.NUMBER).any():
            wrong |= wide & (self.kinds[rows, width - 1] >= Kind.NUMBER)
        if self.grid.separator == "whitespace":
            wrong = widths != width
        if wrong.any():
            row = wrong.argmax()
            table.problem = (
                f"line {table.lines[row]} of {table.origin} has {counted(widths[row], 'cell')} "
                f"where {width} are expected. Put quotation marks around any cell that holds the "
                'separator, as in "1,234.5", or set `separator` or `header`.'
            )
        numeric = np.flatnonzero((self.kinds[rows, :width] == Kind.NUMBER).any(axis=0))
        short = widths <= numeric.max(initial=0)
        if short.any():
            table.notes.warning(
                f"{table.origin} has too few cells on line {some(table.lines[short])}. "
                "The last columns are taken to be missing there."
            )

    def _note_skipped(self, table: Table, skipped: Ints, rows: Ints, header: int) -> None:
        skipped = skipped[skipped != header]
        if not len(skipped):
            return
        lines, word = self.grid.lines, self.line_word
        table.notes.decision(
            f"{table.origin}: skipped {counted(len(skipped), word)} of titles and notes "
            f"({some(lines[skipped])})."
        )
        # Next to the records, a row with numbers is a total or a record with a mistyped key.
        near = (skipped >= rows[0] - 1) & (skipped > header)
        for row in skipped[near][:MOST_HEADER_ROWS]:
            cells = self.grid.row(row)
            label = next(filter(SUMMARY.match, cells), cells[self.key])
            touches = rows[0] - 1 <= row <= rows[-1] + 1
            numeric = self.kinds[row, self.value_columns] == Kind.NUMBER
            numbers = numeric.any() if touches else numeric.sum() > 1
            mistyped = touches and re.search(r"^\d|\d[.,]\d", label) and not self._is_comment(row)
            if mistyped or (numbers and (row > rows[0] or not self.dated)):
                table.notes.warning(
                    f"{word} {lines[row]} of {table.origin} is left out, because {quoted(label)} "
                    f"is not a {'date' if self.dated else 'number'}. Correct it if it is data."
                )
