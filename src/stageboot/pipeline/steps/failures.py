"""Failed jobs leave their message here, for the main process to print last, and once."""

import hashlib
import shutil
import sys
from contextlib import suppress
from pathlib import Path

EXPLAINED = 3
"""The exit status of a job that has left its message. A crash of Python gives 1."""

_FOLDER = Path(".snakemake", "stageboot-failures")


def forget_failures() -> None:
    shutil.rmtree(_FOLDER, ignore_errors=True)


def read_failures() -> list[str]:
    """Each starts with the name of its analysis or study, if it has one, and a colon."""
    return sorted(file.read_text(encoding="utf-8") for file in _FOLDER.glob("*"))


def leave_failure(problem: str) -> None:
    file = _FOLDER / hashlib.sha256(problem.encode()).hexdigest()[:16]
    try:
        _FOLDER.mkdir(parents=True, exist_ok=True)
        file.write_text(problem, encoding="utf-8")
    except OSError:
        print(problem, file=sys.stderr)
        with suppress(OSError):
            file.unlink()
