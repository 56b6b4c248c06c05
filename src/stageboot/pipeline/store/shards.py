"""Join shards, and refuse any that does not belong."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stageboot.errors import InputError
from stageboot.pipeline.store.parquet import Record, as_json, read_table

_REMEDY = "Delete it and run again."


def join_shards(
    paths: Sequence[Path], counter: str, count: int, expected: Mapping[str, Any]
) -> tuple[pd.DataFrame, Record]:
    """The rows of files called START-STOP.parquet, and the record of the first.

    Their column `counter` must run through 0..count-1, and each record must hold `expected`.
    """
    tables, records, reached = [], [], 0
    wanted = json.loads(as_json(expected))
    for path in sorted(paths, key=_range):
        start, stop = _range(path)
        if start > reached:
            raise InputError(f"{path.with_name(f'{reached}-{start}.parquet')} is missing.")
        if start < reached:
            raise InputError(f"{path} repeats {counter} {start} of another shard. {_REMEDY}")
        table, record = read_table(path)
        for key in [key for key in wanted if record.get(key) != wanted[key]][:1]:
            what = "input" if key == "input_hash" else key
            raise InputError(f"{path} is from another run: it differs in its {what}. {_REMEDY}")
        held = table[counter].unique() if counter in table else []
        if not np.array_equal(held, np.arange(start, stop)):
            found = f"{held[0]} to {held[-1]}" if len(held) else "none"
            raise InputError(
                f"{path} should hold each {counter} from {start} to {stop - 1}, but holds "
                f"{found}: it is cut short, or a copy of another shard. {_REMEDY}"
            )
        tables.append(table)
        records.append(record)
        reached = stop
    if reached != count:
        raise InputError(f"the shards end at {counter} {reached}, where {count} are needed.")
    return pd.concat(tables, ignore_index=True), records[0]


def _range(path: Path) -> tuple[int, int]:
    start, stop = path.stem.split("-")
    return int(start), int(stop)
