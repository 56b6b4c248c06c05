"""CRSP's codes for missing values, and its minus sign on prices that are not trades."""

import numpy as np

from stageboot.arrays import Floats
from stageboot.data.notes import Notes, counted
from stageboot.data.tables.table import Column, Table
from stageboot.data.values.cells import folded

RETURNS = ("ret", "retx", "dlret", "dlretx")
PRICES = ("prc", "altprc", "dlprc", "bidlo", "askhi", "openprc")
MISSING: dict[str, list[float | str]] = {
    **{name: [*"ABCDEPST", -44.0, -55.0, -66.0, -77.0, -88.0, -99.0] for name in RETURNS},
    **{name: [0.0] for name in PRICES},
    "vol": [-99.0],
}


def missing_codes(table: Table, name: str) -> list[float | str]:
    """What else means missing in this column, if the table is CRSP's."""
    return MISSING[folded(name)] if folded(name) in MISSING and _is_crsp(table) else []


def unsigned(table: Table, column: Column, values: Floats, notes: Notes) -> Floats:
    """The values, without the sign that marks a price as the average of bid and ask."""
    if folded(column.name) not in PRICES or not _is_crsp(table) or not (values < 0).any():
        return values
    negative = counted(int((values < 0).sum()), "negative price")
    notes.decision(
        f"{table.origin}: column {column.name!r} has {negative}, "
        "CRSP's mark for a quote on a day without trades. The sign is dropped."
    )
    return np.abs(values)


def _is_crsp(table: Table) -> bool:
    names = set(map(folded, table.names))
    return bool(names & {"permno", "permco"}) or (
        "prc" in names and bool(names & {"ret", "retx", "shrout", "cusip", "ticker"})
    )
