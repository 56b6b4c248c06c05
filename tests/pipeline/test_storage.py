import errno

import numpy as np
import pandas as pd
import pytest

from stageboot.errors import InputError, StagebootError
from stageboot.files import atomic
from stageboot.pipeline.store import parquet

TABLE = pd.DataFrame({"name": ["é", "b"] * 500, "value": np.arange(1000) / 7})


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "table.parquet"
    parquet.write_table(path, TABLE, settings={"a": 1}, seed=3, input_hash="f", more=np.int64(4))
    return path


def test_a_table_and_its_record_come_back(file):
    table, record = parquet.read_table(file)
    assert table.equals(TABLE)
    assert (record["settings"], record["seed"], record["more"]) == ({"a": 1}, 3, 4)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(file):
    before = file.read_bytes()
    full = pytest.raises(StagebootError, match=r"cannot write .*table.parquet: No space left")
    with full, atomic(file) as partial:
        partial.write_text("half")
        raise OSError(errno.ENOSPC, "full")
    assert file.read_bytes() == before
    assert list(file.parent.iterdir()) == [file]


def test_a_newer_format_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(parquet, "FORMAT_VERSION", parquet.FORMAT_VERSION + 1)
        parquet.write_table(tmp_path / "new.parquet", TABLE, settings={}, seed=0, input_hash="")
    with pytest.raises(InputError, match=r"new.parquet has format \d.*Upgrade stageboot"):
        parquet.read_table(tmp_path / "new.parquet")


def test_one_changed_byte_is_noticed(file):
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 1
    file.write_bytes(content)
    with pytest.raises(InputError, match="truncated or damaged"):
        parquet.read_table(file)


def test_another_programs_file_is_refused(file):
    TABLE.to_parquet(file)
    with pytest.raises(InputError, match="not written by stageboot"):
        parquet.read_table(file)
