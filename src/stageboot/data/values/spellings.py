"""How one date may be spelled. Settings use this too, so it needs no library."""

import datetime
import re
from typing import Any

MONTHS = (
    "january januar janvier enero gennaio janeiro januari jänner",
    "february februar février fevrier febrero febbraio fevereiro februari",
    "march märz maerz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
)
MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(MONTHS, start=1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"  # juin or juillet
}
ROMAN = {
    numeral: number
    for number, numeral in enumerate(
        ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"), start=1
    )
}
UNITS = {
    **dict.fromkeys(("q", "qtr", "quarter", "quartal", "k", "t", "trim", "trimestre"), "q"),
    **dict.fromkeys(("m", "mm"), "m"),
    **dict.fromkeys(("h", "s"), "h"),
    "w": "w",
}
FILLERS = {"st", "nd", "rd", "th", "er", "de", "of", *"年月日년월일"}
ERAS = {"s": 1925, "昭和": 1925, "h": 1988, "平成": 1988, "r": 2018, "令和": 2018}
"""The year before each Japanese era's first."""
ERA_DATE = re.compile(rf"({'|'.join(ERAS)})(\d\d?|元)[./年](\d\d?)(?:[./月](\d\d?)日?|月)")
YEAR = r"(?:1[6-9]|20)\d\d"
ORDERS = {"??Y": ["dmy", "mdy"], "???": ["dmy", "mdy", "ymd"], "?N?": ["dmy", "ymd"]}
"""The ways to read each form that leaves its order open."""


def latest_year() -> int:
    """Data describe the past, so a two-digit year is the last such year up to this one."""
    return datetime.date.today().year + 1


def full_year(two_digits: Any) -> Any:
    return latest_year() - (latest_year() - two_digits) % 100


def date_fields(text: str) -> tuple[str, int, int, int] | None:
    """A date's form and three numbers, which are year, month and day unless it is in `ORDERS`."""
    if re.fullmatch(r"(1[5-9]|2[0-2])\d\d(\d\d){0,2}", text):
        form = {4: "year", 6: "month", 8: "day"}[len(text)]
        return form, int(text[:4]), int(text[4:6] or 1), int(text[6:] or 1)
    text = text.casefold()
    if era := ERA_DATE.fullmatch(text):
        year = ERAS[era[1]] + int(era[2].replace("元", "1"))
        return "day" if era[4] else "month", year, int(era[3]), int(era[4] or 1)
    tokens = [t for t in re.findall(r"\d+|[^\W\d_]+", text) if t not in FILLERS]
    if len(tokens) == 4 and tokens[0].isalpha():
        tokens = tokens[1:]  # a weekday
    shape = "".join(map(_shape, tokens))
    numbers = [
        MONTH_NUMBERS.get(t) or ROMAN.get(t) or int(t) for t in tokens if _shape(t) in "YnNR"
    ]
    a, b, c = [*numbers, 0, 0, 0][:3]
    match shape:
        case "Ynn" | "YNn":
            return "day", a, b, c
        case "nNY" | "nRY":
            return "day", c, b, a
        case "NnY" | "Nnn":
            return "day", c, a, b
        case "nnY" | "nnn" | "nNn":
            return {"nnY": "??Y", "nnn": "???", "nNn": "?N?"}[shape], a, b, c
        case "YN" | "Ymn":
            return "month", a, b, 1
        case "NY" | "nY" | "mnY":
            return "month", b, a, 1
        case "Nn":
            return "N?", b, a, 1
        case "nN" if len(tokens[0]) == 2:
            return "N?", a, b, 1
        case "Yn":
            return "period", a, b, 1
        case "YR" | "RY":
            return ("roman", a, b, 1) if shape == "YR" else ("roman", b, a, 1)
        case "Yqn" | "Ynq" | "YqR":
            return "quarter", a, 3 * b - 2, 1
        case "qnY" | "nqY" | "RqY" | "qnn" | "nqn" if len(tokens[-1]) > 1:
            return "quarter", b, 3 * a - 2, 1
        case "Yhn" | "hnY":
            return ("half", a, 6 * b - 5, 1) if shape == "Yhn" else ("half", b, 6 * a - 5, 1)
        case "Ywn" if a < 9999 and 1 <= b <= datetime.date(a, 12, 28).isocalendar().week:
            return "week", *datetime.date.fromisocalendar(a, b, 1).timetuple()[:3]
    return None


def _shape(token: str) -> str:
    """Y for a year, n for a short number, N for a month's name, R for a numeral, or a unit."""
    if token.isdecimal():
        return "n" if len(token) <= 2 else "Y" if re.fullmatch(r"[1-9]\d{3}", token) else "!"
    return "N" if token in MONTH_NUMBERS else "R" if token in ROMAN else UNITS.get(token, "!")
