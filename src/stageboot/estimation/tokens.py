"""The names, numbers and symbols in which formulas and expressions are written.

A name is an identifier that may hold dots, or anything between backticks, where a backtick itself
is written twice. Python would read `lambda` as a keyword and `a.b` as an attribute, so neither
language shows a name to `ast`: each puts an alias in its place. Nothing is ever run as code.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

LONGEST = 20_000

_LETTER = re.compile(r"[^\W\d]")
_UP_TO_BRACKET = re.compile(r"\s*(?=\()")
_NOT_A_NAME = re.compile(
    r"`(?P<quoted>(?:[^`]|``)+)`"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<space>\s+)"
    r"|(?P<symbol>\*\*|.)"
)


class Token(NamedTuple):
    kind: str
    """One of name, function (a name before a bracket), quoted, number, space and symbol."""
    text: str
    start: int


def scan(text: str) -> Iterator[Token]:
    """Every part of the text, in order. A quoted name comes without its backticks."""
    start = 0
    while match := _NOT_A_NAME.match(text, start):
        if (end := _name_end(text, start)) > start:
            call = _UP_TO_BRACKET.match(text, end)
            yield Token("function" if call else "name", text[start:end], start)
            end = call.end() if call else end
        else:
            kind, end = str(match.lastgroup), match.end()
            yield Token(kind, match[kind].replace("``", "`"), start)
        start = end


def quote(name: str) -> str:
    """A name as a formula or an expression must spell it."""
    if name and name != "pi" and _name_end(name, 0) == len(name):
        return name
    return "`" + name.replace("`", "``") + "`"


def _name_end(text: str, start: int) -> int:
    """Where the bare name that begins at `start` ends; `start` if none begins there."""
    end = start
    if text[start].isidentifier() or _LETTER.match(text, start):
        # Regular expressions do not count vowel signs and other combining marks as letters.
        while end < len(text) and (
            text[end] == "." or text[end].isalnum() or f"_{text[end]}".isidentifier()
        ):
            end += 1
    return end
