"""The record of what reading decided and dropped."""

from collections.abc import Sequence
from typing import Any


class Notes(list[dict[str, str]]):
    """Entries of a `kind` (decision, dropped or warning) and a `text`, each kept once."""

    def decision(self, text: str) -> None:
        self._add("decision", text)

    def dropped(self, text: str) -> None:
        self._add("dropped", text)

    def warning(self, text: str) -> None:
        self._add("warning", text)

    def _add(self, kind: str, text: str) -> None:
        note = {"kind": kind, "text": text}
        if note not in self:
            self.append(note)


def some(items: Sequence[Any] | Any, most: int = 5) -> str:
    """The first few items, and how many more there are."""
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def counted(count: int, noun: str) -> str:
    """As in "1 row" or "2,500 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quoted(text: object) -> str:
    """A cell as a message shows it."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")
