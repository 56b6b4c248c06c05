"""Read a config file as Snakemake will, and say on which line it is faulty.

Snakemake takes UTF-8 alone and opens the file itself, on every node of a cluster. So other
encodings are refused here, not converted.
"""

import codecs
import json
import re
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from stageboot.data.notes import some
from stageboot.errors import InputError
from stageboot.pipeline.config.size import MOST_BYTES, require_small, too_deep

_ODD = "[\u00a0\u1680\u2000-\u200b\u202f\u205f\u2060\u3000\ufeff]"
# Within a name such a space may be meant. Here it stands where YAML needs a plain one.
_MISPLACED = re.compile(rf"^-?{_ODD}|:{_ODD}|{_ODD}#|{_ODD}$", re.MULTILINE)
_QUOTED_OR_COMMENT = re.compile(r""""[^"\n]*"|'[^'\n]*'|(?<!\S)#.*""")
_ODD_SPACE = "a non-breaking or invisible space"
_SAVE = (
    "Save it as UTF-8: in Notepad, File > Save As > Encoding; in PowerShell, "
    "Set-Content -Encoding utf8."
)


class ConfigFile(NamedTuple):
    values: dict[Any, Any]
    repeats: list[str]
    """A message for each repeated key. YAML keeps the last, which would drop an analysis."""


def read_config(file: Path) -> ConfigFile:
    text = _text(file)
    try:
        found = parse_yaml(text, str(file))
    except InputError as error:
        try:
            found = json.loads(text), []  # It may hold tabs, unlike YAML.
        except (ValueError, RecursionError):
            raise error from None
        require_small(found[0], str(file))
    if not isinstance(found[0], dict):
        raise InputError(f"{file} should hold keys, such as `analyses:`, each on its own line.")
    return ConfigFile(*found)


def parse_yaml(text: str, subject: str) -> tuple[Any, list[str]]:
    """The value of `text`, and a message for each repeated key."""
    try:
        loader = yaml.FullLoader(text)
        root = loader.get_single_node()
        if root is None:
            return None, []
        nodes = list(dict.fromkeys(require_small(root, subject, _children)))
        repeats = [message for node in nodes for message in _repeats(node, subject)]
        scalars = [node for node in nodes if isinstance(node, yaml.ScalarNode)]
        _refuse_odd_spaces(scalars, text, subject)
        _refuse_impossible(scalars, loader, subject)
        return loader.construct_document(root), repeats
    except RecursionError:
        raise too_deep(subject) from None
    except InputError:
        raise
    except Exception as error:  # For a bad escape or tag, PyYAML raises whatever comes.
        raise InputError(_syntax_problem(error, text, subject)) from None


def _text(file: Path) -> str:
    try:
        with file.open("rb") as opened:
            raw = opened.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}.") from None
    if len(raw) > MOST_BYTES:
        raise InputError(f"{file} has more than a config's limit of {MOST_BYTES:,} bytes.")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\0" in raw[:4]:
        raise InputError(f'{file} is saved as UTF-16, which some editors call "Unicode". {_SAVE}')
    raw = raw.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    try:
        return raw.decode()
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{file} has a character on line {line} that is saved in another encoding. {_SAVE}"
        ) from None


def _children(node: yaml.Node) -> list[yaml.Node]:
    if isinstance(node, yaml.MappingNode):
        return [part for pair in node.value for part in pair]
    return node.value if isinstance(node, yaml.SequenceNode) else []


def _line(text: str, index: int) -> int:
    return text.count("\n", 0, index) + 1


def _repeats(node: yaml.Node, subject: str) -> list[str]:
    found = []
    lines: dict[str, int] = {}
    for key, _ in node.value if isinstance(node, yaml.MappingNode) else ():
        line = key.start_mark.line + 1
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(f"{subject} has brackets in place of a key on line {line}.")
        if key.value in lines:
            found.append(
                f"{subject} has the key {key.value!r} twice, on lines {lines[key.value]} and "
                f"{line}. Rename or remove one."
            )
        lines[key.value] = line
    return found


def _blanks_problem(subject: str, found: dict[str, list[int]]) -> str:
    places = [
        f"{blank} on line{'s' * (len(lines) > 1)} {some(lines, 20)}"
        for blank, lines in found.items()
        if lines
    ]
    return f"{subject} has {', and '.join(places)}. YAML needs plain spaces." if places else ""


def _refuse_odd_spaces(scalars: list[yaml.ScalarNode], text: str, subject: str) -> None:
    """YAML takes them for letters, so a line that is indented with them silently moves."""
    lines = set()
    for node in scalars:
        written = text[node.start_mark.index : node.end_mark.index]
        for match in _MISPLACED.finditer(written) if node.style is None else ():
            lines.add(node.start_mark.line + _line(written, match.start()))
    if lines:
        raise InputError(_blanks_problem(subject, {_ODD_SPACE: sorted(lines)}))


def _refuse_impossible(
    scalars: list[yaml.ScalarNode], loader: yaml.FullLoader, subject: str
) -> None:
    """Such as 30 February, for which PyYAML names no line."""
    for node in scalars:
        if node.tag.endswith((":timestamp", ":int", ":float")):
            try:
                str(loader.construct_object(node))
            except ValueError:
                kind = "date" if node.tag.endswith("timestamp") else "number"
                raise InputError(
                    f"{subject} has {node.value[:40]!r} on line {node.start_mark.line + 1}, which "
                    f"is no possible {kind}. Correct it or, if it is a name, put it in quotes."
                ) from None


def _syntax_problem(error: Exception, text: str, subject: str) -> str:
    lines = _QUOTED_OR_COMMENT.sub("", text).split("\n")
    blanks = {
        blank: [number for number, line in enumerate(lines, 1) if re.search(pattern, line)]
        for blank, pattern in {"a tab": "\t", _ODD_SPACE: _ODD}.items()
    }
    if problem := _blanks_problem(subject, blanks):
        return problem
    if isinstance(error, yaml.reader.ReaderError):
        line = _line(text, error.position)
        return f"{subject} has a control character on line {line}. Remove it."
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        return f"{subject} is not valid YAML: {error}."
    line, start = error.problem_mark.line + 1, error.context_mark
    since = f", in what starts on line {start.line + 1}" if start and start.line + 1 < line else ""
    return (
        f"{subject} is not valid YAML on line {line}{since}: {error.problem}. Check the "
        "indentation and the brackets. Put text that holds a colon, or starts with a sign such as "
        "% or `, in single quotes."
    )
