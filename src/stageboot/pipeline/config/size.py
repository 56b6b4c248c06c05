"""The limits on a config. A few lines of YAML aliases can stand for billions of values."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

from stageboot.errors import InputError

MOST_BYTES = 5_000_000
MOST_VALUES = 100_000
DEEPEST = 50


def parts_of(value: Any) -> Collection[Any]:
    if isinstance(value, Mapping):
        return value.values()
    return value if isinstance(value, list | tuple) else ()


def too_deep(subject: str) -> InputError:
    return InputError(f"{subject} is nested more deeply than the limit of {DEEPEST} levels.")


def require_small(
    root: Any, subject: str, parts: Callable[[Any], Collection[Any]] = parts_of
) -> list[Any]:
    """Every value within `root`. The walk stops at the limit, so even a circle ends."""
    found, level, depth = [root], [root], 0
    while level:
        start, depth = len(found), depth + 1
        for value in level:
            found += parts(value)
            if len(found) > MOST_VALUES + 1:
                raise InputError(
                    f"{subject} has more than the limit of {MOST_VALUES:,} values once its aliases "
                    "(*name) are expanded. Use fewer aliases within aliases, or split the config."
                )
        level = found[start:]
    if depth > DEEPEST:
        raise too_deep(subject)
    return found
