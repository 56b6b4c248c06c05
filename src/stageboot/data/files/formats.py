"""Open a file by what it holds, whatever its name, and list the tables in it."""

import bz2
import gzip
import io
import lzma
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from stageboot.arrays import Bools, Ints
from stageboot.data.files.grid import Grid
from stageboot.data.files.text import read_text
from stageboot.data.files.workbooks import COUNTS_FROM_1904, OLD_EXCEL, ZIP, read_sheets
from stageboot.data.limits import LIMITS, check_size
from stageboot.data.notes import Notes, some
from stageboot.data.source import Layout
from stageboot.data.tables.dates_across import dates_across
from stageboot.data.tables.finding import find_tables
from stageboot.data.tables.months_across import months_across
from stageboot.data.tables.table import Table
from stageboot.data.values.cells import trimmed
from stageboot.errors import InputError, StagebootError, suggestion
from stageboot.lazy import pq

COMPRESSIONS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
PARQUET = b"PAR1"
STATA = re.compile(rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01")


def open_tables(path: str, layout: Layout, wanted: list[str], notes: Notes) -> list[list[Table]]:
    """The tables of each sheet. A file without sheets counts as one."""
    data, origin = _unpack(_read_bytes(path), Path(path).name, layout.member)
    if data.startswith((ZIP, OLD_EXCEL)):
        with _reading(origin, "a workbook"):
            grids = list(read_sheets(data, origin, layout.sheet))
        return [_tables(grid, layout, wanted) for grid in grids]
    if layout.sheet is not None:
        raise InputError(f"{origin} is not a workbook, so it has no sheets. Remove `sheet`.")
    if data.startswith(PARQUET):
        with _reading(origin, "Parquet"):
            return [_parquet(data, origin)]
    if STATA.match(data):
        with _reading(origin, "Stata"):
            return [_stata(data, origin)]
    return [_tables(read_text(data, origin, layout, wanted, notes), layout, wanted)]


def _tables(grid: Grid, layout: Layout, wanted: list[str]) -> list[Table]:
    if turned := dates_across(grid, layout, wanted):
        return [turned]
    return [months_across(table, layout, wanted) or table for table in find_tables(grid, layout)]


@contextmanager
def _reading(origin: str, what: str) -> Iterator[None]:
    """Turn whatever a format's library raises on a damaged file into one message."""
    try:
        yield
    except (StagebootError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in calamine's Rust is no Exception.
        raise InputError(
            f"{origin} looks like {what} but cannot be read ({str(error)[:200]}). It may be "
            "damaged, cut short or protected by a password. Download or save it again."
        ) from None


def _read_bytes(path: str) -> bytes:
    file = Path(path)
    try:
        if file.is_dir():
            raise InputError(f"{path} is a folder. Set `path` to a file in it.")
        if not file.is_file():
            beside = [entry.name for entry in file.parent.iterdir()] if file.parent.is_dir() else []
            hint = suggestion(file.name, beside)
            if not hint.startswith("Did"):
                hint = "Relative paths start from the working directory."
            raise InputError(f"the file {path} does not exist. {hint}")
        check_size(file.name, bytes=file.stat().st_size)
        return file.read_bytes()
    except OSError as error:
        raise InputError(f"the file {path} cannot be read: {error.strerror}.") from None


def _unpack(data: bytes, origin: str, member: str | None) -> tuple[bytes, str]:
    """Undo one layer of compression. A workbook, which is a zip archive too, stays as it is."""
    for mark, decompress in COMPRESSIONS.items():
        if data.startswith(mark):
            with _reading(origin, "a compressed file"):
                # Measure first, so that a small file that expands hugely never fills memory.
                with decompress(io.BytesIO(data)) as stream:
                    size = stream.seek(LIMITS["bytes"] + 1)
                check_size(f"{origin}, decompressed,", bytes=size)
                with decompress(io.BytesIO(data)) as stream:
                    return stream.read(), origin
    if not data.startswith(ZIP):
        return data, origin
    with (
        _reading(origin, "a zip archive or workbook"),
        zipfile.ZipFile(io.BytesIO(data)) as archive,
    ):
        if COUNTS_FROM_1904.keys() & set(archive.namelist()):
            return data, origin
        entry = archive.getinfo(_choose_member(archive.namelist(), origin, member))
        check_size(f"{origin}, decompressed,", bytes=entry.file_size)
        with archive.open(entry) as stream:
            return stream.read(entry.file_size + 1), f"{entry.filename} in {origin}"


def _choose_member(names: list[str], origin: str, member: str | None) -> str:
    names = [name for name in names if not re.search(r"/$|^__MACOSX/|(^|/)\.[^/]*$", name)]
    if member is not None:
        if member not in names:
            raise InputError(f"{origin} holds no file {member!r}. {suggestion(member, names)}")
        return member
    about = re.compile(
        r"(^|/)(readme|licen[cs]e|metadata_)[^/]*$|\.(pdf|md|html?)$|metadata\.\w+$", re.I
    )
    names = [name for name in names if not about.search(name)] or [
        name for name in names if "metadata" in name.lower()
    ]
    if len(names) != 1:
        choose = f": {some(names)}. Name one with `member`." if names else "."
        raise InputError(f"{origin} holds {len(names)} data files{choose}")
    return names[0]


def _parquet(data: bytes, origin: str) -> list[Table]:
    pa.array(pd.PeriodIndex([], freq="M"))  # has pandas register its period type with Arrow
    file = pq.ParquetFile(io.BytesIO(data))
    about = file.metadata
    rows, columns = about.num_rows, about.num_columns
    check_size(origin, rows=rows, columns=columns, cells=rows * columns)
    size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    check_size(f"{origin}, decompressed,", bytes=size)
    # Text stays dictionary-encoded, or one long string repeated could outgrow the limit.
    text = [field.name for field in file.schema_arrow if field.type in ("string", "large_string")]
    table = pq.ParquetFile(io.BytesIO(data), read_dictionary=text).read()
    table.validate(full=True)
    # pandas stores its index last and, if it has no name, under a made-up one.
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    order = sorted(range(table.num_columns), key=lambda i: table.column_names[i] not in index)
    table = table.select(order)
    names = [re.sub(r"^__index_level_\d+__$", "", name) for name in table.column_names]
    return _typed_table(table.rename_columns(names), origin)


def _stata(data: bytes, origin: str) -> list[Table]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UnicodeWarning)
        frame = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
    check_size(origin, rows=len(frame), columns=frame.shape[1], cells=frame.size)
    return _typed_table(pa.Table.from_pandas(frame, preserve_index=False), origin)


def _typed_table(table: pa.Table, origin: str) -> list[Table]:
    """Typed columns take the same road as text. A float's text gives back the same float."""

    @cache
    def column(index: int) -> pa.Array:
        cells = table.column(index).combine_chunks()
        if getattr(cells.type, "extension_name", "") == "pandas.period":
            return pa.array(pd.PeriodIndex(cells.to_pandas()).to_timestamp())
        return cells

    def read(index: int, rows: Ints) -> tuple[pa.Array, Bools]:
        cells = column(index).take(rows)
        if pa.types.is_boolean(cells.type):
            cells = cells.cast(pa.int8())
        native = np.full(
            len(rows), pa.types.is_floating(cells.type) or pa.types.is_decimal(cells.type)
        )
        try:
            return trimmed(cells.cast(pa.string()).fill_null("")), native
        except pa.ArrowException:
            return pa.repeat(f"a value of type {cells.type}", len(rows)), native

    if not table.num_rows or not table.num_columns:
        return []
    names = [name.strip() for name in table.column_names]
    return [Table(origin, names, np.arange(1, table.num_rows + 1), read, line_word="row")]
