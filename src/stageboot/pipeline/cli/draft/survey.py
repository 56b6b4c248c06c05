"""What to take from one file, and what to tell the user of that choice."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from stageboot.arrays import Floats
from stageboot.data.notes import Notes, some
from stageboot.data.source import Layout, name_problem
from stageboot.data.tables.series import SeriesFile
from stageboot.errors import InputError
from stageboot.pipeline.cli.draft.columns import MOST_SERIES, choose, transform_for
from stageboot.pipeline.cli.draft.quotes import closes

_MOST_COLUMNS = 1000
_MOST_SKIPPED = 5


@dataclass
class Survey:
    file: Path
    offered: list[str] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)
    """The file's column for each series."""
    transforms: dict[str, str] = field(default_factory=dict)
    """By column."""
    layout: dict[str, Any] = field(default_factory=dict)
    """Keys that the reader needs besides the user's."""
    remarks: list[str] = field(default_factory=list)


@np.errstate(all="ignore")  # A measure that is not finite simply fails its test.
def survey(file: Path, keys: Mapping[str, Any], wanted: dict[str, str] | None) -> Survey:
    """`keys` are the user's, and `wanted` the columns that they asked for by name, if any."""
    found = Survey(file)
    layout = {key: value for key, value in keys.items() if key in Layout.model_fields}
    table = _open(found, layout, list(wanted.values()) if wanted else None)
    found.offered = list(table)
    quotes = closes(table)
    if wanted:
        found.columns = {name: column for name, column in wanted.items() if column in table}
    elif quotes:
        taken = [close.column for close in quotes[:MOST_SERIES]]
        names = taken if len(quotes) > 1 else [series_name(file.name.split(".")[0])]
        found.columns = dict(zip(names, taken, strict=True))
        if len(table) > 1:
            listed = some(list(map(repr, taken)))
            found.remarks.append(f"{file.name} holds quotes, of which {listed} is taken.")
        found.remarks += [
            f"Guessed that {column!r} is the close: {guess}."
            for column, guess in quotes[:MOST_SERIES]
            if guess
        ]
    else:
        _take_series(found, table)
    are_prices = {close.column for close in quotes}
    for column in found.columns.values():
        is_price = column in are_prices or "value_column" in found.layout
        found.transforms[column] = "log_return" if is_price else transform_for(table[column])
    if "transform" not in keys:
        _allow_for_nonpositive(found, table, Layout(**layout).missing_values)
    return found


def series_name(text: str) -> str:
    word = re.sub(r"\W+", "_", text).strip("_").lower()[:40]
    return word if word[:1].isalpha() and word != "date" else f"series_{word}".rstrip("_")


def _open(found: Survey, layout: dict[str, Any], wanted: list[str] | None) -> dict[str, Floats]:
    """Quotes in long form have several columns of values, of which the reader needs one named."""
    try:
        return _read(found.file, layout, wanted)
    except InputError as error:
        if "`value_column`" not in str(error) or "value_column" in layout:
            raise
        quotes = closes(_read(found.file, layout | {"date": False, "series_column": None}, None))
        if len(quotes) != 1:
            raise
    found.layout["value_column"] = quotes[0].column
    found.remarks.append(f"Guessed that {quotes[0].column!r} is each asset's close.")
    return _read(found.file, layout | found.layout, wanted)


def _read(file: Path, layout: dict[str, Any], wanted: list[str] | None) -> dict[str, Floats]:
    """The columns on the same rows, oldest first."""
    opened = SeriesFile(str(file), wanted, Layout(**layout), Notes())
    series = dict(list(opened.read().items())[:_MOST_COLUMNS]) if opened.has_wanted() else {}
    if not series and not wanted:
        raise InputError(f"{file} has no column of numbers.")
    dates = {name: one.dates for name, one in series.items() if one.dates is not None}
    if not dates:
        return {name: one.values for name, one in series.items()}
    index = np.unique(np.concatenate(list(dates.values())))
    table = {name: np.full(len(index), np.nan) for name in dates}
    for name, own in dates.items():
        table[name][np.searchsorted(index, own)] = series[name].values
    return table


def _take_series(found: Survey, table: Mapping[str, Floats]) -> None:
    kept, reasons = choose(table)
    groups: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        groups.setdefault(reason, []).append(repr(name))
    left_out = "; ".join(f"{some(names)} ({reason})" for reason, names in groups.items())
    if not kept:
        raise InputError(
            f"{found.file} has no series to model, only {left_out}. To take one all the same, "
            "name it in `columns`."
        )
    found.columns = {series_name(name) if name_problem(name) else name: name for name in kept}
    if left_out:
        found.remarks.append(f"Left out of {found.file.name}: {left_out}.")


def _allow_for_nonpositive(
    found: Survey, table: Mapping[str, Floats], missing: list[float | str]
) -> None:
    """A price of zero or less has no log return, so the draft would not run."""
    for column in [name for name, kind in found.transforms.items() if kind == "log_return"]:
        bad = np.unique(table[column][table[column] <= 0]).tolist()
        # `missing_values` holds for the whole file, where a return of zero must stay.
        others = [table[name] for name, kind in found.transforms.items() if kind != "log_return"]
        if len(bad) > _MOST_SKIPPED or any(np.isin(x, bad).any() for x in others):
            found.transforms[column] = "difference"
        elif bad:
            missing = found.layout["missing_values"] = list(dict.fromkeys([*missing, *bad]))
            found.remarks.append(
                f"Guessed that the price {some(bad)} in {column!r} is to be skipped, as it has no "
                "log. To keep it, remove it from `missing_values` and use `transform: difference`."
            )
