"""Where our own files lie, and the digests by which caches and results notice edited source."""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent

ROOT = PACKAGE / "bundle" if (PACKAGE / "bundle").is_dir() else PACKAGE.parents[1]
"""The folder with the Snakefile: inside an installed package, or else the top of the checkout."""

_IMPORT = re.compile(r"^\s*from (stageboot[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_BY_NAME = re.compile(r'"(stageboot\.[\w.]+):\w+"')


def source_files(modules: Iterable[str], skip: tuple[str, ...] = ()) -> list[Path]:
    """The files of `modules` and of every stageboot module that they import, at any depth.

    It reads the text and imports nothing. Imports inside functions count, as does a registry's
    "stageboot.MODULE:NAME". Modules whose names start with one of `skip` are not entered.
    """
    found: set[Path] = set()
    pending = [_file_of(module) for module in modules]
    while pending:
        file = pending.pop()
        name = ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts)
        if file not in found and not name.startswith(skip):
            found.add(file)
            pending += _imported_by(file)
    return sorted(found)


def source_digest(modules: Iterable[str], skip: tuple[str, ...] = ()) -> str:
    """A hash of the `source_files` that does not depend on where the package lies."""
    digest = hashlib.sha256()
    for file in source_files(modules, skip):
        digest.update(file.relative_to(PACKAGE).as_posix().encode())
        digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


def _file_of(module: str) -> Path:
    return PACKAGE.joinpath(*module.split(".")[1:]).with_suffix(".py")


@cache
def _imported_by(file: Path) -> list[Path]:
    modules = _BY_NAME.findall(text := file.read_text(encoding="utf-8"))
    for parent, names in _IMPORT.findall(text):
        modules += [parent, *(f"{parent}.{name}" for name in re.findall(r"\w+", names))]
    return [file for file in map(_file_of, modules) if file.is_file()]
