"""Find each asset's close among its open, high, low and other quotes."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from stageboot.arrays import Floats

_ROWS = 300
_NEIGHBOURS = 8
_MOSTLY = 0.95  # Real files have days on which the close is outside the range.

_CLOSE = re.compile(
    r"clos(e|ing)|schluss|cl[oô]ture|cierre|fechamento|chiusura|zamkni|закр|收[盘盤]|終値|종가"
)
_LAST = re.compile(r"\b(last|price|settle|zuletzt|letzter|dernier|[uú]ltimo|цена)\b")
_ADJUSTED = re.compile(r"adj|ajust|調整後|复权")
_NOT_TODAYS_CLOSE = re.compile(r"prev|pre.?clos|prior|vortag|前|昨|open|high|low|unadj")
_OTHER_QUOTES = re.compile(r"\W*(open|high|low|volume|vol|change)\W*")


class Close(NamedTuple):
    column: str
    guess: str = ""
    """Why it was taken, unless its name says so."""


def closes(table: Mapping[str, Floats]) -> list[Close]:
    """One for each asset, if `table` (oldest first) is a history of quotes."""
    with np.errstate(all="ignore"):
        logs = {name: np.log(np.where(x > 0, x, np.nan)[-_ROWS:]) for name, x in table.items()}
    logs = {name: x for name, x in logs.items() if np.isfinite(np.diff(x)).any()}
    found: list[Close] = []
    for high, low, inside in _ranges(logs):
        close = _adjusted(_close_among(inside, logs, (logs[high] + logs[low]) / 2), logs)
        if not any(_in_step(logs[close.column], logs[other.column]) for other in found):
            found.append(close)
    named = _named_close(table)
    if named and len(found) == 1 and _ADJUSTED.search(named.casefold()):
        return [Close(named)]
    has_quotes = len(table) == 1 or any(_OTHER_QUOTES.fullmatch(name.casefold()) for name in table)
    return found or ([Close(named)] if named and has_quotes else [])


def is_opening(values: Floats, close: Floats) -> bool:
    """Whether `values` start each row where `close` ended the row before."""
    return 2 * typical(values[1:] - close[:-1]) < min(
        typical(values - close), typical(np.diff(close))
    )


def typical(values: Floats) -> float:
    """The median size of the values that are present."""
    sizes = np.abs(values[np.isfinite(values)])
    return float(np.median(sizes)) if len(sizes) else np.inf


def _named_close(names: Iterable[str]) -> str | None:
    words = {name: name.casefold().replace("_", " ") for name in names}
    words = {name: text for name, text in words.items() if not _NOT_TODAYS_CLOSE.search(text)}
    named = [name for name, text in words.items() if _CLOSE.search(text)]
    named.sort(key=lambda name: not _ADJUSTED.search(words[name]))
    return next(iter(named or [name for name, text in words.items() if _LAST.search(text)]), None)


def _ranges(logs: Mapping[str, Floats]) -> Iterator[tuple[str, str, list[str]]]:
    """Each high and low, with the columns that keep between them."""
    names, rows = list(logs), np.array(list(logs.values()))
    if len(names) < 3:
        return
    present = np.isfinite(rows).astype(float)
    shared = np.maximum(present @ present.T, 1)
    above = np.array([(row >= rows).sum(axis=1) for row in rows]) >= _MOSTLY * shared
    above &= ~above.T  # Equal columns bound nothing.
    levels = np.nanmean(rows, axis=1)
    candidates = []
    for high in range(len(names)):
        below = np.flatnonzero(above[high])
        for low in below[np.argsort(-levels[below])][:_NEIGHBOURS]:
            between = np.flatnonzero(above[high] & above[:, low])
            if len(between) and (width := typical(rows[high] - rows[low])) < np.log(2):
                candidates.append((len(between) < 2, width, high, int(low), between.tolist()))
    used: set[int] = set()
    for _, width, high, low, inside in sorted(candidates):
        if used & {high, low, *inside}:
            continue
        # Yields or aggregates may keep an order too, but a close jumps about within its range.
        with np.errstate(all="ignore"):
            places = (rows[inside] - rows[low]) / (rows[high] - rows[low])
        if width < 0.03 or any(0.08 < typical(np.diff(place)) < np.inf for place in places):
            used |= {high, low, *inside}
            yield names[high], names[low], [names[index] for index in inside]


def _close_among(inside: list[str], logs: Mapping[str, Floats], middle: Floats) -> Close:
    if named := _named_close(inside):
        return Close(named)
    moving = [name for name in inside if np.nanmax(logs[name]) > np.nanmin(logs[name])] or inside

    def distance(name: str) -> float:
        return float(np.mean(np.nan_to_num(logs[name][:-1] - middle[1:]) ** 2))

    reason = "it keeps between a high and a low, and is the nearest to the next row's prices"
    return Close(min(moving, key=distance), reason)


def _in_step(one: Floats, other: Floats) -> bool:
    """Whether two log prices change alike, bar a few days of dividends and splits."""
    return typical(np.diff(one - other)) <= 0.02 * typical(np.diff(one)) < np.inf


def _adjusted(close: Close, logs: Mapping[str, Floats]) -> Close:
    """The same close after dividends and splits, which lower the past, if a column has it."""
    own = logs[close.column]
    for name, other in logs.items():
        gap = (other - own)[np.isfinite(other - own)]
        if len(gap) and -1.5 < gap[-1] <= 1e-3 and gap.any() and _in_step(own, other):
            if _ADJUSTED.search(name.casefold()):
                return Close(name)
            if gap[0] < gap[-1] - 1e-3:
                return Close(name, f"it is {close.column!r} but for dividends and splits")
    return close
