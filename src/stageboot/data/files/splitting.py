"""Cut UTF-8 text into cells: with NumPy where quoting is simple, else with the csv module."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from stageboot.data.files.grid import Grid
from stageboot.data.limits import check_size
from stageboot.errors import InputError

NEWLINE, QUOTE, BLANK = b'\n" '


def split_text(data: bytes, separator: str, origin: str) -> Grid:
    """The cells of text whose lines end in a line feed."""
    check_size(origin, rows=data.count(b"\n"), cells=data.count(separator.encode()))
    grid = None if separator in ("whitespace", " ") else _split_at_once(data, separator, origin)
    if grid is None:
        lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="\n")
        grid = Grid.from_rows(origin, _rows(lines, separator, origin), separator)
    return grid


def _split_at_once(data: bytes, separator: str, origin: str) -> Grid | None:
    """None unless every quotation mark opens or closes a cell that stays on one line.

    The cells share the text's bytes, in which separators and quotes become blanks to be trimmed.
    """
    text = np.frombuffer(bytearray(data + b"\n"[data.endswith(b"\n") :]), np.uint8)
    ends = np.flatnonzero((text == ord(separator)) | (text == NEWLINE))
    if QUOTE in data:
        quotes = np.flatnonzero(text == QUOTE)
        outside = text[np.concatenate([quotes[::2] - 1, quotes[1::2] + 1])]
        quoted = np.searchsorted(quotes, ends) % 2 == 1
        bounded = np.isin(outside, [ord(separator), NEWLINE]).all()
        if not bounded or (text[ends[quoted]] == NEWLINE).any():
            return None
        ends = ends[~quoted]
        text[quotes] = BLANK
    widths = np.diff(np.flatnonzero(text[ends] == NEWLINE), prepend=-1)
    text[ends] = BLANK
    offsets = np.concatenate([[0], ends + 1, [len(text)]], dtype=np.int32)
    cells = pa.StringArray.from_buffers(len(ends) + 1, pa.py_buffer(offsets), pa.py_buffer(text))
    return Grid.from_cells(origin, cells, widths, np.arange(1, len(widths) + 1), separator)


def split_line(line: str, separator: str) -> list[str]:
    return next(iter(_reader([line], separator)), [])


def _reader(lines: Iterable[str], separator: str) -> Any:
    if separator == "whitespace":
        lines, separator = (line.replace("\t", " ").strip() for line in lines), " "
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _rows(lines: Iterable[str], separator: str, origin: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the line on which it starts."""
    reader = _reader(lines, separator)
    swallowed_row = re.compile(rf"\n[-+]?\d[-\d/.: ]*({re.escape(separator)}|\n)")
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and (
                separator == "whitespace" or any(map(swallowed_row.search, row))
            ):
                raise csv.Error
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"line {line} of {origin} opens a quotation mark that it does not close, or has a "
            "cell too long to be data. Correct that line."
        ) from None
