"""A date that is spread over several columns, such as year, month and day."""

import re
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from stageboot.data.tables.table import Column, Table
from stageboot.data.values.cells import Kind, distinct, folded, matches
from stageboot.data.values.spellings import MONTH_NUMBERS, YEAR, full_year

NAMES = {
    "year": "year yr yyyy yy y jahr année annee año ano anno jaar rok год 年 年份 년 연도",
    "month": "month mon mo mth mnth mm m monat mois mes mês mese maand месяц 月 月份 월",
    "day": "day dy dd d tag jour día dia giorno dag день 日 일",
    "quarter": "quarter qtr qrt q quartal trimestre kwartaal 季度 분기",
    "period": "period per",
    "hour": "hour hr hh stunde heure hora",
    "minute": "minute min",
}
PARTS = {name: part for part, names in NAMES.items() for name in names.split()}
VALUES = {
    "year": rf"{YEAR}|\d\d?",
    "month": rf"[Mm]?(?:0?[1-9]|1[0-2])|(?i:{'|'.join(MONTH_NUMBERS)})\.?",
    "day": r"0?[1-9]|[12]\d|3[01]",
    "quarter": r"[Qq]?0?[1-4]|I{1,3}|IV",
    "period": r"[MQ]?(?:0?[1-9]|1[0-2])",
    "hour": r"[01]?\d|2[0-4]",
    "minute": r"[0-5]?\d",
}
COMBINATIONS = (
    ("year", "month", "day", "hour", "minute"),
    ("year", "month", "day", "hour"),
    ("year", "month", "day"),
    ("year", "month"),
    ("year", "quarter"),
    ("year", "period"),
)
BEFORE = {"quarter": "Q", "minute": ":"}


def find_parts(table: Table, taken: set[int]) -> list[int]:
    """Columns that are named as parts of a date, and hold such parts."""
    found: dict[str, int] = {}
    for index, name in enumerate(table.names):
        part = _part(name)
        if part is None:
            continue
        # y, m and d are also output, money and a dummy, and `min` may be a lowest price.
        doubtful = folded(name) != part
        if doubtful and (part in found or (index in taken and len(name) < 3)):
            continue
        pattern = YEAR if folded(name) == "y" else VALUES[part]
        if matches(table.sample(index).cells, rf"^(?:{pattern})(?:\.0+)?$").mean() >= 0.8:
            found[part] = index
    for parts in COMBINATIONS:
        indices = [found[part] for part in parts if part in found]
        if len(indices) == len(parts) and _needs_last(table, parts, indices):
            return indices
    return []


def _needs_last(table: Table, parts: tuple[str, ...], indices: list[int]) -> bool:
    """A part with a doubtful name counts only if the dates would repeat without it."""
    last = indices[-1]
    plain = parts[-1] in ("month", "day", "quarter") and not re.fullmatch(
        "[a-zA-Z]", table.names[last]
    )
    if plain or table.kinds[last] == Kind.TEXT:
        return True
    coarser = date_text(table, indices[:-1]).cells
    return len(coarser.unique()) < len(date_text(table, indices).cells.unique())


def date_text(table: Table, indices: list[int], as_written: bool = False) -> Column:
    """The date columns as one. Parts known by their names are put in the order of an ISO date."""
    parts = [_part(table.names[index]) for index in indices]
    known = next((own for own in COMBINATIONS if sorted(own) == sorted(map(str, parts))), None)
    if known and not as_written:
        indices, parts = [indices[parts.index(part)] for part in known], list(known)
    first, *rest = (table.column(index) for index in indices)
    cells = _tidied(first.cells, "year") if known and not as_written else first.cells
    for column, part in zip(rest, parts[1:], strict=True):
        tidy = part == "quarter" or (known and not as_written)
        text = _tidied(column.cells, part) if tidy else column.cells
        cells = pc.binary_join_element_wise(
            cells, text, BEFORE.get(str(part), " ") if tidy else " "
        )
    if known and known[-1] == "hour" and not as_written:
        cells = pc.binary_join_element_wise(cells, "00", ":")
    cells = pc.ascii_trim(cells, " ") if rest else cells
    return replace(first, cells=cells, name=first.name or f"column{indices[0] + 1}")


def _part(name: str) -> str | None:
    return PARTS.get(folded(name).strip("<>"))


def _tidied(cells: pa.Array, part: str | None) -> pa.Array:
    texts, codes = distinct(pc.replace_substring_regex(cells, r"\.0+$", ""))
    if part == "year":
        texts = [str(full_year(int(t))) if t.isdecimal() and len(t) < 3 else t for t in texts]
    elif part == "minute":
        texts = [text.zfill(2) if text else text for text in texts]
    elif part == "quarter":
        texts = [text.lstrip("Qq") for text in texts]
    return pa.array(texts, pa.string()).take(codes)
