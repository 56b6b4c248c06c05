"""Column names from one or more header rows."""

from itertools import compress, permutations

from stageboot.arrays import Bools


def column_names(
    texts: list[list[str]], rows: list[int], used: Bools
) -> tuple[list[str], list[list[str]]]:
    """Each column's name and aliases, from header rows of which the first is the main one."""
    if not texts:
        return [f"column{index + 1}" for index in range(len(used))], []
    texts = [[" ".join(cell.split()) for cell in text] for text in texts]
    texts[0][0] = texts[0][0].removeprefix("# ")
    # Where names repeat, as with Close for each ticker, other rows are added until they differ.
    levels = {rows[0]: texts[0]}
    for row, text in zip(rows[1:], texts[1:], strict=True):
        wider = {**levels, row: _spread(text) if row < rows[0] else text}
        if len(set(compress(_joined(wider), used))) > len(set(compress(_joined(levels), used))):
            levels = wider
    pairs = list(permutations([*levels.values(), *texts[1:3]], 2))
    aliases = [
        [text[index] for text in texts if text[index]]
        + [f"{a[index]} {b[index]}" for a, b in pairs if a[index] and b[index]]
        for index in range(len(used))
    ]
    return _joined(levels), aliases


def _joined(levels: dict[int, list[str]]) -> list[str]:
    in_order = [levels[row] for row in sorted(levels)]
    return [" ".join(filter(None, parts)) for parts in zip(*in_order, strict=True)]


def _spread(text: list[str]) -> list[str]:
    """A merged cell's text is in its first column only."""
    spread = text[:1]
    for cell in text[1:]:
        spread.append(cell or spread[-1])
    return spread
