"""Delimited text: from bytes to a grid of cells, finding the encoding and the separator."""

import codecs
import re
from collections import Counter
from itertools import compress

import pyarrow as pa

from stageboot.data.files.encodings import HEAD_SIZE, as_utf8
from stageboot.data.files.grid import Grid
from stageboot.data.files.splitting import split_line, split_text
from stageboot.data.notes import Notes
from stageboot.data.source import Layout
from stageboot.data.values.cells import Kind, classify, is_date_name, trimmed
from stageboot.data.values.spellings import date_fields
from stageboot.errors import InputError

ONE_COLUMN = "\x1f"
"""A separator that no file uses."""
SEPARATORS = ("\t", ";", "|", ",", ONE_COLUMN, "whitespace")
"""In order of preference, when several fit equally well."""
SAMPLE_CHARACTERS = 4000
MOST_ALIGNED = 2000


def read_text(data: bytes, origin: str, layout: Layout, wanted: list[str], notes: Notes) -> Grid:
    """The cells of a text file. `wanted` names help to tell code pages apart."""
    data = as_utf8(data, origin, layout.encoding, wanted, notes).rstrip(b"\x1a\0")
    if b"\0" in data[:HEAD_SIZE].partition(b"\n")[0]:
        raise InputError(
            f"{origin} is not CSV, Excel, Parquet or Stata. If it is text, set `encoding`."
        )
    if re.match(rb'\s*(<[!?]|<html|<table|\[?\s*\{\s*"|%PDF)', data[:1000], re.IGNORECASE):
        raise InputError(f"{origin} is HTML, XML, JSON or PDF, not a table. Save it as CSV.")
    data = data.removeprefix(codecs.BOM_UTF8)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    separator = "\t" if layout.separator == "tab" else layout.separator
    if separator is None:
        separator = _find_separator(data[:HEAD_SIZE].decode(errors="ignore"), origin)
        if separator not in (",", ONE_COLUMN):
            name = {"\t": "tabs", "whitespace": "blanks"}.get(separator, repr(separator))
            notes.decision(f"{origin}: cells are separated by {name} (`separator`).")
    return split_text(data, separator, origin)


def _find_separator(head: str, origin: str) -> str:
    """The separator that leaves the most digits in well-formed numbers and dates."""
    lines = [line[:SAMPLE_CHARACTERS] for line in head.split("\n") if line.strip()]
    if not lines:
        return ONE_COLUMN
    step = max(len(lines) // 60, sum(map(len, lines)) // (10 * SAMPLE_CHARACTERS), 1)
    sample = lines[::-step]
    scores = _digits_in_values(sample)
    # Blanks are everywhere, and the year in a title must not tip the balance.
    best = max(scores, key=lambda mark: scores[mark] * (0.8 if mark == "whitespace" else 1))
    if best in (",", ONE_COLUMN) and scores[ONE_COLUMN]:
        # Is 1,5 one number or two? The header tells.
        first = next((i for i, line in enumerate(lines) if re.match(r"\W*\d[\W\d]*$", line)), 0)
        heading = lines[max(first - 1, 0)]
        if scores["whitespace"] >= scores[best] and len(heading.split()) > 1:
            raise InputError(
                f"in {origin}, a blank could separate columns or thousands. Set `separator` to "
                "'whitespace', or to ';' if there is one column."
            )
        if first and scores[ONE_COLUMN] >= scores[","]:
            return "," if len(split_line(heading, ",")) > 1 and scores[","] else ONE_COLUMN
    if best == "\t" and _mixes_blanks(lines[:-1] or lines):
        return "whitespace"
    return best if scores[best] else max(",;\t|", key=head.count)


def _mixes_blanks(lines: list[str]) -> bool:
    """Whether the header and the records line up when cut at any blank, but not at tabs alone."""
    records = [i for i, line in enumerate(lines[:MOST_ALIGNED]) if _is_record(line)]
    if not records:
        return False
    heading = lines[max(records[0] - 1, 0)]
    rows = [heading, *(lines[index] for index in records)]
    if len({len(row.split()) for row in rows}) > 1:
        return False
    tabs = [row.rstrip().count("\t") for row in rows]
    # As R writes it, the header has no cell above the row names.
    lacks_corner = set(tabs[1:]) == {tabs[0] + 1} and not is_date_name(heading.split()[0])
    return len(set(tabs)) > 1 and not lacks_corner


def _is_record(line: str) -> bool:
    words = line.split()
    return 2 * sum(word.lstrip('"+-.')[:1].isdigit() for word in words) >= len(words) > 1


def _is_period(cell: str) -> bool:
    """As "1990 01", which is no value if the blank separates columns."""
    return " " in cell and not re.search(r"[\t;|.]|,\S", cell) and date_fields(cell) is not None


def _digits_in_values(lines: list[str]) -> dict[str, int]:
    """For each separator, counted among rows of one width, so that titles have no say."""
    rows = [(separator, split_line(line, separator)) for separator in SEPARATORS for line in lines]
    rows = [(separator, row) for separator, row in rows if len(row) > 1 or separator == ONE_COLUMN]
    # Words in one cell are no columns, when other separators stand on the line.
    rows = [
        (s, row)
        for s, row in rows
        if s != "whitespace" or not re.search(r"[;|]|\d, ", " ".join(row))
    ]
    cells = [(separator, len(row), cell) for separator, row in rows for cell in row]
    kinds = classify(trimmed(pa.array([cell for *_, cell in cells], pa.string())))
    digits: dict[str, Counter[int]] = {separator: Counter() for separator in SEPARATORS}
    values = [
        kind >= Kind.NUMBER or (kind == Kind.TEXT and mark != ONE_COLUMN and _is_period(cell))
        for (mark, _, cell), kind in zip(cells, kinds.tolist(), strict=True)
    ]
    for separator, width, cell in compress(cells, values):
        digits[separator][width] += sum(map(str.isdigit, cell))
    return {separator: max(digits[separator].values(), default=0) for separator in SEPARATORS}
