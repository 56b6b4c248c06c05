"""A DataFrame as plain text, HTML, LaTeX, Markdown or CSV. Users' text stays text in each.

The index is left out. CSV keeps every digit. The others show floats to four significant digits,
and cells that are already text as they are; columns that hold only numbers align to the right.
"""

import csv
import html
import io
import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from stageboot.files import write_text
from stageboot.reporting.tables.latex import escape_latex

_MOST_COLUMNS_ON_A_PHONE = 4
MISSING = "-"

_NUMERIC = re.compile(r"[\[(<±]? ?[-+]?(\d|inf\b).*|-?", re.DOTALL)


def number(value: float, digits: int = 4) -> str:
    """A float to `digits` significant digits, with an exponent only if it is tiny or huge."""
    if math.isnan(value):
        return MISSING
    if value == 0 or math.isinf(value):
        return f"{value + 0.0:g}"
    return fixed(value, digits - 1 - math.floor(math.log10(abs(value))))


def fixed(value: float, decimals: int) -> str:
    """A float that is known to `decimals` places."""
    if not math.isfinite(value):
        return number(value)
    if value != 0 and (decimals > 7 or abs(value) >= 1e9):
        digits = decimals + math.floor(math.log10(abs(value)))
        return f"{value:.{min(max(digits, 0), 9)}e}"
    return f"{value:z.{min(max(decimals, 0), 7)}f}"


def as_text(table: pd.DataFrame) -> str:
    rows, right = _cells(table, str)
    header, *body = ("  ".join(row).rstrip() for row in _padded(rows, right))
    rule = "-" * max(_width(line) for line in (header, *body))
    return "\n".join([header, rule, *body])


def as_markdown(table: pd.DataFrame) -> str:
    rows, right = _cells(table, escape_markdown)
    rows.insert(1, ["--:" if flush else ":--" for flush in right])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def as_latex(table: pd.DataFrame) -> str:
    """A `tabular` with the rules of the booktabs package."""
    rows, right = _cells(table, escape_latex)
    for row in rows[1:]:
        row[:] = [_signed(cell) if flush else cell for cell, flush in zip(row, right, strict=True)]
    header, *body = (" & ".join(row) + r" \\" for row in _padded(rows, right))
    begin = r"\begin{tabular}{" + "".join("r" if flush else "l" for flush in right) + "}"
    lines = [begin, r"\toprule", header, r"\midrule", *body, r"\bottomrule", r"\end{tabular}"]
    return "\n".join(lines) + "\n"


def as_html(table: pd.DataFrame) -> str:
    (header, *body), right = _cells(table, html.escape)
    sides = [' class="number"' if flush else ' class="text"' for flush in right]
    # A narrow screen shows a wide table's cells under their headings.
    if wide := len(header) > _MOST_COLUMNS_ON_A_PHONE:
        sides = [f' data-label="{label}"{side}' for label, side in zip(header, sides, strict=True)]
    opening = '<table class="wide">' if wide else "<table>"

    def line(tag: str, row: list[str]) -> str:
        cells = (f"<{tag}{side}>{cell}</{tag}>" for side, cell in zip(sides, row, strict=True))
        return f"<tr>{''.join(cells)}</tr>\n"

    lines = "".join(line("td", row) for row in body)
    return f"{opening}\n<thead>{line('th', header)}</thead>\n<tbody>\n{lines}</tbody></table>"


def as_csv(table: pd.DataFrame) -> str:
    text = io.StringIO()
    for row in (table.columns, *table.itertuples(index=False)):
        csv.writer(text).writerow(_csv_cell(value) for value in row)
    return text.getvalue().replace("\r\n", "\n")


_WRITERS = {".tex": as_latex, ".md": as_markdown, ".csv": as_csv}


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write a .tex, .md or .csv file, whole or not at all."""
    write_text(path, _WRITERS[path.suffix](table))


def escape_markdown(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>|$&~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)


def _signed(cell: str) -> str:
    """Minus signs and infinities in a LaTeX cell that holds numbers."""
    cell = re.sub(r"\binf\b", r"$\\infty$", cell)
    return re.sub(r"(?<!\w)-(?=[\d$])", "$-$", cell).replace("$-$$", "$-")


def _csv_cell(value: Any) -> Any:
    if pd.isna(value):
        return ""
    # A spreadsheet runs text that starts like this as a formula, unless an apostrophe leads it.
    runs = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if runs else value


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return number(value)
    return MISSING if pd.isna(value) else re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", str(value))


def _cells(table: pd.DataFrame, escape: Callable[[str], str]) -> tuple[list[list[str]], list[bool]]:
    """The escaped rows, the header first, and whether each column aligns to the right."""
    rows = [list(map(_cell, row)) for row in (table.columns, *table.itertuples(index=False))]
    right = [all(map(_NUMERIC.fullmatch, column[1:])) for column in zip(*rows, strict=True)]
    return [[escape(cell) for cell in row] for row in rows], right


def _padded(rows: list[list[str]], right: Sequence[bool]) -> list[list[str]]:
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]

    def pad(cell: str, width: int, flush: bool) -> str:
        space = " " * (width - _width(cell))
        return space + cell if flush else cell + space

    return [list(map(pad, row, widths, right)) for row in rows]


def _width(text: str) -> int:
    """Columns in a terminal, where East Asian letters take two."""
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide - sum(unicodedata.combining(letter) > 0 for letter in text)
