"""From text in any encoding to UTF-8."""

import codecs
import re

from stageboot.data.notes import Notes
from stageboot.data.values.cells import folded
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
EVERYDAY_CHARACTERS = {
    "cp949": (rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]", 1.0),
    "gb18030": (rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]", 0.9),
    "cp932": (rb"[\x81-\x83\x88-\x98].", 0.9),
    "euc_jp": (rb"[\xa1-\xa5\xb0-\xcf].", 0.9),
    "cp950": (rb"[\xa1-\xc6].", 0.9),
}
"""Where each East Asian code page keeps its common characters, and their least share of a text.
All Korean passes for Chinese, but little Chinese for Korean, so Korean is tried first."""
HEADINGS = (
    "日期",
    "时间",
    "時間",
    "收盘",
    "收盤",
    "日付",
    "年月",
    "終値",
    "날짜",
    "일자",
    "종가",
    "дата",
)
HEAD_SIZE = 500_000
FEWEST_LETTERS = 6


def as_utf8(
    data: bytes, origin: str, encoding: str | None, wanted: list[str], notes: Notes
) -> bytes:
    if encoding is None:
        encoding = _find_encoding(data, wanted)
        if encoding != "utf-8":
            notes.decision(f"{origin}: the text is read as {encoding} (`encoding`).")
        if encoding in CODE_PAGES[1:] and (letters := _too_few_letters(data, encoding, wanted)):
            notes.warning(
                f"{origin} has too little text to tell its encoding. If {letters!r} is garbled, "
                "set `encoding`."
            )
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
        best = [page for page in best if any(word in texts[page] for word in HEADINGS)] or best
        best = [*_likeliest(sample, best), *best]
    return next((page for page in best if _decodes(data, page)), "latin-1")


def _too_few_letters(data: bytes, page: str, wanted: list[str]) -> str:
    """The letters, if so few could be another language's, and no known word is among them."""
    text = folded(data[:HEAD_SIZE].decode(page, "ignore"))
    if any(folded(word) in text for word in (*HEADINGS, *wanted) if not word.isascii()):
        return ""
    letters = "".join(dict.fromkeys(re.findall(r"[^\0-\x7f]", text)))
    return letters if len(letters) < FEWEST_LETTERS else ""


def _likeliest(sample: bytes, pages: list[str]) -> list[str]:
    for page, (pattern, share) in EVERYDAY_CHARACTERS.items():
        if page in pages:
            letters = {letter for letter in sample.decode(page) if not letter.isascii()}
            codes = [letter.encode(page, "replace") for letter in letters]
            common = sum(bool(re.fullmatch(pattern, code)) for code in codes)
            if common >= max(share * len(letters), 4):
                return [page]
    from charset_normalizer import from_bytes

    guess = from_bytes(sample, cp_isolation=pages).best()
    return [guess.encoding] if guess else []


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True
