"""Result files: written whole or not at all, each Parquet file with a record of its origin."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from stageboot import __version__
from stageboot.errors import InputError
from stageboot.files import atomic
from stageboot.lazy import pa, pd, pq

FORMAT_VERSION = 1

Record = dict[str, Any]
"""format_version, package_version, settings, seed and input_hash, and what a step adds."""

_KEY = b"stageboot"


def write_table(
    path: Path,
    table: "pd.DataFrame",
    *,
    settings: Mapping[str, Any],
    seed: int | None,
    input_hash: str,
    **more: Any,
) -> None:
    """Store the columns of `table`, not its index. `more` joins the record, as JSON."""
    versions = {"format_version": FORMAT_VERSION, "package_version": __version__}
    record = {**versions, "settings": settings, "seed": seed, "input_hash": input_hash, **more}
    stored = pa.Table.from_pandas(table, preserve_index=False, nthreads=1)
    stored = stored.replace_schema_metadata({_KEY: as_json(record)})
    text = [field.name for field in stored.schema if not pa.types.is_primitive(field.type)]
    with atomic(path) as partial, partial.open("wb") as file:
        pq.write_table(stored, file, use_dictionary=text, write_page_checksum=True)


def read_table(path: Path) -> "tuple[pd.DataFrame, Record]":
    with _opened(path) as (file, record):
        return file.read(use_threads=False).to_pandas(use_threads=False), record


def read_record(path: Path) -> Record:
    with _opened(path) as (_, record):
        return record


def content_hash(paths: Iterable[str | Path]) -> str:
    """One hash of the files' bytes, in the order given."""
    digest = hashlib.sha256()
    for path in paths:
        try:
            with Path(path).expanduser().open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}.") from None
    return digest.hexdigest()


def as_json(value: Any) -> str:
    """The same text for equal values, whatever the order of their keys."""
    return json.dumps(value, sort_keys=True, separators=(",", ":"), default=lambda v: v.tolist())


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, Record]]:
    if not path.is_file():
        raise InputError(f"{path} is missing. Run the workflow to make it.")
    try:
        with path.open("rb") as raw, pq.ParquetFile(raw, page_checksum_verification=True) as file:
            yield file, _checked(path, file.metadata.metadata or {})
    except PermissionError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, json.JSONDecodeError, UnicodeDecodeError):
        raise InputError(f"{path} is truncated or damaged. Delete it and run again.") from None


def _checked(path: Path, metadata: Mapping[bytes, bytes]) -> Record:
    if _KEY not in metadata:
        raise InputError(f"{path} was not written by stageboot. Delete it and run again.")
    record = json.loads(metadata[_KEY])
    if record["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {record['format_version']}, written by stageboot "
            f"{record['package_version']}, but this is stageboot {__version__}, which reads "
            f"formats up to {FORMAT_VERSION}. Upgrade stageboot."
        )
    return record
