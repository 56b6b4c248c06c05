"""`start` and `end`, spelled as a file might spell them, as ISO text."""

import datetime
import re
from contextlib import suppress

from stageboot.data.values.spellings import ORDERS, YEAR, date_fields, full_year

MONTHS_IN = {"quarter": 3, "half": 6}


def iso_bound(text: str, last: bool, day_first: bool | None, date_format: str | None) -> str:
    """As 2008, 2008-09 or 2008-09-15, with any time. `last` asks for the end of a period."""
    written = re.fullmatch(r"(.*?)(?:[ T](\d\d?:\d\d(?::\d\d)?))?", text.strip(), re.DOTALL)
    assert written is not None
    day, clock = written.groups()
    if re.fullmatch(r"[0-9]{4}", day) and int(day) and not clock:
        return day
    # ISO text stands as it is, even for years that no other spelling allows.
    with suppress(ValueError):
        if re.fullmatch(r"0[0-9]{3}(-[0-9]{2}){1,2}", day) and not clock:
            return datetime.date.fromisoformat((day + "-01")[:10]).isoformat()[: len(day)]
    readings = _readings(day, last, day_first)
    if not re.match(r"\d{4}-", day) and re.search("%[dj]", date_format or ""):
        with suppress(ValueError, re.error):
            parsed = datetime.datetime.strptime(day, str(date_format)).date()
            year = full_year(parsed.year % 100) if "%y" in str(date_format) else parsed.year
            readings = {parsed.replace(year=year).isoformat()}
    if len(readings) > 1:
        raise ValueError(
            f"should be a date with one meaning, but {text!r} could be "
            f"{' or '.join(sorted(readings))}. Write the one that you mean."
        )
    for found in readings:
        if not clock:
            return found
        timed = f"{found} {'0' * (clock[1] == ':')}{clock}"
        with suppress(ValueError):
            if len(found) == 10 and datetime.datetime.fromisoformat(timed):
                return timed
    raise ValueError(f"should be a date such as 2008, 2008Q3, 2008-09 or 2008-09-15, not {text!r}.")


def _readings(text: str, last: bool, day_first: bool | None) -> set[str]:
    fields = date_fields(re.sub(rf"^({YEAR})([1-4])$", r"\1Q\2", text))
    if fields is None:
        return set()
    form, a, b, c = fields
    ways = [(form, a, b, c)]
    if form in ORDERS:
        orders = ["dmy"] if form == "?N?" and a <= 31 else ORDERS[form]
        if day_first is not None and form != "?N?":
            orders = ["dmy" if day_first else "mdy"]
        parts = [dict(zip(order, (a, b, c), strict=True)) for order in orders]
        ways = [("day", part["y"], part["m"], part["d"]) for part in parts]
    elif form == "roman" or (form == "period" and not re.search(r"[-/]|\D0", text)):
        ways.append(("quarter", a, 3 * b - 2, 1))
    readings = set()
    for form, year, month, day in ways:
        with suppress(ValueError):
            year = full_year(year) if year < 100 else year
            date = datetime.date(year, month, day)
            if last and form == "week":
                date += datetime.timedelta(days=6)
            elif last and form in MONTHS_IN:
                date = date.replace(month=month + MONTHS_IN[form] - 1)
            readings.add(date.isoformat()[: 10 if form in ("day", "week") else 7])
    return readings
