"""Parameters that a few observations decide, for which neither theory nor resampling works."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from stageboot.arrays import Floats
from stageboot.data.labels import contribution_labels

# The shares that the largest 1, 2, ... rows may hold. At those of the information, a 95% interval
# covers about 85%. Those of the variance are higher, as heavy tails alone concentrate it.
_INFORMATION = np.array([0.65, 0.75, 0.8, 0.85, 0.85])
_VARIANCE = np.array([0.9, 0.95, 0.98])
_MOST_NAMED = 6


class Decided(NamedTuple):
    parameter: str
    rows: tuple[int, ...]
    share: float
    of: str


def decided(
    names: Sequence[str], information: Floats, influence: Floats, series: int = 1
) -> Iterator[Decided]:
    """From each row's part (k, n) in the information and in the estimation error.

    Each of a fit's `series` is another chance of an extreme draw, so many must show more.
    """
    n = influence.shape[1]
    # Rows are few only beside the rest: a month's five rows in five years are not.
    limits = _INFORMATION[: max(3, n // 15)][: max(1, n // 5)]
    by_information = _concentrated(np.abs(information), limits)
    limits = 1 - (1 - _VARIANCE[: max(1, n // 50)]) / np.sqrt(series)
    by_variance = _concentrated(influence**2, limits)
    for j, name in enumerate(names):
        if j in by_information:
            yield Decided(name, *by_information[j], "information")
        elif j in by_variance:
            yield Decided(name, *by_variance[j], "variance")


def _concentrated(parts: Floats, limits: Floats) -> dict[int, tuple[tuple[int, ...], float]]:
    """For each parameter over a limit, the rows that stand out and their share."""
    totals, count = parts.sum(axis=1), len(limits)
    largest = np.sort(np.partition(parts, -count, axis=1)[:, -count:], axis=1)[:, ::-1]
    over = largest.cumsum(axis=1) > limits * totals[:, None]
    found = {}
    for j in np.flatnonzero(over.any(axis=1)).tolist():
        # Rows as large as the last one needed are named too, such as all of a dummy's.
        rows = np.flatnonzero(parts[j] >= 0.5 * largest[j, over[j].argmax()])
        rows = np.sort(rows[np.argsort(-parts[j, rows])[: 2 * count]])
        found[j] = tuple(rows.tolist()), float(parts[j, rows].sum() / totals[j])
    return found


def cautions(found: Iterable[Decided], data: Any, n: int) -> list[str]:
    """One message for each set of rows."""
    groups: dict[tuple[int, ...], list[Decided]] = {}
    for one in found:
        groups.setdefault(one.rows, []).append(one)
    return [_message(group, contribution_labels(data, n, rows)) for rows, group in groups.items()]


def _message(group: Sequence[Decided], labels: Sequence[str]) -> str:
    names = ", ".join(repr(one.parameter) for one in group[:_MOST_NAMED])
    if len(group) > _MOST_NAMED:
        names += f" and {len(group) - _MOST_NAMED} more"
    worst = max(group, key=lambda one: one.share)
    who = "one observation decides" if len(labels) == 1 else f"{len(labels)} observations decide"
    whose, it = ("its", "it") if len(group) == 1 else ("their", "them")
    remedy = (
        "If a dummy or a rare category picks the rows out, pool it with others, or report its "
        "estimate without an interval. If they are outliers, check them, and fit again without."
        if any(one.of == "information" for one in group)
        else "Check the data there. If they are right, as at a break, fit the periods before and "
        "after apart, and compare."
    )
    return (
        f"{who} {names} ({', '.join(labels)}), with {'up to ' * (len(group) > 1)}"
        f"{worst.share:.0%} of {whose} {worst.of}, so no standard error, interval or test for "
        f"{it} can be trusted. {remedy}"
    )
