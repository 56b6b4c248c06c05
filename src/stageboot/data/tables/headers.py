"""Column names from one or more header rows."""

import re
from itertools import compress, pairwise, permutations

from stageboot.arrays import Bools
from stageboot.data.values.cells import is_date_name

CODES = (
    r"[(\[<]([^\s()\[\]<>]{2,})[)\]>]",  # in brackets
    r"^([A-Z][A-Z\d._]+)(?::| -) ",  # ahead of the title
    r"(?::| -) ([A-Z][A-Z\d._]+)$",  # after it
    r"(?<![\w.])([A-Z]+[\d._][A-Z\d._]*[A-Z\d])(?![\w.])",  # like no word
    r"[a-z].* ([A-Z]{6,})$",  # too long for an abbreviation such as GDP
)
MOST_TITLE_CHARACTERS = 1000


def codes_in(title: str) -> list[str]:
    """The codes within a title, as in "US dollar (EXR.D.USD)", and the title without its code."""
    title = title[:MOST_TITLE_CHARACTERS]
    codes = [code for pattern in CODES for code in re.findall(pattern, title)]
    bare = re.sub(r" [(\[][A-Z][A-Z\d._]{2,}[)\]]$", "", title)
    return codes if bare == title else [*codes, bare]


def column_names(
    texts: list[list[str]], rows: list[int], used: Bools, blocks: list[int]
) -> tuple[list[str], list[list[str]]]:
    """Each column's name and aliases, from header rows of which the first is the main one.

    `blocks` are the columns of dates, where tables stand side by side.
    """
    if not texts:
        return [f"column{index + 1}" for index in range(len(used))], []
    texts = [[" ".join(cell.split()) for cell in text] for text in texts]
    texts[0][0] = texts[0][0].removeprefix("# ")
    moved = [_move_tickers(text, blocks, used) for text in texts]
    # Where names repeat, as with Close for each ticker, other rows are added until they differ.
    levels: dict[float, list[str]] = {rows[0]: texts[0]}
    tickers = {row - 0.5: own for row, own in zip(rows, moved, strict=True) if own}
    others = {
        row: spread(text) if row < rows[0] else text
        for row, text in zip(rows[1:], texts[1:], strict=True)
    }
    for place, text in [*tickers.items(), *others.items()]:
        wider = {**levels, place: text}
        if len(set(compress(_joined(wider), used))) > len(set(compress(_joined(levels), used))):
            levels = wider
    pairs = list(permutations([*levels.values(), *texts[1:3]], 2))
    aliases = [
        [text[index] for text in (*texts, *tickers.values()) if text[index]]
        + [f"{a[index]} {b[index]}" for a, b in pairs if a[index] and b[index]]
        for index in range(len(used))
    ]
    for own in tickers.values():
        for start in blocks:
            aliases[start] += own[start + 1 : start + 2]
    return _joined(levels), aliases


def _move_tickers(text: list[str], blocks: list[int], used: Bools) -> list[str] | None:
    """Take tickers that stand above their dates out of a row, and put them above their values."""
    spans = list(pairwise([*blocks, len(text)]))
    tickers = [text[start] for start in blocks]
    rests = {tuple(filter(None, text[start + 1 : end])) for start, end in spans}
    if len(rests) != 1 or len(set(filter(None, tickers))) < len(blocks):
        return None
    if all(is_date_name(re.sub(r"[\W\d_]+$", "", ticker)) for ticker in tickers):
        return None
    own = [""] * len(text)
    for start, end in spans:
        own[start + 1 : end] = [text[start] if held else "" for held in used[start + 1 : end]]
        text[start] = ""
    return own


def _joined(levels: dict[float, list[str]]) -> list[str]:
    in_order = [levels[row] for row in sorted(levels)]
    return [" ".join(filter(None, parts)) for parts in zip(*in_order, strict=True)]


def spread(text: list[str]) -> list[str]:
    """A merged cell's text is in its first column only."""
    filled = text[:1]
    for cell in text[1:]:
        filled.append(cell or filled[-1])
    return filled
