"""Start a project, from the example or from the user's own files."""

import filecmp
import json
import re
import shlex
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import yaml

from stageboot.errors import InputError
from stageboot.files import write_text
from stageboot.pipeline.config.project import CONFIG
from stageboot.sources import ROOT

_MOST_SERIES = 5
_CLOSING_PRICES = ("adj close", "adjusted close", "close", "close/last", "price", "last")
_OTHER_QUOTES = {"open", "high", "low", "volume", "vol.", "change %"}

Chosen = dict[str, tuple[str, bool]]
"""For each series of a file: its column, and whether that looks like prices."""


def start_project(folder: Path, files: Sequence[Path]) -> str:
    """Write the config and copy the data. Returns what to tell the user."""
    config = folder / CONFIG
    if config.exists():
        raise InputError(f"{config} exists already, and is left as it is. Choose another folder.")
    if files:
        text = _draft(files)
    else:
        text = (ROOT / CONFIG).read_text(encoding="utf-8")
        files = [ROOT / "data" / "sp500_nasdaq.csv", *ROOT.glob("data/README.md")]
    copies = {file: folder / "data" / file.name for file in files}
    for file, copy in copies.items():
        if copy.exists() and not filecmp.cmp(file, copy, shallow=False):
            raise InputError(f"{copy} exists already and differs from {file}. Move it away.")
    (folder / "data").mkdir(parents=True, exist_ok=True)
    for file, copy in copies.items():
        if not copy.exists():
            shutil.copyfile(file, copy)
    write_text(config, text)
    return (
        f"Wrote {config}, and copied the data to {folder / 'data'}. Read the config, then:\n\n"
        f"  cd {shlex.quote(str(folder))}\n  stageboot run --cores 2"
    )


def _draft(files: Sequence[Path]) -> str:
    """A config with the data and the model that these files suggest."""
    from jinja2 import Template

    from stageboot.data.reader import list_columns

    if len({file.name for file in files}) < len(files):
        raise InputError("two of the files have the same name. Rename one of them.")
    chosen: dict[Path, Chosen] = {}
    lines = []
    for file in files:
        columns = list_columns(file)
        taken = [name for one in chosen.values() for name in one]
        chosen[file] = _choose(file, columns, taken)
        lines.append(f"      # {_flow(file.name)} has the columns {_flow(list(columns))}")
    if len(files) == 1:
        entry = _entry(files[0], chosen[files[0]])
        lines += [f"      {key}: {_flow(value)}" for key, value in entry.items()]
    else:
        lines.append("      files:  # joined on date")
        lines += [f"        - {_flow(_entry(file, one))}" for file, one in chosen.items()]
    prices = {name: is_price for one in chosen.values() for name, (_, is_price) in one.items()}
    lines += _transform(prices)
    # The template says which model suits one series and which suits several.
    template = Template((ROOT / "config" / "draft.yaml.j2").read_text(encoding="utf-8"))
    return template.render(data="\n".join(lines), series=len(prices)) + "\n"


def _choose(file: Path, columns: dict[str, bool], taken: Sequence[str]) -> Chosen:
    """One asset's closing price, if the file is a quote history; else its first few series."""
    if not columns:
        raise InputError(f"{file} has no column of numbers.")
    folded = {column.casefold(): column for column in columns}
    closing = [folded[name] for name in _CLOSING_PRICES if name in folded]
    if closing and (len(columns) == 1 or folded.keys() & _OTHER_QUOTES):
        return {_unused(_word(file.name.split(".")[0]), taken): (closing[0], True)}
    chosen: Chosen = {}
    for column in list(columns)[:_MOST_SERIES]:
        chosen[_unused(column, [*taken, *chosen])] = (column, columns[column])
    return chosen


def _word(text: str) -> str:
    word = re.sub(r"\W+", "_", text).strip("_").lower()[:40]
    return word if word[:1].isalpha() and word != "date" else f"series_{word}".rstrip("_")


def _unused(name: str, taken: Iterable[str]) -> str:
    others, found, count = set(taken), name, 1
    while found in others:
        count += 1
        found = f"{name}_{count}"
    return found


def _entry(file: Path, chosen: Chosen) -> dict[str, Any]:
    columns = {name: column for name, (column, _) in chosen.items()}
    renamed = any(name != column for name, column in columns.items())
    return {"path": f"data/{file.name}", "columns": columns if renamed else list(columns)}


def _transform(prices: dict[str, bool]) -> list[str]:
    kinds = {name: "log_return" if is_price else "none" for name, is_price in prices.items()}
    value = next(iter(kinds.values())) if len(set(kinds.values())) == 1 else kinds
    return [
        "      # log_return for what looks like prices. Also: none, log, difference, simple_return",
        f"      transform: {_flow(value)}",
    ]


def _flow(value: Any) -> str:
    """`value` as one line of YAML."""
    text = yaml.safe_dump(
        [value], default_flow_style=True, sort_keys=False, allow_unicode=True, width=float("inf")
    )
    if len(text.splitlines()) > 1:
        return json.dumps(value)
    return text.strip()[1:-1]
