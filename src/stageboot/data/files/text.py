"""Delimited text: from bytes to a grid of cells, finding the encoding and the separator."""

import codecs
import re
from collections import Counter
from itertools import compress

import pyarrow as pa

from stageboot.data.files.grid import Grid
from stageboot.data.files.splitting import split_line, split_text
from stageboot.data.notes import Notes
from stageboot.data.source import Layout
from stageboot.data.values.cells import Kind, classify, folded, trimmed
from stageboot.errors import InputError

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "gb18030", "cp949", "cp950", "euc_jp", "koi8_r", "iso8859_2", "iso8859_15"),
    *("mac_roman", "cp850", "cp866"),
)
ONE_COLUMN = "\x1f"
"""A separator that no file uses."""
SEPARATORS = ("\t", ";", "|", ",", ONE_COLUMN, "whitespace")
"""In order of preference, when several fit equally well."""
HEAD_SIZE = 500_000
SAMPLE_CHARACTERS = 4000


def read_text(data: bytes, origin: str, layout: Layout, wanted: list[str], notes: Notes) -> Grid:
    """The cells of a text file. `wanted` names help to tell code pages apart."""
    data = _as_utf8(data, origin, layout.encoding, wanted, notes).rstrip(b"\x1a\0")
    if b"\0" in data[:HEAD_SIZE].partition(b"\n")[0]:
        raise InputError(
            f"{origin} is not CSV, Excel, Parquet or Stata. If it is text, set `encoding`."
        )
    if re.match(rb'\s*(<[!?]|<html|<table|\[?\s*\{\s*"|%PDF)', data[:1000], re.IGNORECASE):
        raise InputError(f"{origin} is HTML, XML, JSON or PDF, not a table. Save it as CSV.")
    data = data.removeprefix(codecs.BOM_UTF8)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    separator = "\t" if layout.separator == "tab" else layout.separator
    if separator is None:
        separator = _find_separator(data[:HEAD_SIZE].decode(errors="ignore"), origin)
        if separator not in (",", ONE_COLUMN):
            name = {"\t": "tabs", "whitespace": "blanks"}.get(separator, repr(separator))
            notes.decision(f"{origin}: cells are separated by {name} (`separator`).")
    return split_text(data, separator, origin)


def _as_utf8(
    data: bytes, origin: str, encoding: str | None, wanted: list[str], notes: Notes
) -> bytes:
    if encoding is None:
        encoding = _find_encoding(data, wanted)
        if encoding != "utf-8":
            notes.decision(f"{origin}: the text is read as {encoding} (`encoding`).")
    try:
        return data if encoding == "utf-8" and data.isascii() else data.decode(encoding).encode()
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"line {line} of {origin} is not valid {encoding}. Set `encoding`, or save the file "
            "as UTF-8."
        ) from None


def _find_encoding(data: bytes, wanted: list[str]) -> str:
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2000:2], data[1:2000:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return encoding
    if data.isascii() or data.startswith(codecs.BOM_UTF8) or _decodes(data, "utf-8"):
        return "utf-8"
    # Stray bytes in text that is otherwise UTF-8 are reported, lest every name be garbled.
    head = data[:HEAD_SIZE].decode(errors="replace")
    if len(re.findall(r"[^\0-\x7f]", head)) > 10 * head.count("\ufffd") > 0:
        return "utf-8"
    return _find_code_page(data, wanted)


def _find_code_page(data: bytes, wanted: list[str]) -> str:
    """Digits are the same in every code page, so a wrong guess can only garble a name."""
    lines = data[:HEAD_SIZE].splitlines()
    sample = b"\n".join([line for line in lines if not line.isascii()][:100])
    pages = [page for page in CODE_PAGES if _decodes(sample, page)]
    names = [folded(name) for name in wanted if not name.isascii()]
    texts = {page: folded(sample.decode(page)) for page in pages}
    found = {page: sum(name in text for name in names) for page, text in texts.items()}
    best = [page for page in pages if found[page] == max(found.values())]
    # Western text has its accented letters one or two at a time.
    if len(best) > 1 and re.search(rb"[\x80-\xff]{3}", sample):
        from charset_normalizer import from_bytes

        guess = from_bytes(sample, cp_isolation=best).best()
        best = [guess.encoding, *best] if guess else best
    return next((page for page in best if _decodes(data, page)), "latin-1")


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True


def _find_separator(head: str, origin: str) -> str:
    """The separator that leaves the most digits in well-formed numbers and dates."""
    lines = [line[:SAMPLE_CHARACTERS] for line in head.split("\n") if line.strip()]
    if not lines:
        return ONE_COLUMN
    step = max(len(lines) // 60, sum(map(len, lines)) // (10 * SAMPLE_CHARACTERS), 1)
    sample = lines[::-step]
    scores = _digits_in_values(sample)
    # Blanks are everywhere, and the year in a title must not tip the balance.
    best = max(scores, key=lambda mark: scores[mark] * (0.8 if mark == "whitespace" else 1))
    if best in (",", ONE_COLUMN) and scores[ONE_COLUMN]:
        # Is 1,5 one number or two? The header tells.
        first = next((i for i, line in enumerate(lines) if re.match(r"\W*\d[\W\d]*$", line)), 0)
        heading = lines[max(first - 1, 0)]
        if scores["whitespace"] >= scores[best] and len(heading.split()) > 1:
            raise InputError(
                f"in {origin}, a blank could separate columns or thousands. Set `separator` to "
                "'whitespace', or to ';' if there is one column."
            )
        if first and scores[ONE_COLUMN] >= scores[","]:
            return "," if len(split_line(heading, ",")) > 1 and scores[","] else ONE_COLUMN
    return best if scores[best] else max(",;\t|", key=head.count)


def _digits_in_values(lines: list[str]) -> dict[str, int]:
    """For each separator, counted among rows of one width, so that titles have no say."""
    rows = [(separator, split_line(line, separator)) for separator in SEPARATORS for line in lines]
    rows = [(separator, row) for separator, row in rows if len(row) > 1 or separator == ONE_COLUMN]
    # Words in one cell are no columns, when other separators stand on the line.
    rows = [
        (s, row)
        for s, row in rows
        if s != "whitespace" or not re.search(r"[;|]|\d, ", " ".join(row))
    ]
    cells = [(separator, len(row), cell) for separator, row in rows for cell in row]
    kinds = classify(trimmed(pa.array([cell for *_, cell in cells], pa.string())))
    digits: dict[str, Counter[int]] = {separator: Counter() for separator in SEPARATORS}
    for separator, width, cell in compress(cells, kinds >= Kind.NUMBER):
        digits[separator][width] += sum(map(str.isdigit, cell))
    return {separator: max(digits[separator].values(), default=0) for separator in SEPARATORS}
