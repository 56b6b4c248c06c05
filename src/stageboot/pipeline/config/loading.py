"""From what Snakemake gathered, out of files and `--config`, to a valid config."""

import re
from collections.abc import Container, Mapping, Sequence
from pathlib import Path
from typing import Any

from stageboot.pipeline.config.reading import read_config
from stageboot.pipeline.config.schema import Config, parse_config
from stageboot.pipeline.config.size import require_small
from stageboot.settings import Mistakes

_WORDS = {"true": True, "false": False, "null": None, "~": None}


def load_config(given: Mapping[Any, Any], files: Sequence[str | Path]) -> Config:
    """Validate `given`, which holds the content of `files` and the command line's changes."""
    mistakes, written = Mistakes(), set()
    for file in files:
        values, repeats = read_config(Path(file))
        mistakes += [((), message) for message in repeats]
        written |= {value for value in require_small(values, str(file)) if isinstance(value, str)}
    require_small(given, "it")
    with mistakes.under():
        config = parse_config(typed(given, written))
    mistakes.refuse()
    return config


def typed(value: Any, kept: Container[str] = ()) -> Any:
    """Read switches and numbers from a command line, where all that is nested arrives as text.

    The texts in `kept` are meant as text. So is a number that would not print as it was
    written, such as the ticker 007, and a word in a list, such as the `null` of missing values.
    """
    if isinstance(value, Mapping):
        return {key: typed(item, kept) for key, item in value.items()}
    if isinstance(value, list):
        return [item if str(item).lower() in _WORDS else typed(item, kept) for item in value]
    if not isinstance(value, str) or value in kept:
        return value
    if re.fullmatch(r"0|-?[1-9][0-9]{0,18}", value):
        return int(value)
    if re.fullmatch(r"-?[0-9]+\.[0-9]+", value) and str(float(value)) == value:
        return float(value)
    return _WORDS.get(value.lower(), value)
