"""Write a file whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from glob import escape
from pathlib import Path

from stageboot.errors import StagebootError


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """A path to write to, with the same suffix, that becomes `path` if the block succeeds."""
    partial = path.with_name(f".partial-{secrets.token_hex(4)}-{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise StagebootError(
            f"cannot write {path}: {reason}. Finished files are kept, so put that right and run "
            "again."
        ) from None
    finally:
        # This also sweeps up after an earlier attempt that was killed.
        for leftover in path.parent.glob(f".partial-{'?' * 8}-{escape(path.name)}"):
            leftover.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8")
