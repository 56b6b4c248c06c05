import bz2
import datetime
import gzip
import io
import lzma
import zipfile

import openpyxl
import pandas as pd
import pytest

from stageboot.data import limits
from stageboot.errors import InputError

TEXT = b"date,x\n2020-01-02,1.234\n2020-01-03,2.345\n"
EXPECTED = {pd.Timestamp("2020-01-02"): 1.234, pd.Timestamp("2020-01-03"): 2.345}
FRAME = pd.DataFrame({"x": EXPECTED})
ROWS = [["date", "x"], [datetime.date(2020, 1, 2), 1.234], [datetime.datetime(2020, 1, 3), 2.345]]


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(far_cell=None, **sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        if far_cell:
            sheet[far_cell] = 1
    book.save(buffer)
    return buffer.getvalue()


def stata(frame, **options):
    buffer = io.BytesIO()
    frame.to_stata(buffer, **options)
    return buffer.getvalue()


FILES = {
    "gzip": lambda: gzip.compress(TEXT),
    "bzip2": lambda: bz2.compress(TEXT),
    "bzip2 at its fastest": lambda: bz2.compress(TEXT, 1),
    "zip with metadata": lambda: zipped({"API_x.csv": TEXT, "Metadata_Country_x.csv": "a,b"}),
    "xz": lambda: lzma.compress(TEXT),
    "zip": lambda: zipped({"d/a.csv": TEXT, "__MACOSX/._a.csv": "", "README.txt": "Hello"}),
    "xlsx": lambda: workbook(About=[["Version", 2]], Data=[["Title"], [], *ROWS, [], ["Note"]]),
    "xlsx in zip": lambda: zipped({"a.xlsx": workbook(Data=ROWS)}),
    "xlsx with text": lambda: workbook(Data=[*ROWS[:2], ["3 Jan 2020", "2,3450"]]),
    "parquet": FRAME.to_parquet,
    "parquet in a time zone": lambda: FRAME.tz_localize("Asia/Tokyo").to_parquet(),
    "parquet of periods": lambda: FRAME.to_period("D").to_parquet(),
    "parquet of text": lambda: FRAME.reset_index().astype(str).to_parquet(),
    "parquet of singles": lambda: FRAME.astype("float32").assign(y=[[1], [2]]).to_parquet(),
    "stata 114": lambda: stata(FRAME, convert_dates={"index": "td"}),
    "stata 118": lambda: stata(FRAME, version=118),
}


@pytest.mark.parametrize("name", FILES)
def test_formats_are_known_by_content(read, name):
    assert read(FILES[name]())[0]["x"].to_dict() == EXPECTED


@pytest.mark.parametrize("name", ["gzip", "zip", "xlsx", "parquet", "stata 118"])
def test_a_file_cut_short_gets_a_message(read, name):
    content = FILES[name]()
    with pytest.raises(InputError, match="cannot be read"):
        read(content[: len(content) // 2])


def test_several_members_or_sheets_must_be_chosen_from(read):
    archive = zipped({"a.csv": b"date,x\n2020-01-02,9\n", "b.csv": TEXT})
    book = workbook(A=[ROWS[0], ["2020-01-02", 9]], B=ROWS)
    for content, key, value in [(archive, "member", "b.csv"), (book, "sheet", "b")]:
        with pytest.raises(InputError, match=f"Name one with `{key}`"):
            read(content)
        with pytest.raises(InputError, match=r"no (file|sheet) 'zzz'"):
            read(content, **{key: "zzz"})
        assert read(content, **{key: value})[0]["x"].to_dict() == EXPECTED


def test_an_error_names_the_row_of_the_sheet(read):
    with pytest.raises(InputError, match="row 5 of sheet 'Data'"):
        read(workbook(Data=[[], *ROWS, ["2020-01-06", -1]]), transform="log")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Börse", "cp850"), ("Börse", "mac_roman"), ("Цена", "koi8_r"), ("終値", "shift_jis")],
)
def test_the_wanted_names_settle_the_code_page(read, name, encoding):
    content = TEXT.decode().replace("x", name).encode(encoding)
    assert read(content, name)[0][name].to_dict() == EXPECTED


def test_bytes_that_do_not_fit_the_encoding(read):
    with pytest.raises(InputError, match=r"line 4 of prices.csv is not valid utf-8"):
        read(TEXT + b"\xe9\n", encoding="utf-8")


def test_missing_file(write, load):
    path = write(TEXT)
    with pytest.raises(InputError, match=r"does not exist. Did you mean 'prices.csv'"):
        load(path.with_name("price.csv"), "x")
    with pytest.raises(InputError, match="is a folder"):
        load(path.parent, "x")


BIG = b"x\n" + b"1\n" * 50_000
BIG_FRAME = pd.DataFrame({"x": [1.0] * 300, "y": 2.0, "z": 3.0})


@pytest.mark.parametrize(
    ("unit", "limit", "make"),
    [
        ("bytes", 50_000, lambda: BIG),
        ("bytes", 50_000, lambda: gzip.compress(BIG)),
        ("bytes", 50_000, lambda: lzma.compress(BIG)),
        ("bytes", 50_000, lambda: zipped({"a.csv": BIG})),
        ("bytes", 50_000, lambda: workbook(Data=[[f"{i}" + "a" * 30_000] for i in range(3)])),
        ("bytes", 50_000, lambda: pd.DataFrame({"x": ["a" * 99_999]}).to_parquet()),
        *(
            (unit, limit, make)
            for unit, limit in [("rows", 299), ("columns", 2), ("cells", 899)]
            for make in [
                lambda: BIG_FRAME.to_csv(),
                lambda: BIG_FRAME.to_parquet(),
                lambda: stata(BIG_FRAME),
                lambda: workbook(Data=BIG_FRAME.to_numpy().tolist()),
            ]
        ),
    ],
)
def test_limits(read, monkeypatch, unit, limit, make):
    monkeypatch.setitem(limits.LIMITS, unit, limit)
    with pytest.raises(InputError, match=f"limit of {limit:,} {unit}"):
        read(make())


def test_a_far_off_cell_is_refused_before_the_sheet_is_loaded(read):
    with pytest.raises(InputError, match="farthest cell"):
        read(workbook(far_cell="XFD1048576", Data=ROWS))
