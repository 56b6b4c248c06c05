"""Copy one problem of a batch into the padded buffers that an objective reads."""

import numpy as np

from stageboot.arrays import Floats, Ints, unsigned
from stageboot.compiled.batches import row_of
from stageboot.compiled.jet_memory import transpose
from stageboot.compiled.jit import inline, subroutine
from stageboot.compiled.packs import LANES

# How an objective wants its observations laid out.
IN_ORDER = 0
NONZERO = 1  # Only those with weight.
INTERLEAVED = 2  # The sample cut into a segment for each lane, so that a jet is one step of each.


def buffers(
    values: int, rows: int, n: int, score_rows: int = 0
) -> tuple[Floats, Floats, Floats, Floats, Ints]:
    """Room for one problem: theta, data, weights, scores, and the observations with weight."""
    width = (n // LANES + 1) * LANES
    memory = np.zeros((rows + 1 + score_rows) * width + LANES)
    # Jets load fastest from whole cache lines.
    offset = -memory.ctypes.data % (8 * LANES) // 8
    table = memory[offset : offset + memory.size - LANES].reshape(-1, width)
    order = np.zeros(width, dtype=np.int64)
    return np.zeros(values), table[:rows], table[rows], table[rows + 1 :], order


@inline
def load_problem(
    data: Floats, weights: Floats, b: int, layout: int, rows: Floats, padded: Floats, order: Ints
) -> int:
    """Copy problem b, except what problem b - 1 left there for it. Returns the places used."""
    own_data, own_weights = data[row_of(data, b)], weights[row_of(weights, b)]
    count = own_weights.size
    last = count - 1
    if layout == NONZERO:
        count = _with_weight(own_weights, order)
        last = order[max(count - 1, 0)]
    if b == 0 or layout == NONZERO or len(data) > 1:
        for row in range(len(own_data)):
            # A filler that is itself in use cannot make the objective undefined.
            _copy(own_data[row], layout, order, count, own_data[row, last], rows[row])
    _copy(own_weights, layout, order, count, 0.0, padded)
    return _steps(count) * LANES if layout == INTERLEAVED else count


@subroutine
def restore_order(laid_out: Floats, layout: int, into: Floats) -> None:
    """Undo a layout that keeps every observation."""
    if layout == IN_ORDER:
        for t in range(unsigned(into.size)):
            into[t] = laid_out[t]
        return
    steps = _steps(into.size)
    tiled = _tiled_steps(into.size)
    for first in range(0, tiled, LANES):
        step = min(first, tiled - LANES)
        transpose(laid_out, (step * LANES, LANES), into, (step, steps))
    for lane in range(LANES):
        for step in range(tiled, min(steps, into.size - lane * steps)):
            into[unsigned(lane * steps + step)] = laid_out[unsigned(step * LANES + lane)]


@inline
def _steps(count: int) -> int:
    return (count + LANES - 1) // LANES


@inline
def _tiled_steps(count: int) -> int:
    """The steps to move in square tiles, which may overlap: those that fill every lane."""
    whole = count - (LANES - 1) * _steps(count)
    return whole if whole >= LANES else 0


@subroutine
def _with_weight(weights: Floats, order: Ints) -> int:
    count = 0
    for t in range(unsigned(weights.size)):
        order[unsigned(count)] = t
        count += weights[t] != 0.0
    return count


@subroutine
def _copy(
    values: Floats, layout: int, order: Ints, count: int, filler: float, into: Floats
) -> None:
    steps = _steps(count)
    if layout == INTERLEAVED:
        tiled = _tiled_steps(count)
        for first in range(0, tiled, LANES):
            step = min(first, tiled - LANES)
            transpose(values, (step, steps), into, (step * LANES, LANES))
        for place in range(tiled * LANES, steps * LANES):
            t = place % LANES * steps + place // LANES
            into[place] = values[t] if t < count else filler
        return
    if layout == NONZERO:
        for place in range(unsigned(count)):
            into[place] = values[unsigned(order[place])]
    else:
        for t in range(unsigned(count)):
            into[t] = values[t]
    for place in range(count, steps * LANES):
        into[place] = filler
