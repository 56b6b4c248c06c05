"""The compiled loops for moments that are linear in the parameters, or are taken to be."""

import math

from stageboot.arrays import Floats, Ints
from stageboot.compiled.jet_memory import load, load_part, store, store_part
from stageboot.compiled.jets import absolute, constant, where
from stageboot.compiled.jit import inline, kernel
from stageboot.compiled.linalg import SINGULAR
from stageboot.compiled.packs import LANES


@kernel("f3 f2 F2")
def fill_affine(terms: Floats, params: Floats, found: Floats) -> None:
    for b in range(len(found)):
        own = min(b, len(terms) - 1)
        for i in range(0, found.shape[1], LANES):
            total = load_part(terms, (own, 0, i))
            for p in range(params.shape[1]):
                total += params[b, p] * load_part(terms, (own, p + 1, i))
            store_part(found, (b, i), total)


@kernel("i2 i2 f3 f2 F2 F3")
def fill_unit_variances(
    starts: Ints, lengths: Ints, running: Floats, shifts: Floats, units: Floats, variances: Floats
) -> None:
    """Each replicate's sum of outer products of its units' moments.

    `running` (steps, 1 + P, q) holds running sums of the moments and of their derivatives, and
    `shifts` (B, P) leads from where those were taken. `running` and `units` are padded.
    """
    q = variances.shape[1]
    for b in range(len(starts)):
        own = min(b, len(lengths) - 1)
        for j in range(starts.shape[1]):
            first = starts[b, j]
            end = first + lengths[own, j]
            for i in range(0, q, LANES):
                unit = load(running, (end, 0, i)) - load(running, (first, 0, i))
                for p in range(shifts.shape[1]):
                    slope = load(running, (end, p + 1, i)) - load(running, (first, p + 1, i))
                    unit += shifts[b, p] * slope
                store(units, (j, i), unit)
        for row in range(q):
            for i in range(0, q, LANES):
                total = constant(0.0)
                for j in range(starts.shape[1]):
                    total += units[j, row] * load(units, (j, i))
                store_part(variances, (b, row, i), total)


@inline
def _place(blocks: Floats, first: int, count: int, row: int, column: int, work: Floats) -> None:
    """Copy `count` replicates' blocks into the lanes of the symmetric `work`."""
    for lane in range(count):
        own = min(first + lane, len(blocks) - 1)
        for i in range(blocks.shape[1]):
            for j in range(blocks.shape[2]):
                work[row + i, column + j, lane] = blocks[own, i, j]


@inline
def _sweep(work: Floats, first: int, stop: int, sign: float, kept: int, sizes: Floats) -> None:
    """Gauss-Jordan steps on the lower triangle, whose pivots first..stop-1 must have this sign.

    Rows before `kept` are not wanted once they have been pivots. `sizes` is scratch.
    """
    size = len(work)
    for k in range(first, stop):
        store(sizes, (0, k, 0), absolute(load(work, (k, k, 0))))
    for k in range(first, stop):
        pivot = load(work, (k, k, 0))
        regular = sign * pivot > SINGULAR * load(sizes, (0, k, 0))
        inverse = where(regular, 1.0 / pivot, constant(math.nan))
        low = min(k + 1, kept)
        for i in range(low, size):
            store(sizes, (1, i, 0), load(work, (max(i, k), min(i, k), 0)))
        for i in range(low, size):
            multiple = load(sizes, (1, i, 0)) * inverse
            for j in range(low, i + 1):
                store(work, (i, j, 0), load(work, (i, j, 0)) - multiple * load(sizes, (1, j, 0)))
        for i in range(low, size):
            store(work, (max(i, k), min(i, k), 0), load(sizes, (1, i, 0)) * inverse)
        store(work, (k, k, 0), -inverse)


@kernel("f3 f3 f3 f3 f3 F3 F3 F3")
def solve_bordered(
    metric: Floats, total: Floats, slopes: Floats, gap: Floats, normals: Floats,
    work: Floats, sizes: Floats, solved: Floats,
) -> None:  # fmt: skip
    """Sweep the matrix below on its first three blocks, eight replicates at a time.

        metric
        slopes   0
        0        normals   0
        total    0         gap   0

    `solved` receives what is left without the first block: see `criterion.linear_minimum`.
    """
    q, size = metric.shape[1], len(work)
    restrictions = q + slopes.shape[1]
    for first in range(0, len(solved), LANES):
        count = min(LANES, len(solved) - first)
        for i in range(q, size):
            for j in range(i + 1):
                store(work, (i, j, 0), constant(0.0))
        _place(metric, first, count, 0, 0, work)
        _place(slopes, first, count, q, 0, work)
        _place(normals, first, count, restrictions, q, work)
        _place(total, first, count, size - 1, 0, work)
        _place(gap, first, count, size - 1, restrictions, work)
        edges = (0, q, restrictions, size - 1)
        for block in range(3):
            _sweep(work, edges[block], edges[block + 1], -1.0 if block == 1 else 1.0, q, sizes)
        for lane in range(count):
            for i in range(size - q):
                for j in range(i + 1):
                    element = work[q + i, q + j, lane]
                    solved[first + lane, i, j] = solved[first + lane, j, i] = element
