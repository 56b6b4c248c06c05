"""Calendar days from their spellings. The order of day and month is decided by the whole column."""

import datetime
import re

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from stageboot.arrays import Ints
from stageboot.data.notes import Notes
from stageboot.data.tables.table import Column
from stageboot.data.values.cells import MONTH_NUMBERS, distinct
from stageboot.errors import InputError

Times = NDArray[np.datetime64]

UNIT = "datetime64[us]"
FILLERS = {"st", "nd", "rd", "th", "er", "de", "of", *"年月日년월일"}
ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def not_a_date(column: Column, row: int) -> InputError:
    return InputError(
        f"{column.has(row)}, which is not a date like the others. Correct it, or say how dates "
        "are written with `date_format`, or name another column with `date`."
    )


def latest_year() -> int:
    """Data describe the past, so a two-digit year is the last such year up to this one."""
    return datetime.date.today().year + 1


def _fields(text: str) -> tuple[str, int, int, int] | None:
    """A date's form and three numbers, which are year, month and day unless the form has a "?"."""
    if re.fullmatch(r"(1[5-9]|2[0-2])\d\d(\d\d){0,2}", text):
        form = {4: "year", 6: "month", 8: "day"}[len(text)]
        return form, int(text[:4]), int(text[4:6] or 1), int(text[6:] or 1)
    tokens = [t for t in re.findall(r"\d+|[^\W\d_]+", text.casefold()) if t not in FILLERS]
    if len(tokens) == 4 and tokens[0].isalpha():
        tokens = tokens[1:]  # a weekday
    shape = "".join(map(_shape, tokens))
    numbers = [MONTH_NUMBERS.get(t) or int(t) for t in tokens if _shape(t) in "YnN"]
    a, b, c = [*numbers, 0, 0, 0][:3]
    match shape:
        case "Ynn" | "YNn":
            return "day", a, b, c
        case "nNY" | "NnY":
            return ("day", c, b, a) if shape == "nNY" else ("day", c, a, b)
        case "nnY" | "nnn":
            return "??Y" if shape == "nnY" else "???", a, b, c
        case "nNn" | "Nnn":
            return ("?N?", a, b, c) if shape == "nNn" else ("day", c, a, b)
        case "YN" | "Ymn":
            return "month", a, b, 1
        case "NY" | "nY" | "Nn":
            return "N?" if shape == "Nn" else "month", b, a, 1
        case "Yn":
            return "period", a, b, 1
        case "Yqn":
            return "quarter", a, 3 * b - 2, 1
        case "qnY" | "nqY" | "qnn" | "nqn":
            return "quarter", b, 3 * a - 2, 1
        case "Ywn" if 1 <= b <= 52 + (datetime.date(a, 12, 28).isocalendar().week == 53):
            return "week", *datetime.date.fromisocalendar(a, b, 1).timetuple()[:3]
    return None


def _shape(token: str) -> str:
    """Y for a year, n for a short number, N for a month's name, or the letter q, m or w."""
    if token.isdecimal():
        return "n" if len(token) <= 2 else "Y" if len(token) == 4 and token[0] != "0" else "!"
    return "N" if token in MONTH_NUMBERS else token if token in ("q", "m", "w") else "!"


class Days:
    """The calendar days of a column, worked out once for each distinct text."""

    def __init__(self, column: Column, cells: pa.Array, origin: str, notes: Notes) -> None:
        self.column, self.origin, self.notes = column, origin, notes
        self.texts, self.codes = distinct(cells)
        fields = [_fields(text) or ("", 0, 0, 0) for text in self.texts]
        self.forms = np.array([field[0] for field in fields])
        self.numbers = np.array([field[1:] for field in fields])

    def parse(self, day_first: bool | None) -> Times:
        # A sheet's own dates, or ISO dates, may stand among dates that were typed another way.
        kinds = np.where(np.isin(self.forms, ["??Y", "???", "?N?"]), "day", self.forms)
        names, counts = np.unique(kinds, return_counts=True)
        self._require((kinds == names[counts.argmax()]) & (kinds != ""))
        for form in ("??Y", "???", "?N?"):
            if (self.forms == form).any():
                self._settle_order(form, day_first)
        if kinds[0] == "period":
            self._settle_periods()
        if kinds[0] == "N?" and len(kinds) > 1 and np.mean(np.diff(self.numbers[:, 1]) == 0) > 0.5:
            self._refuse(0, "which could be a month with its year or with its day")
        days = _calendar(self.numbers)
        self._require(~np.isnat(days))
        if len(set(self.forms)) > 1 and _turns(days):
            self._refuse(
                int(np.argmax(self.forms != "day")),
                "among dates written another way, and they are out of order, as when a "
                "spreadsheet has swapped day and month in some",
                "Write them all one way",
            )
        if (self.numbers[:, 0] < 100).any():
            jumps = np.abs(np.diff(days)) > np.timedelta64(50 * 365, "D")
            if jumps.any():
                self._refuse(int(jumps.argmax()) + 1, "whose century is unclear")
            first, last = (str(day)[:4] for day in (days.min(), days.max()))
            self.notes.decision(f"{self.origin}: two-digit years are read as {first} to {last}.")
        return days[self.codes]

    def _settle_order(self, form: str, day_first: bool | None) -> None:
        chosen = self.forms == form
        orders = {"??Y": ["dmy", "mdy"], "???": list(ORDERS), "?N?": ["dmy", "ymd"]}[form]
        if day_first is not None:
            orders = ["dmy" if day_first or form == "?N?" else "mdy"]
        readings = {o: self.numbers[chosen][:, [o.index(part) for part in "ymd"]] for o in orders}
        days = {order: _calendar(numbers) for order, numbers in readings.items()}
        invalid = {order: np.isnat(days[order]).sum() for order in orders}
        orders = [order for order in orders if invalid[order] == min(invalid.values())]
        if "ymd" in orders and len(orders) > 1:
            # 15/03/20 fits both ways, but read wrongly the dates jump back and forth.
            turns = {order: _turns(days[order]) for order in orders}
            others = [order for order in orders if order != "ymd"]
            fewest = min(turns[order] for order in others)
            if turns["ymd"] != fewest or form == "?N?":
                orders = ["ymd"] if turns["ymd"] < fewest else others
        first = int(chosen.argmax())
        if not invalid[orders[0]] and any((days[o] != days[orders[0]]).any() for o in orders):
            ways = " or ".join(ORDERS[order] for order in orders)
            key = "`date_format`" if "ymd" in orders else "`day_first` to true or false"
            self._refuse(first, f"and every date in it could be {ways}", f"Set {key}")
        self.numbers[chosen] = readings[orders[0]]
        if day_first is None:
            self.notes.decision(f"{self.origin}: dates are {ORDERS[orders[0]]} (`day_first`).")

    def _settle_periods(self) -> None:
        """1959:2 is a quarter if no year goes past 4. As a number, 1959.10 loses its zero."""
        years, periods = self.numbers[:, 0], self.numbers[:, 1]
        if periods.max() == 4 and (np.abs(np.diff(periods)[np.diff(years) != 0]) == 3).any():
            self.numbers[:, 1] = 3 * periods - 2
            self.notes.decision(f"{self.origin}: the dates are quarters (`date_format`).")
        elif any(re.search(r"[.,]0\d$", text) for text in self.texts):
            periods[[text.endswith((".1", ",1")) for text in self.texts]] = 10

    def _require(self, valid: NDArray[np.bool_]) -> None:
        if not valid.all():
            raise not_a_date(self.column, int(valid[self.codes].argmin()))

    def _refuse(self, text: int, why: str, remedy: str = "Set `date_format`") -> None:
        raise InputError(f"{self.column.has(int(np.argmax(self.codes == text)))}, {why}. {remedy}.")


def _calendar(numbers: Ints) -> Times:
    """Rows of year, month and day as dates, with NaT for a day that does not exist."""
    year, month, day = numbers.T
    year = np.where(year < 100, latest_year() - (latest_year() - year) % 100, year)
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    valid = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return np.where(valid, days, np.datetime64("NaT", "D")).astype(UNIT)


def _turns(days: Times) -> int:
    """How many steps go against the direction of the rest."""
    return int(min((days[1:] > days[:-1]).sum(), (days[1:] < days[:-1]).sum()))
