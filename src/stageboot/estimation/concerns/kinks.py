"""Kinks in an objective and jumps in moments, where they make the derivatives wrong.

Standard errors take the derivative over a tiny step to hold over a standard error. A parameter is
reported if it does not, and if a close look finds a break rather than a bend. So kinks that do no
harm pass, and so does a smooth function that is far from a parabola.
"""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import InputError

Line = Callable[[float], Floats]
"""Terms (q, n) as a function of one parameter."""

_GAP = 0.25  # Between the two derivatives, as a share of the larger.
_HALVINGS = 10


@np.errstate(all="ignore")
def broken(
    function: Callable[[Floats], Floats],
    point: Floats,
    steps: Floats,
    box: Floats,
    *,
    order: int,
    widenings: int = 24,
) -> list[int]:
    """The parameters in which the terms (q, n) or (n,) lack a derivative that is needed.

    `order` is 1 for moments and 2 for an objective. `steps` are those of the fit's derivatives.
    """
    return [
        j
        for j in np.flatnonzero((box[0] < point) & (point < box[1])).tolist()
        if _is_broken(_line(function, point, j), point[j], steps[j], box[:, j], order, widenings)
    ]


def _line(function: Callable[[Floats], Floats], point: Floats, j: int) -> Line:
    @cache
    def at(value: float) -> Floats:
        moved = point.copy()
        moved[j] = value
        try:
            return np.atleast_2d(function(moved))
        except InputError:  # A user's function may refuse values that no search would try.
            return np.full((1, 1), np.nan)

    return at


def _is_broken(line: Line, x: float, step: float, ends: Floats, order: int, widenings: int) -> bool:
    def window(reach: float) -> tuple[float, float]:
        low, high = max(x - reach, (x + ends[0]) / 2), min(x + reach, (x + ends[1]) / 2)
        return (low + high) / 2, (high - low) / 2

    middle, half = window(step)
    scores = line(x) if order == 1 else _difference(line, middle, half, 1) / half
    sizes = np.linalg.norm(scores, axis=1)
    sizes[sizes == 0] = 1.0
    narrow = _difference(line, middle, half, order).sum(axis=1) / (sizes * half**order)
    # Widen until the scores' sum moves by its own standard deviation.
    for power in range(1, widenings + 1):
        middle, half = window(step * 4.0**power)
        wide = _difference(line, middle, half, order).sum(axis=1) / (sizes * half**order)
        if not np.isfinite(wide).all():
            return False
        if np.linalg.norm(wide) * half >= 1:
            gap = np.linalg.norm(wide - narrow) / np.linalg.norm([wide, narrow], axis=1).max()
            return bool(gap > _GAP) and _persists(line, middle, half, order, sizes)
    return False


def _persists(line: Line, middle: float, half: float, order: int, sizes: Floats) -> bool:
    """Close in on the largest change of a term, or of its slope. At a break it does not fade."""

    def change(centre: float, reach: float) -> float:
        terms = _difference(line, centre, reach, order) / sizes[:, None]
        return float(np.abs(terms).max() / reach ** (order - 1))

    first = last = change(middle, half)
    for _ in range(_HALVINGS):
        half /= 2
        last, middle = max((change(at, half), at) for at in (middle - half, middle, middle + half))
    return last > first / 8


def _difference(line: Line, middle: float, half: float, order: int) -> Floats:
    below, above = line(middle - half), line(middle + half)
    return (above - below) / 2 if order == 1 else above + below - 2 * line(middle)


def objective_message(names: Sequence[str]) -> str:
    return (
        f"its objective is not smooth in {', '.join(map(repr, names))}: it has kinks or jumps, as "
        "abs(), max() or a comparison give. The search and every standard error, interval and "
        "test need its derivatives, so none can be trusted. Round the corners over a width that "
        "holds many observations, as Huber's loss does."
    )


def moments_message(names: Sequence[str]) -> str:
    return (
        f"the moment conditions are not smooth in {', '.join(map(repr, names))}: they jump, as an "
        "indicator or a sign does. The search and every standard error, interval and test need "
        "their derivatives, so none can be trusted. Replace each step by a smooth one, such as a "
        "normal distribution function whose width holds many observations."
    )
