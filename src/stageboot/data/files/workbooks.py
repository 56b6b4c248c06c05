"""The sheets of an Excel or OpenDocument workbook, as grids."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from stageboot.data.files.grid import Grid
from stageboot.data.limits import check_size
from stageboot.data.tables.table import EXCEL_EPOCH
from stageboot.data.values.cells import folded
from stageboot.errors import InputError, suggestion

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
COUNTS_FROM_1904 = {
    "xl/workbook.xml": rb"""date1904=["'](1|true)""",
    "xl/workbook.bin": rb"(?s)\A.{0,400}?\x99\x01.[%b]"
    % b"".join(rb"\x%02x" % odd for odd in range(1, 256, 2)),
    "content.xml": rb"""null-date[^>]*date-value=["']1904""",
}
"""The part that marks each kind of zipped workbook, and how it declares the 1904 date system."""
OLD_DATE_SYSTEM = re.compile(
    rb"(?s)\x09\x08.\x00\x00[\x05\x06]\x05\x00.{0,20000}?\x22\x00\x02\x00([\x00\x01])\x00"
)
"""In an .xls file, the record that opens the workbook, and then its Date1904 record."""
FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')
BLOCK = 1 << 24


def read_sheets(data: bytes, origin: str, sheet: str | None) -> Iterator[Grid]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    if data.startswith(ZIP):
        _check_workbook_size(data, origin)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [entry for entry in book.sheets_metadata if entry.typ == SheetTypeEnum.WorkSheet]
    if sheet is None:
        names = [entry.name for entry in sheets if entry.visible == SheetVisibleEnum.Visible]
    else:
        names = [entry.name for entry in sheets if folded(entry.name) == folded(sheet)][:1]
        if not names:
            hint = suggestion(sheet, [entry.name for entry in sheets])
            raise InputError(f"{origin} has no sheet {sheet!r}. {hint}")
    epoch = "1904-01-01" if _counts_from_1904(data) else EXCEL_EPOCH
    for name in names:
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        texts = ([_sheet_text(cell) for cell in row] for row in rows)
        grid = Grid.from_rows(f"sheet {name!r} of {origin}", enumerate(texts, start=1))
        grid.native = np.array([type(cell) is float for row in rows for cell in row] + [False])
        grid.epoch = epoch
        yield grid


def _counts_from_1904(data: bytes) -> bool:
    """calamine allows for this in cells formatted as dates, but does not tell."""
    if data.startswith(OLD_EXCEL):
        record = OLD_DATE_SYSTEM.search(data)
        return record is not None and record[1] == b"\1"
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = COUNTS_FROM_1904.keys() & set(archive.namelist())
        return any(re.search(COUNTS_FROM_1904[part], archive.read(part)) for part in parts)


def _sheet_text(cell: Any) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ", "milliseconds")
    return str(int(cell) if isinstance(cell, bool) else cell)


def _check_workbook_size(data: bytes, origin: str) -> None:
    """A sheet is loaded as a full rectangle, so one far-off cell could ask for gigabytes."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        entries = archive.infolist()
        check_size(f"{origin}, decompressed,", bytes=sum(entry.file_size for entry in entries))
        for entry in entries:
            height = width = 0
            tail = b""
            # Reading to the end also checks that the entry is no larger than it declares.
            with archive.open(entry) as stream:
                while block := stream.read(BLOCK):
                    found = FILLED_CELL.findall(tail + block)
                    tail = block[-200:]
                    height = max([height, *(int(row) for row in {row for _, row in found})])
                    width = max([width, *map(_column_number, {letters for letters, _ in found})])
            check_size(f"a sheet of {origin}, up to its farthest cell,", cells=height * width)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(letters[::-1]))
