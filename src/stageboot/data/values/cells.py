"""What a cell's text looks like, judged for whole Arrow arrays at once (patterns are RE2's)."""

import re
import unicodedata
from enum import IntEnum

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stageboot.arrays import Bools, Ints
from stageboot.data.values.patterns import Shapes
from stageboot.data.values.spellings import MONTH_NUMBERS

FULL_WIDTH_LEAD = "\uff10".encode()[0]
ASCII_PADDING = "\0 \t\r\n"
PADDING = ASCII_PADDING + "\u00a0\u202f\u2009\u3000\u200b\u200e\u200f\ufeff"
MISSING_WORDS = (
    *("", ".", "..", "...", "-", "--", "---", "\u2013", "\u2014", "\u2026", ":", "?", "\\n"),
    *("na", "n/a", "n.a.", "n.a", "<na>", "nan", "-nan", "nat", "null", "none", "nil", "missing"),
    *("nd", "n.d.", "n/d", "k.a.", "#n/a", "#na", "#n/a n/a", "#nv", "#n/d", "#n/b", "#null!"),
    *("#div/0!", "#value!", "#num!", "#ref!", "#name?", "#wert!", "#valeur!"),
)

_CURRENCY = (
    r"(?:[A-Z]{0,2}\p{Sc}|USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|CNY|HKD|SGD|INR|KRW|BRL|MXN|ZAR|RUB"
    r"|SEK|NOK|DKK|PLN|CZK|HUF|TRY|kr\.?|Fr\.|Rs\.?|zł|Kč|Ft|円|元)"
)
_BLANK = r"[ \x{a0}\x{202f}\x{2009}]"
_SIGN = r"[-+\x{2212}\x{2013}]"
GROUPING = r"[ '\x{a0}\x{202f}\x{2009}\x{2019}]"
_DIGITS = (
    rf"(?:\d{{1,3}}(?:(?:[.,]|{GROUPING})\d{{2,3}})*(?:[.,]|{GROUPING})\d{{3}}(?:[.,]\d+)?"
    r"|\d+(?:\.\d*|,\d+)?|[.,]\d+)(?:[eE][-+]?\d+)?"
)
NUMBER = (
    rf"^(?P<before>(?:\(|{_SIGN}|{_CURRENCY}|{_BLANK})*)(?P<digits>{_DIGITS})"
    rf"(?P<after>(?:{_BLANK}?(?:[kKMBT]|bn|mn|Mio\.?|Mrd\.?))?(?:[-)%]|{_CURRENCY}|{_BLANK})*)$"
)

TIME = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?"
_WEEKDAY = r"[A-Za-zÀ-ü]{2,10}\.?"
_DAY = r"\d{1,2}(?:st|nd|rd|th|er|\.)?"
_YEAR = r"[1-9]\d{3}"
_DATE_FORMS = (
    r"\d{4}[-/. ] ?\d{1,2}[-/. ] ?\d{1,2}\.?",
    r"\d{1,2}[-/. ] ?\d{1,2}[-/. ] ?(?:\d\d|\d{4})",
    rf"{_YEAR}(?:[-/:]|[-/:. ]?[QqMmWw])\d{{1,2}}",
    rf"(?:[Qq][1-4]|[1-4][Qq])[-/ ]?(?:\d\d|{_YEAR})|\d{{1,2}}[-/]{_YEAR}",
    r"\d{4} ?[年년] ?\d{1,2} ?[月월](?: ?\d{1,2} ?[日일])?",
    r"\d{8}[T ]\d{4,6}Z?",
    r"(?:[SHR]|昭和|平成|令和)(?:\d\d?|元)[./年]\d\d?[./月]\d\d?日?",
)
_NAMED_MONTH_FORMS = (
    rf"(?:{_DAY}[-/ ]?(?:de |of )?)?MONTH[-/, ']*(?:de )?(?:\d\d|\d{{4}})",
    rf"MONTH[-/ ]?{_DAY}[-/, ]+(?:\d\d|\d{{4}})",
    r"\d{4}[-/ ]?MONTH(?:[-/ ]?\d{1,2})?",
)
_MONTH = rf"(?i:{'|'.join(MONTH_NUMBERS)})\.?"
_ANY_DATE = "|".join(_DATE_FORMS + _NAMED_MONTH_FORMS).replace("MONTH", _MONTH)
DATE = rf"^(?:{_WEEKDAY},? )?(?:{_ANY_DATE}|\d{{8}} {TIME})(?:,?[T _]+{TIME}[-+:/\w. ]{{0,25}})?$"

DATE_NAME = re.compile(
    r"(.* )?(dates?|datum|fecha|дата|日期|日付|날짜|datetime|timestamp|caldt|datadate)( .*)?"
    r"|data|time|time period|period|day|month|quarter|year|jahr|zeit|tag|yyyymm(dd)?"
    r"|yyyyq|yymm(dd)?|year ?month|sasdate|基準日|年月日?|일자"
)
IDENTIFIER = re.compile(r"(.* )?(id|code)|l?perm[nc]o|gvkey|n?cusip|cik|secid|stkcd|ticker|symbol")


class Kind(IntEnum):
    EMPTY = 0
    MISSING = 1
    TEXT = 2
    NUMBER = 3
    DATE = 4


def classify(cells: pa.Array) -> Ints:
    """The `Kind` of each trimmed cell."""
    shapes = Shapes(cells)
    cells = shapes.distinct
    kinds = np.full(len(cells), Kind.TEXT, dtype=np.int8)
    kinds[flags(pc.equal(pc.binary_length(cells), 0))] = Kind.EMPTY
    # The commonest cases first: the full patterns take milliseconds just to compile.
    tests = (
        (Kind.NUMBER, lambda rest: matches(rest, r"^-?(?:\d+(?:\.\d+)?|(?i:inf|infinity))$")),
        (Kind.DATE, lambda rest: matches(rest, r"^\d{4}-\d\d-\d\d$")),
        (Kind.MISSING, is_missing),
        (Kind.NUMBER, lambda rest: matches(rest, NUMBER)),
        (Kind.DATE, _is_date),
    )
    for kind, test in tests:
        undecided = kinds == Kind.TEXT
        if undecided.any():
            kinds[undecided] = np.where(test(cells.filter(undecided)), kind, Kind.TEXT)
    return kinds[shapes.codes]


def _is_date(cells: pa.Array) -> Bools:
    dated = matches(cells, r"\d\d")
    return matches(cells, DATE) if dated.any() else dated


def is_missing(cells: pa.Array, words: tuple[str, ...] = MISSING_WORDS) -> Bools:
    known = pa.array([word.lower() for word in words], cells.type)
    return flags(pc.is_in(pc.utf8_lower(cells), known))


def matches(cells: pa.Array, pattern: str) -> Bools:
    return flags(pc.match_substring_regex(cells, pattern))


def flags(array: pa.Array) -> Bools:
    return array.to_numpy(zero_copy_only=False)


def distinct(cells: pa.Array) -> tuple[list[str], Ints]:
    """The distinct texts in order of appearance, and each row's place among them."""
    encoded = cells.dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()


def trimmed(cells: pa.Array) -> pa.Array:
    """Cells without their padding, and with full-width digits as plain ones."""
    cells = pc.ascii_trim(cells, ASCII_PADDING)
    if np.frombuffer(cells.buffers()[2], np.uint8).max(initial=0) > 127:
        cells = pc.utf8_trim(cells, PADDING)
    if np.frombuffer(cells.buffers()[2], np.uint8).max(initial=0) >= FULL_WIDTH_LEAD:
        # Only these cells: elsewhere NFKC would make a digit of a footnote's superscript.
        wide = pc.match_substring_regex(cells, r"^[-.,\x{ff01}-\x{ff1a}]+$")
        cells = pc.if_else(wide, pc.utf8_normalize(cells, "NFKC"), cells)
    return cells


def folded(name: str) -> str:
    """A name without what people do not see or mean: case, padding, Unicode form, underscores."""
    name = unicodedata.normalize("NFKC", name).casefold().strip(PADDING).lstrip("#")
    return " ".join(name.replace("_", " ").split())


def is_date_name(name: str) -> bool:
    return bool(DATE_NAME.fullmatch(folded(name).strip("<>")))


def is_identifier(name: str) -> bool:
    """Whether a column's numbers name things, rather than measure them."""
    return bool(IDENTIFIER.fullmatch(folded(name)))
