"""The compiled loops for moments that are linear in the parameters, or are taken to be."""

import math

from stageboot.arrays import Floats, Ints, unsigned
from stageboot.compiled.batches import row_of
from stageboot.compiled.jet_memory import load, load_part, store, store_part
from stageboot.compiled.jets import absolute, constant, where
from stageboot.compiled.jit import inline, kernel
from stageboot.compiled.linalg import SINGULAR
from stageboot.compiled.packs import LANES


@kernel("f3 f2 F2")
def fill_affine(terms: Floats, params: Floats, found: Floats) -> None:
    for b in range(len(found)):
        own, point = row_of(terms, b), row_of(params, b)
        for i in range(0, found.shape[1], LANES):
            total = load_part(terms, (own, 0, i))
            for p in range(params.shape[1]):
                total += params[point, p] * load_part(terms, (own, p + 1, i))
            store_part(found, (b, i), total)


@kernel("i2 i2 f3 f1 f2 F2 F3")
def fill_unit_variances(
    starts: Ints, lengths: Ints, running: Floats, mean: Floats, params: Floats, units: Floats,
    variances: Floats,
) -> None:  # fmt: skip
    """Each replicate's sum of outer products of its units' moments, less `mean` for each step.

    `running` (steps, 1 + P, q) holds running sums of the terms. It and `units` are padded.
    """
    q = variances.shape[1]
    for b in range(len(starts)):
        own = row_of(lengths, b)
        for i in range(0, q, LANES):
            centre = load_part(mean, i)
            for j in range(starts.shape[1]):
                first, length = starts[b, j], lengths[own, j]
                end = first + length
                unit = load(running, (end, 0, i)) - load(running, (first, 0, i))
                unit -= float(length) * centre
                for p in range(params.shape[1]):
                    slope = load(running, (end, p + 1, i)) - load(running, (first, p + 1, i))
                    unit += params[b, p] * slope
                store(units, (j, i), unit)
        for i in range(0, q, LANES):
            # Two rows at a time, as each sum must wait for its own last term.
            for row in range(0, q, 2):
                upper, lower = constant(0.0), constant(0.0)
                for j in range(starts.shape[1]):
                    unit = load(units, (j, i))
                    upper += units[j, unsigned(row)] * unit
                    lower += units[j, unsigned(row + 1)] * unit
                store_part(variances, (b, min(row + 1, q - 1), i), lower)
                store_part(variances, (b, row, i), upper)


@inline
def _place(blocks: Floats, first: int, row: int, column: int, work: Floats) -> None:
    """Copy eight replicates' blocks into the lanes of the lower triangle of `work`."""
    last = len(blocks) - 1
    for i in range(blocks.shape[1]):
        for j in range(min(blocks.shape[2], row + i - column + 1)):
            for lane in range(LANES):
                element = blocks[unsigned(min(first + lane, last)), i, j]
                work[unsigned(row + i), unsigned(column + j), lane] = element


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


@kernel("f3 f3 f3 f3 f3 F3 F3 F4")
def solve_bordered(
    metric: Floats, total: Floats, slopes: Floats, gap: Floats, normals: Floats,
    work: Floats, sizes: Floats, solved: Floats,
) -> None:  # fmt: skip
    """Sweep the matrix below on its first three blocks, eight replicates at a time.

        metric
        slopes   0
        0        normals   0
        total    0         gap   0

    `solved` receives all but the first block, before and after the sweep on the restrictions.
    """
    q, size = metric.shape[1], len(work)
    restrictions, totals = q + slopes.shape[1], size - total.shape[1]
    for first in range(0, solved.shape[3], LANES):
        for i in range(q, size):
            for j in range(i + 1):
                store(work, (i, j, 0), constant(0.0))
        _place(metric, first, 0, 0, work)
        _place(slopes, first, q, 0, work)
        _place(normals, first, restrictions, q, work)
        _place(total, first, totals, 0, work)
        _place(gap, first, totals, restrictions, work)
        edges = (0, q, restrictions, totals)
        for block in range(3):
            _sweep(work, edges[block], edges[block + 1], -1.0 if block == 1 else 1.0, q, sizes)
            for i in range(size - q if block else 0):
                for j in range(size - q):
                    element = load(work, (q + max(i, j), q + min(i, j), 0))
                    store_part(solved, (block - 1, i, j, first), element)
