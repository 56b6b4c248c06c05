"""The text of a drafted config."""

import json
import re
import textwrap
from collections.abc import Container, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from jinja2 import Template

from stageboot.data.notes import some
from stageboot.data.reader import ingest
from stageboot.data.source import DataSource, Layout
from stageboot.errors import InputError, suggestion
from stageboot.models.margins.settings import FEWEST_ROWS
from stageboot.pipeline.cli.draft.survey import Survey, series_name, survey
from stageboot.pipeline.config.loading import typed
from stageboot.pipeline.config.reading import parse_yaml
from stageboot.sources import ROOT

_KEYS = [key for key in DataSource.model_fields if key not in ("path", "files")]
_INDENT = " " * 6
_MOST_LISTED = 40
_FEW_ROWS = 500
_SEEN_AS = {
    "log_return": "prices or levels",
    "difference": "wandering, and not always positive",
    "log": "volumes",
    "none": "returns or rates",
}


def draft(files: Sequence[Path], assignments: Sequence[str]) -> tuple[str, list[str]]:
    """The config that these files suggest, and remarks on what was guessed."""
    if len({file.name for file in files}) < len(files):
        raise InputError("two of the files have the same name. Rename one of them.")
    keys = _keys(assignments)
    try:
        surveys = _surveys(files, keys)
    except InputError as error:
        if not set(re.findall(r"`(\w+)[`:]", str(error))) & set(_KEYS):
            raise
        raise InputError(f"{error} To give `init` a key, add --set KEY=VALUE.") from None
    keys.pop("columns", None)
    remarks = [remark for one in surveys for remark in one.remarks]
    if "transform" not in keys:
        kinds = {n: one.transforms[c] for one in surveys for n, c in one.columns.items()}
        keys["transform"] = kinds if len(set(kinds.values())) > 1 else next(iter(kinds.values()))
        for kind, seen_as in _SEEN_AS.items():
            if names := [repr(name) for name in kinds if kinds[name] == kind]:
                remarks.append(f"Guessed to be {seen_as} (transform: {kind}): {some(names)}.")
    source = DataSource(**_section(surveys, keys, [str(file) for file in files]))
    cautions, rows = _try_out(source)
    remarks += cautions
    comments = [
        f"{one.file.name} has the columns {some(list(map(repr, one.offered)), _MOST_LISTED)}."
        for one in surveys
    ]
    section = _section(surveys, keys, [f"data/{file.name}" for file in files])
    lines = [line for text in (*comments, *remarks) for line in _comment(text)]
    lines += [f"{_INDENT}{line}" for line in _lines(section)]
    template = Template((ROOT / "config" / "draft.yaml.j2").read_text(encoding="utf-8"))
    text = template.render(data="\n".join(lines), series=len(source.names), short=rows < _FEW_ROWS)
    return text + "\n", remarks


def _keys(assignments: Sequence[str]) -> dict[str, Any]:
    keys = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not (equals and text):
            raise InputError(f"--set takes KEY=VALUE, such as sheet=Prices, not {assignment!r}.")
        if key not in _KEYS:
            raise InputError(f"--set: unknown key {key!r}. {suggestion(key, _KEYS)}")
        # Only brackets need YAML, which would stumble on a comma or a date's format.
        keys[key] = parse_yaml(text, f"--set {key}")[0] if text[0] in "[{" else typed(text)
    return keys


def _surveys(files: Sequence[Path], keys: Mapping[str, Any]) -> list[Survey]:
    """A survey of each file, with no two series named alike."""
    wanted = None
    if "columns" in keys:
        wanted = DataSource(path="any", columns=keys["columns"]).selections()[0][1]
    surveys = [survey(file, keys, wanted) for file in files]
    held = [column for one in surveys for column in one.columns.values()]
    lacking = [column for column in (wanted or {}).values() if column not in held]
    if lacking or not all(one.columns for one in surveys):
        # The reader has the words for a column that is missing, and for a file that is idle.
        layout = {key: keys[key] for key in keys if key in Layout.model_fields}
        ingest(DataSource(path=list(map(str, files)), columns=wanted, **layout))
    taken: set[str] = set()
    for one in surveys:
        columns, one.columns = one.columns, {}
        for name, column in columns.items():
            if held.count(column) > 1 and name == column and len(columns) == 1:
                name = series_name(one.file.name.split(".")[0])
            name = _unused(name, taken)
            taken.add(name)
            one.columns[name] = column
    return surveys


def _unused(name: str, taken: Container[str]) -> str:
    found, count = name, 1
    while found in taken:
        count += 1
        found = f"{name}_{count}"
    return found


def _section(surveys: list[Survey], keys: dict[str, Any], paths: list[str]) -> dict[str, Any]:
    entries: list[dict[str, Any]] = []
    for one, path in zip(surveys, paths, strict=True):
        renamed = any(name != column for name, column in one.columns.items())
        columns = one.columns if renamed else list(one.columns)
        entries.append({"path": path, "columns": columns, **one.layout})
    if len(entries) > 1:
        return {"files": entries, **keys}
    return entries[0] | {key: value for key, value in keys.items() if key not in entries[0]}


def _try_out(source: DataSource) -> tuple[list[str], int]:
    """What a run would say of these data, and how many rows it would have."""
    try:
        table, notes = ingest(source)
    except InputError as error:
        return [f"Mend this before you run: {error}"], 0
    remarks = [note["text"] for note in notes if note["kind"] != "decision"]
    if len(table) < FEWEST_ROWS:
        remarks.append(f"The model needs {FEWEST_ROWS} rows, and the data give {len(table)}.")
    return remarks, len(table)


def _comment(text: str) -> list[str]:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    lines = textwrap.wrap(printable, 90, subsequent_indent="  ", break_on_hyphens=False)
    return [f"{_INDENT}# {line}" for line in lines]


def _lines(section: Mapping[str, Any]) -> list[str]:
    lines = []
    for key, value in section.items():
        if key == "files":
            lines += ["files:  # joined on date", *(f"  - {_flow(entry)}" for entry in value)]
        else:
            lines.append(f"{key}: {_flow(value)}")
    return lines


def _flow(value: Any) -> str:
    """`value` as one line of YAML."""
    text = yaml.safe_dump(
        [value], default_flow_style=True, sort_keys=False, allow_unicode=True, width=float("inf")
    ).strip()
    return text[1:-1] if text.isprintable() else json.dumps(value, default=str)
