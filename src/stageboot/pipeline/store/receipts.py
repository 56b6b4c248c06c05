"""What made each output, kept beside it, so that a copied folder can still tell what is stale.

A receipt stands outside its file because pages and figures need one too, and because a table's
bytes must not depend on how the work was cut.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from stageboot.files import write_text
from stageboot.pipeline.store.parquet import as_json, content_hash

FOLDER = ".receipts"


class Receipt(NamedTuple):
    """Files are named from the output's folder, each with the hash of its bytes."""

    recipe: str
    """The hash of the job's own step, settings and source."""
    lineage: str
    """The hash of its recipe and of every recipe and data file before it."""
    read: dict[str, str]
    wrote: dict[str, str]


def recipe_of(step: str, settings: str, code: str, wildcards: Mapping[str, str]) -> str:
    return _hash([step, settings, code, dict(wildcards)])


def lineage_of(recipe: str, inputs: Iterable[str]) -> str:
    """From the `origin` of each input."""
    return _hash([recipe, sorted(inputs)])


def origin(path: Path) -> str:
    """The lineage of a file that a step made, and the hash of any other."""
    receipt = receipt_of(path)
    if receipt and not altered(path, receipt):
        return receipt.lineage
    return _hash(sorted(hashes([path]).values()))


def hashes(paths: Iterable[Path]) -> dict[Path, str]:
    """The hash of each file, and of the visible files in each folder."""
    files = (one for path in paths for one in (path.rglob("[!.]*") if path.is_dir() else [path]))
    return {file: found for file in files if (found := _file_hash(file))}


def write_receipt(
    output: Path, recipe: str, lineage: str, read: Mapping[Path, str], beside: Sequence[Path]
) -> None:
    """`beside` holds what the job wrote without declaring it."""
    named = (
        {os.path.relpath(file, output.parent): found for file, found in files.items()}
        for files in (read, hashes([output, *beside]))
    )
    write_text(_place(output), as_json(Receipt(recipe, lineage, *named)._asdict()))


def receipt_of(output: Path) -> Receipt | None:
    """None if it is missing or damaged: then nothing vouches for the output."""
    try:
        return Receipt(**json.loads(_place(output).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def altered(output: Path, receipt: Receipt) -> list[Path]:
    """The files that are no longer as the job wrote them."""
    files = {_from(output, name): found for name, found in receipt.wrote.items()}
    return [file for file, found in files.items() if _file_hash(file) != found]


def replaced_inputs(output: Path, receipt: Receipt, among: Iterable[Path]) -> list[Path]:
    """Those of `among` that the job read and that now differ. A deleted one does not."""
    then = {file: receipt.read.get(os.path.relpath(file, output.parent)) for file in among}
    return [file for file, old in then.items() if old and _file_hash(file) not in (old, None)]


def _place(output: Path) -> Path:
    return output.parent / FOLDER / f"{output.name}.json"


def _from(output: Path, name: str) -> Path:
    return Path(os.path.normpath(output.parent / name))


def _hash(value: object) -> str:
    return hashlib.sha256(as_json(value).encode()).hexdigest()


def _file_hash(file: Path) -> str | None:
    if not file.is_file():
        return None
    status = file.stat()
    return _remembered(file.absolute(), status.st_ino, status.st_size, status.st_ctime_ns)


@cache
def _remembered(file: Path, *version: int) -> str:
    """Thousands of shards read the same two files."""
    return content_hash([file])
