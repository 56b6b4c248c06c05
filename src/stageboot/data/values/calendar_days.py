"""Calendar days from their spellings. The order of day and month is decided by the whole column."""

import re

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from stageboot.arrays import Ints
from stageboot.data.notes import Notes
from stageboot.data.tables.table import Column
from stageboot.data.values.cells import distinct
from stageboot.data.values.spellings import ORDERS, date_fields, full_year
from stageboot.errors import InputError

Times = NDArray[np.datetime64]

UNIT = "datetime64[us]"
ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def not_a_date(column: Column, row: int) -> InputError:
    return InputError(
        f"{column.has(row)}, which is not a date like the others. Correct it, or say how dates "
        "are written with `date_format`, or name another column with `date`."
    )


class Days:
    """The calendar days of a column, worked out once for each distinct text."""

    def __init__(self, column: Column, cells: pa.Array, origin: str, notes: Notes) -> None:
        self.column, self.origin, self.notes = column, origin, notes
        self.texts, self.codes = distinct(cells)
        fields = [date_fields(text) or ("", 0, 0, 0) for text in self.texts]
        self.forms = np.array([field[0] for field in fields])
        self.numbers = np.array([field[1:] for field in fields])

    def parse(self, day_first: bool | None) -> Times:
        # A sheet's own dates, or ISO dates, may stand among dates that were typed another way.
        kinds = np.where(np.isin(self.forms, list(ORDERS)), "day", self.forms)
        names, counts = np.unique(kinds, return_counts=True)
        self._require((kinds == names[counts.argmax()]) & (kinds != ""))
        for form in ORDERS:
            if (self.forms == form).any():
                self._settle_order(form, day_first)
        if kinds[0] == "period":
            self._settle_periods()
        if kinds[0] == "roman" and self.numbers[:, 1].max() <= 4:
            self._as_quarters()
        days = _calendar(self.numbers)
        if kinds[0] == "N?" and len(kinds) > 1:
            same_month = np.mean(np.diff(self.numbers[:, 1]) == 0)
            if same_month > 0.5 or _turns(days) > len(days) / 4:
                self._refuse(0, "which could be a month with its year or with its day")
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
        orders = ORDERS[form]
        if day_first is not None:
            orders = ["dmy" if day_first or form == "?N?" else "mdy"]
        readings = {o: self.numbers[chosen][:, [o.index(part) for part in "ymd"]] for o in orders}
        days = {order: _calendar(numbers) for order, numbers in readings.items()}
        invalid = {order: np.isnat(days[order]).sum() for order in orders}
        orders = [order for order in orders if invalid[order] == min(invalid.values())]
        if len(orders) > 1 and not invalid[orders[0]]:
            # 10/1, 11/1, 12/1, 1/1 are months, and not twelve days of each January.
            orders = [order for order in orders if _is_monthly(days[order])] or orders
        if "ymd" in orders and len(orders) > 1:
            # 15/03/20 fits both ways, but read wrongly the dates jump back and forth.
            turns = {order: _turns(days[order]) for order in orders}
            others = [order for order in orders if order != "ymd"]
            fewest = min(turns[order] for order in others)
            if turns["ymd"] != fewest or form == "?N?":
                orders = ["ymd"] if turns["ymd"] < fewest else others
        first = int(chosen.argmax())
        if not invalid[orders[0]] and any((days[o] != days[orders[0]]).any() for o in orders):
            ways = " or ".join(ORDER_NAMES[order] for order in orders)
            key = "`date_format`" if "ymd" in orders else "`day_first` to true or false"
            self._refuse(first, f"and every date in it could be {ways}", f"Set {key}")
        self.numbers[chosen] = readings[orders[0]]
        if day_first is None:
            key = "date_format" if orders[0] == "ymd" else "day_first"
            self.notes.decision(f"{self.origin}: dates are {ORDER_NAMES[orders[0]]} (`{key}`).")

    def _settle_periods(self) -> None:
        """1959:2 is a quarter if no year goes past 4. As a number, 1959.10 loses its zero."""
        years, periods = self.numbers[:, 0], self.numbers[:, 1]
        if len(years) > 1 and (periods == (years + 1) % 100).all():
            self._refuse(0, "which looks like a financial year", "Write only one of its two years")
        if are_quarters(years, periods):
            self._as_quarters()
        elif any(re.search(r"[.,]0\d$", text) for text in self.texts):
            periods[[text.endswith((".1", ",1")) for text in self.texts]] = 10

    def _as_quarters(self) -> None:
        self.numbers[:, 1] = 3 * self.numbers[:, 1] - 2
        self.notes.decision(f"{self.origin}: the dates are quarters (`date_format`).")

    def _require(self, valid: NDArray[np.bool_]) -> None:
        if not valid.all():
            raise not_a_date(self.column, int(valid[self.codes].argmin()))

    def _refuse(self, text: int, why: str, remedy: str = "Set `date_format`") -> None:
        raise InputError(f"{self.column.has(int(np.argmax(self.codes == text)))}, {why}. {remedy}.")


def _calendar(numbers: Ints) -> Times:
    """Rows of year, month and day as dates, with NaT for a day that does not exist."""
    year, month, day = numbers.T
    year = np.where(year < 100, full_year(year), year)
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    valid = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return np.where(valid, days, np.datetime64("NaT", "D")).astype(UNIT)


def are_quarters(years: Ints, periods: Ints) -> bool:
    """Whether the periods go up to 4, and then start again in the next year."""
    return bool(periods.max() == 4 and (np.abs(np.diff(periods)[np.diff(years) != 0]) == 3).any())


def _is_monthly(days: Times) -> bool:
    """Whether dates keep their day of the month, and step evenly from one year into the next."""
    months = np.unique(days).astype("datetime64[M]")
    if len(months) < 3 or len(np.unique(np.unique(days) - months)) > 1:
        return False
    steps = np.diff(months).astype(int)
    crossing = steps[np.diff(months.astype("datetime64[Y]")).astype(int) > 0]
    return bool(steps.min() <= 6 and steps.min() in crossing)


def _turns(days: Times) -> int:
    """How many steps go against the direction of the rest."""
    return int(min((days[1:] > days[:-1]).sum(), (days[1:] < days[:-1]).sum()))
