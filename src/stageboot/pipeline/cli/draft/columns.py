"""Which of a file's columns are series to model, and which transform each needs."""

import re
from collections.abc import Mapping

import numpy as np

from stageboot.arrays import Floats
from stageboot.data.values.prices import looks_like_prices
from stageboot.pipeline.cli.draft.quotes import is_opening, typical

MOST_SERIES = 5

_CALENDAR = re.compile(
    r"\W*(year|yr|yyyy\w*|quarter|qtr|month|mon|week|weekday|day|date|time|timestamp|hour|minute"
    r"|period|per|id|obs|permno|permco|gvkey)\W*"
)
_RISK_FREE = re.compile(r"\b(rf|r f|rfr|rfree|risk ?free|t ?bill?s?(rate)?|tbl|tb3ms|dtb3)\b")
_VOLUME = re.compile(r"volum|turnover|umsatz|объ[её]м|成交|出来高|거래량")


def transform_for(values: Floats) -> str:
    x = values[np.isfinite(values)]
    if len(x) < 3:
        return "none"
    if _counts_trades(x):
        return "log" if x.min() > 0 else "none"
    # A short history of prices need not look persistent, but it moves by small shares.
    if looks_like_prices(x) or (x.min() > 2 and typical(np.diff(np.log(x))) < 0.03):
        return "log_return"
    return "difference" if looks_like_prices(x - x.min() + np.ptp(x)) else "none"


def choose(table: Mapping[str, Floats]) -> tuple[list[str], dict[str, str]]:
    """The columns to model, and why each of the others is left out. Rows are oldest first."""
    present = {name: x[np.isfinite(x)] for name, x in table.items()}
    reasons = {name: why for name, x in present.items() if (why := _not_a_series(name, x))}
    series = {name: x for name, x in present.items() if name not in reasons}
    transforms = {name: transform_for(x) for name, x in series.items()}
    spreads = [x.std() for name, x in series.items() if transforms[name] == "none" and x.min() < 0]
    spread = float(np.median(spreads)) if spreads else 0.0
    aside = {n: why for n, x in series.items() if (why := _beside_the_point(n, x, spread))}
    if len(aside) < len(series):  # A file of nothing but volumes or rates is about them.
        reasons |= aside
    left = [name for name in series if name not in reasons]
    prices = [name for name in left[: 4 * MOST_SERIES] if transforms[name] == "log_return"]
    kept: dict[str, Floats] = {}
    for name in left:
        if len(kept) == MOST_SERIES:
            reasons[name] = f"beyond the first {MOST_SERIES}"
            continue
        changes = _changes(table[name], transforms[name])
        closing = (one for one in prices if one not in reasons and name in prices)
        if close := next((one for one in closing if is_opening(table[name], table[one])), None):
            reasons[name] = f"the open or the lag of {close!r}"
        elif twin := next((one for one in kept if _alike(changes, kept[one])), None):
            reasons[name] = f"the same returns as {twin!r}"
        else:
            kept[name] = changes
    return list(kept), reasons


def _words(name: str) -> str:
    return re.sub(r"[_.-]", " ", name.casefold())


def _not_a_series(name: str, x: Floats) -> str | None:
    if len(x) < 2 or np.ptp(x) == 0:
        return "constant"
    whole = bool((x == np.round(x)).all())
    is_named = _CALENDAR.fullmatch(_words(name)) and (whole or (np.diff(x) >= 0).all())
    return "a date, a time, a counter or a code" if is_named or _ticks(x, whole) else None


def _ticks(x: Floats, whole: bool) -> bool:
    """Whether values advance or go round as a calendar's do, whatever their column is called."""
    steps = np.diff(x)
    if len(x) < 8:
        return whole and np.ptp(steps) == 0
    if not whole:
        return bool(np.ptp(steps) < 0.15 * abs(steps.mean()) and 1500 < x.min() < x.max() < 2200)
    if np.unique(steps, return_counts=True)[1].max() >= 0.7 * len(steps):
        return True
    # In a cycle, such as the times of day, each value has nearly always the same successor.
    values, pairs = len(np.unique(x)), len(np.unique(np.c_[x[:-1], x[1:]], axis=0))
    return 2 * values <= len(x) and pairs <= 1.2 * values


def _beside_the_point(name: str, x: Floats, spread: float) -> str | None:
    """`spread` is the standard deviation of the file's returns, or 0 if it has none."""
    is_steady = np.mean(x >= 0) > 0.95 and np.var(np.diff(x)) < np.var(x)
    # An excess return, such as Mkt-RF, names the rate too.
    is_named = _RISK_FREE.search(_words(name)) and (x.min() >= 0 or transform_for(x) != "none")
    if is_named or (is_steady and max(x.mean(), x.std()) < spread / 2):
        return "a risk-free rate"
    return "a trading volume" if _VOLUME.search(_words(name)) or _counts_trades(x) else None


def _counts_trades(x: Floats) -> bool:
    """Large whole numbers that leap and fall back, as no price does."""
    if len(x) < 20 or x.min() < 0 or typical(x) < 1000 or (x != np.round(x)).any():
        return False
    steps = np.diff(np.log1p(x))
    return bool(typical(steps) > 0.05 and steps[1:] @ steps[:-1] < -0.2 * steps @ steps)


def _changes(x: Floats, transform: str) -> Floats:
    if transform == "none":
        return x
    return np.diff(np.log(x) if transform == "log_return" else x, prepend=np.nan)


def _alike(one: Floats, other: Floats) -> bool:
    both = np.isfinite(one) & np.isfinite(other)
    return bool(both.sum() >= 20 and np.corrcoef(one[both], other[both])[0, 1] > 0.998)
