"""Damaged files get a table or a StagebootError. STAGEBOOT_FUZZ_SECONDS asks for a long run."""

import bz2
import faulthandler
import io
import itertools
import os
import random
import re
import time
import warnings
import zipfile

import numpy as np
import pandas as pd
from data.layouts import LAYOUTS, random_layout

from stageboot.data.reader import read_table
from stageboot.errors import DataWarning, StagebootError

QUICK_CASES = 250
HANG_SECONDS = 120
PIECES = [
    *(b"", b",", b";", b"\t", b" ", b"\n", b"\r", b'"', b"\0", b"\xff", b"-", b".", b"/", b":"),
    *(b"0", b"13", b"9999", b"0000", b"1e999", b"9" * 30, b"NA", b"inf", b"date", b"year", b"Q5"),
    *(b"1990", b"19901", b"1990.25", b"43831", b"2020-02-30", b"9999-W53", b"H31.4.24", b"24:61"),
    *(b"Jan", b"%", b"(", b"#", b"{}", b"Total", b"\n\n", b",,,,", b"x" * 5000, b"IV", b"PERMNO"),
    *(text.encode() for text in ("²", "٣", "\uff11\uff19", "\u00a0", "元", "\u2028", "İ")),
]
KEYS = {
    "header": [1, 2, 5, 999, False],
    "date": [False, "column1", "column2", ["column1", "column2"], ["year", "month"], []],
    "date_format": ["excel", "%Y", "%d/%m/%y", "%Y%z", "%", "", "days since 1960-01-01"],
    "day_first": [True, False],
    "separator": [",", " ", "tab", "whitespace", '"'],
    "decimal": [",", "."],
    "encoding": ["utf-16", "cp932", "latin-1"],
    "table": [1, 2],
    "series_column": ["column1", "column3", "Country Code"],
    "value_column": ["column1", "column2"],
    "categories": [["column1"], ["column2"], ["USA"]],
    "missing": ["keep", "error"],
    "missing_values": [[0], ["USA", 1]],
    "transform": ["log_return", "simple_return", "difference", "log"],
    "start": ["1990", "Q2 1975", "0001", "13/1/80", "9999-W52"],
    "end": ["2001Q3", "9999", "1 Jan 2000 9:30", "9999-W52"],
}


def mutated(content, pick):
    for _ in range(pick.choice([1, 1, 2, 3, 8])):
        lines, cells = content.split(b"\n"), re.split(rb"([,;\t\n])", content)
        at, line = pick.randint(0, len(content)), pick.randrange(len(lines))
        match pick.randrange(8):
            case 0:
                content = content[:at] + pick.choice(PIECES) + content[at + pick.randint(0, 4) :]
            case 1:
                content = content[:at] + pick.randbytes(1) + content[at + 1 :]
            case 2:
                content = content[: pick.choice([at, at // 10])]
            case 3:
                lines.insert(pick.randrange(len(lines)), lines[line])
                content = b"\n".join(lines)
            case 4:
                del lines[pick.choice([line, line // 10])]
                content = b"\n".join(lines)
            case 5:
                old = pick.choice(cells)[: pick.randint(1, 8)] or b"1"
                content = content.replace(old, pick.choice(PIECES)[:30])
            case _:
                cells[pick.randrange(len(cells)) // pick.choice([1, 10])] = pick.choice(PIECES)
                content = b"".join(cells)
    return content


def damaged_workbook(table, pick):
    """Damage inside the archive, where no checksum hides it from the parser."""
    whole, broken = io.BytesIO(), io.BytesIO()
    table.to_excel(whole)
    with zipfile.ZipFile(whole) as source, zipfile.ZipFile(broken, "w") as copy:
        for name in source.namelist():
            part = source.read(name)
            copy.writestr(name, mutated(part, pick) if name.endswith("sheet1.xml") else part)
    return broken.getvalue()


def damaged_file(pick, shipped):
    text, keys, table = random_layout(pick.choice(LAYOUTS), pick.randrange(1000))
    keys.pop("files", None)
    match pick.randrange(20):
        case 0:
            return damaged_workbook(table, pick), list(table), {}
        case 1:
            return mutated(table.to_parquet(compression=None), pick), list(table), {}
        case 2:
            stata = io.BytesIO()
            stamp = pd.Timestamp("2020-01-01")
            table.to_stata(stata, version=pick.choice([114, 118]), time_stamp=stamp)
            return mutated(stata.getvalue(), pick), list(table), {}
        case 3:
            return mutated(bz2.compress(text.encode()), pick), list(table), keys
        case 4 | 5 | 6:
            head = pick.choice(sorted(shipped.glob("*.csv"))).read_bytes()[:1500]
            return mutated(head, pick), ["column2"], {}
    return mutated(text.encode(), pick), list(table)[: pick.randint(1, 3)], keys


def check(seed, write, shipped):
    pick = random.Random(seed)
    content, columns, keys = damaged_file(pick, shipped)
    keys |= {key: pick.choice(KEYS[key]) for key in pick.sample(list(KEYS), pick.randint(0, 2))}
    try:
        with warnings.catch_warnings(action="error"):
            warnings.simplefilter("ignore", DataWarning)
            table = read_table(write(content), pick.choice([columns, columns, None]), **keys)
    except StagebootError:
        return
    numbers = table.select_dtypes("number").to_numpy(float)
    assert len(table) and table.index.is_monotonic_increasing and table.index.is_unique
    assert not np.isinf(numbers).any()
    assert keys.get("missing") == "keep" or not table.isna().any(axis=None)


def test_damaged_files(write, shipped):
    end = time.monotonic() + float(os.environ.get("STAGEBOOT_FUZZ_SECONDS", 0))
    for seed in itertools.count():
        if seed >= QUICK_CASES and time.monotonic() > end:
            break
        # A hang may be in compiled code, where only this can interrupt it.
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True, file=2)
        try:
            check(seed, write, shipped)
        except BaseException as error:
            error.add_note(f"The seed is {seed}.")
            raise
        finally:
            faulthandler.cancel_dump_traceback_later()
    print(f"{seed:,} files")
