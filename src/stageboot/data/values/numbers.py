"""A column of text as numbers: decimal marks, thousands, signs, currencies and multipliers."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stageboot.arrays import Bools, Floats
from stageboot.data.notes import Notes, counted
from stageboot.data.source import Layout
from stageboot.data.tables.table import Column, Table
from stageboot.data.values import crsp
from stageboot.data.values.cells import GROUPING, NUMBER, Kind, distinct, is_missing, matches
from stageboot.data.values.patterns import Shapes
from stageboot.errors import InputError

BARE = r"^[-+]?[\d.,]+(?:[eE][-+]?\d+)?$"
WELL_FORMED = {
    ".": r"^[-+]?(?:(?:\d+|[1-9]\d{0,2}(?:,\d{2,3})*,\d{3})(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?$",
    ",": r"^[-+]?(?:(?:\d+|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?|,\d+)(?:[eE][-+]?\d+)?$",
}
EXPONENTS = {"k": 3, "K": 3, "M": 6, "mn": 6, "Mio": 6, "B": 9, "bn": 9, "Mrd": 9, "T": 12}
MULTIPLIER = re.compile(r"\s?(Mio|Mrd|mn|bn|[kKMBT])(?![^\W\d])\.?")
MOST_WITNESS_COLUMNS = 50


def parse_numbers(table: Table, column: Column, layout: Layout, notes: Notes) -> Floats:
    """The values of a column, with NaN where they are missing."""
    theirs = crsp.missing_codes(table, column.name)
    given = [*layout.missing_values, *theirs]
    words = tuple(value for value in given if isinstance(value, str))
    shapes = Shapes(column.cells)
    missing = is_missing(shapes.distinct)[shapes.codes]
    rows = np.flatnonzero(~(missing | is_missing(column.cells, words) if words else missing))
    values = np.full(len(column.cells), np.nan)
    if len(rows):
        values[rows] = _parse(table, column.take(rows), shapes.subset(rows), layout.decimal, notes)
    codes = [value for value in given if not isinstance(value, str)]
    for code in codes:
        coded = values == code
        if coded.any():
            values[coded] = np.nan
            why = "CRSP's code" if code in theirs else "`missing_values`"
            notes.dropped(
                f"{table.origin}: {code:g} is taken to mean missing in "
                f"{counted(coded.sum(), 'cell')} of column {column.name!r} ({why})."
            )
    return crsp.unsigned(table, column, values, notes)


def _parse(
    table: Table, column: Column, shapes: Shapes, decimal: str | None, notes: Notes
) -> Floats:
    digits, marks = column.cells, None
    if not shapes.match(BARE).all():
        digits, marks = _without_marks(column, shapes)
        shapes = Shapes(digits)
    written = digits.filter(~column.native) if column.native.any() else digits
    fits = {mark: shapes.match(pattern)[~column.native] for mark, pattern in WELL_FORMED.items()}
    if decimal is None:
        decimal = _find_decimal(table, column, written, fits, notes)
        if decimal == ",":
            notes.decision(f"{table.origin}: the decimal mark is a comma (`decimal`).")
    if not fits[decimal].all():
        row = np.flatnonzero(~column.native)[fits[decimal].argmin()]
        other = fits["." if decimal == "," else ","][fits[decimal].argmin()]
        if not other:
            raise _not_a_number(column, row)
        raise InputError(
            f"{column.has(row)}, but the decimal mark is {decimal!r} elsewhere. Write all its "
            "numbers one way, or set `decimal`."
        )
    grouping = "," if decimal == "." else "."
    grouped = shapes.match(f"[{grouping}]").any()
    plain = pc.replace_substring(digits, grouping, "") if grouped else digits
    if decimal == ",":
        plain = pc.if_else(column.native, digits, pc.replace_substring(plain, ",", "."))
    values = plain.cast(pa.float64()).to_numpy(zero_copy_only=False, writable=True)
    if marks is not None:
        values = _apply_marks(values, plain, marks, column, table.origin, notes)
    if not np.isfinite(values).all():
        raise _not_a_number(column, int(np.isfinite(values).argmin()))
    return values


def _without_marks(column: Column, shapes: Shapes) -> tuple[pa.Array, pa.Array]:
    """Each cell's digits, and what stood around them as "before|after"."""
    valid = shapes.match(NUMBER)
    if valid.mean() < 0.5 and not shapes.match(r"^\W*\d|^\W?(?i:inf)").all():
        raise InputError(
            f"{column.has(int(valid.argmin()))}, which is not a number. To read a column of text "
            "as categories, list it under `categories`. If this means missing, list it under "
            "`missing_values`."
        )
    if not valid.all():
        raise _not_a_number(column, int(valid.argmin()))
    digits = shapes.extract(NUMBER, "digits")
    if shapes.match(rf"\d{GROUPING}\d").any():
        digits = pc.replace_substring_regex(digits, GROUPING, "")
    parts = pc.extract_regex(shapes.distinct, NUMBER)
    marks = pc.binary_join_element_wise(parts.field("before"), parts.field("after"), "|")
    return digits, marks.take(shapes.codes)


def _apply_marks(
    values: Floats, digits: pa.Array, marks: pa.Array, column: Column, origin: str, notes: Notes
) -> Floats:
    texts, codes = distinct(marks)
    meanings = [_meaning(text) for text in texts]
    if None in meanings:
        raise _not_a_number(column, int(np.argmax(codes == meanings.index(None))))
    signs, exponents, units = (np.array(part)[codes] for part in zip(*meanings, strict=True))
    # A bare number among dollars is dollars, but among percentages it could be a fraction.
    telling = (units != "") | ((units == "%").any() & (values != 0))
    if telling.any():
        unit = str(units[units != ""][0])
        clash = telling & (units != unit)
        if clash.any():
            raise InputError(
                f"{column.has(int(clash.argmax()))}, but other values in {unit}. "
                "Write the whole column in one unit."
            )
        notes.decision(f"{origin}: column {column.name!r} is in {unit}, and is read as written.")
    if exponents.any():
        notes.decision(
            f"{origin}: K, M, B and the like in column {column.name!r} are multiplied out."
        )
        for row in np.flatnonzero((exponents != 0) & Shapes(digits).match("[eE]"))[:1]:
            raise _not_a_number(column, row)
        # Through text, since 113.74 * 1e6 is not exactly 113740000.
        scaled = pc.binary_join_element_wise(digits, pa.array(exponents).cast(pa.string()), "e")
        values[exponents != 0] = scaled.filter(exponents != 0).cast(pa.float64()).to_numpy()
    return signs * values


def _meaning(marks: str) -> tuple[int, int, str] | None:
    """The sign, power of ten and unit that the marks around some digits stand for."""
    before, after = marks.split("|")
    exponent = 0
    if multiplier := MULTIPLIER.match(after):
        exponent, after = EXPONENTS[multiplier[1]], after[multiplier.end() :]
    signs = "".join(re.findall(r"[-+()\u2212\u2013]", before + after))
    if signs not in ("", "+", "-", "\u2212", "\u2013", "()"):
        return None
    unit = re.sub(r"[-+()\u2212\u2013\s]", "", before + after)
    return (1 if signs in ("", "+") else -1), exponent, unit


def _find_decimal(
    table: Table, column: Column, written: pa.Array, fits: dict[str, Bools], notes: Notes
) -> str:
    """Ask the column, then its neighbours. 1,234 alone could be either, and is refused."""
    points, commas = fits["."].sum(), fits[","].sum()
    if points != commas or not fits["."].all():
        return "." if points >= commas else ","
    shapes = Shapes(written)
    marked = shapes.match("[.,]")
    if not marked.any():
        return "."
    numeric = [index for index, kind in enumerate(table.kinds) if kind == Kind.NUMBER]
    samples = [table.sample(index) for index in numeric[:MOST_WITNESS_COLUMNS]]
    cells = pa.concat_arrays([written[:0], *(s.cells.filter(~s.native) for s in samples)])
    digits = pc.struct_field(pc.extract_regex(cells, NUMBER), "digits").drop_null()
    digits = pc.replace_substring_regex(digits, GROUPING, "")
    point, comma = (matches(digits, WELL_FORMED[mark]) for mark in ".,")
    if (point & ~comma).any() != (comma & ~point).any():
        return "." if (point & ~comma).any() else ","
    # A point is the decimal mark, unless semicolons or a 987 beside 1.234 hint at thousands.
    row = np.flatnonzero(~column.native)[marked.argmax()]
    if table.separator != ";" and not shapes.match(r",|^[-+]?\d{3}$").any():
        if table.separator == "\t":
            notes.warning(
                f"{column.has(row)}, read with a decimal point. Set `decimal` to be sure."
            )
        return "."
    raise InputError(
        f"{column.has(row)}, whose mark could separate decimals or thousands, and nothing else "
        "in the file tells which. Set `decimal` to '.' or ','."
    )


def _not_a_number(column: Column, row: int) -> InputError:
    return InputError(
        f"{column.has(row)}, which is not a finite number. Correct the value, or list it under "
        "`missing_values` to treat it as missing."
    )
