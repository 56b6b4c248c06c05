"""The compiled loops of `resampler`: drawing units, and turning them into weights and sums.

`lengths` has a row for each replicate, or one that they all share; so has `terms`.
"""

import math

from stageboot.arrays import Floats, Ints, unsigned
from stageboot.compiled.batches import row_of
from stageboot.compiled.jet_memory import load_part, scalar, store_part
from stageboot.compiled.jets import constant, lane_sum, recurse
from stageboot.compiled.jit import inline, kernel
from stageboot.compiled.packs import LANES
from stageboot.resampling.streams import open_stream, uniform


@kernel("i i1 i i f1 i1 I2")
def draw_starts(
    seed: int, replicates: Ints, attempt: int, pool: int, cumulative: Floats, guide: Ints,
    starts: Ints,
) -> None:  # fmt: skip
    """Draw from 0..pool-1: uniformly, or by `cumulative` probabilities searched from `guide`."""
    for b in range(len(starts)):
        stream = open_stream(seed, replicates[b], attempt)
        if cumulative.size:
            for j in range(starts.shape[1]):
                u = uniform(stream, 2 * j)
                start = unsigned(guide[unsigned(u * guide.size)])
                while cumulative[start] <= u:
                    start += unsigned(1)
                starts[b, j] = start
        else:
            for j in range(starts.shape[1]):
                starts[b, j] = int(uniform(stream, 2 * j) * pool)


@kernel("i i1 i i f I2")
def draw_lengths(
    seed: int, replicates: Ints, attempt: int, n: int, mean: float, lengths: Ints
) -> int:
    """Geometric lengths that add up to n, as far as they fit. Returns the most that were needed."""
    most = 0
    rate = -1.0 / math.log1p(-1.0 / mean)
    for b in range(len(lengths)):
        stream = open_stream(seed, replicates[b], attempt)
        left, j = n, 0
        while left:
            length = min(1 + int(-rate * math.log1p(-uniform(stream, 2 * j + 1))), left)
            if j < lengths.shape[1]:
                lengths[b, j] = length
            left, j = left - length, j + 1
        most = max(most, j)
    return most


@inline
def _accumulate(values: Floats, factor: float, sums: Floats) -> None:
    """sums[t] = factor * (values[0] + ... + values[t]). The two arrays may be one."""
    before = constant(0.0)
    for t in range(0, values.size, LANES):
        before = recurse(load_part(values, t), 1.0, before)
        store_part(sums, t, factor * before)


@kernel("i2 i2 f F2")
def fill_blocks(starts: Ints, lengths: Ints, height: float, weights: Floats) -> None:
    """`height` times the number of blocks over each observation. They wrap round the end."""
    n = weights.shape[1]
    for b in range(len(starts)):
        first, sizes, changes = starts[b], lengths[row_of(lengths, b)], weights[b]
        for t in range(unsigned(n)):
            changes[t] = 0.0
        for j in range(unsigned(first.size)):
            end = first[j] + sizes[j]
            if end >= n:
                changes[0] += 1.0
                end -= n
            changes[unsigned(first[j])] += 1.0
            changes[unsigned(end)] -= 1.0
        _accumulate(changes, height, changes)


@kernel("i2 i2 f f3 F2 F3")
def sum_blocks(
    starts: Ints, lengths: Ints, height: float, terms: Floats, running: Floats, sums: Floats
) -> None:
    """sums[b, :, j] = `height` times the terms along block j. `running` is zeros (k, n + 1).

    Each replicate may have terms of its own, so their running sums are made here, eight at a time.
    They round differently from `Resampler.running_sums`: sharing either would change the draws.
    """
    n = terms.shape[2]
    for b in range(len(starts)):
        first, sizes = starts[b], lengths[row_of(lengths, b)]
        for i in range(terms.shape[1] if b < len(terms) else 0):
            _accumulate(terms[b, i], height, running[i, 1:])
        for i in range(terms.shape[1]):
            up_to, into = running[i], sums[b, i]
            for j in range(unsigned(first.size)):
                end = first[j] + sizes[j]
                last = up_to[unsigned(end)] if end <= n else up_to[n] + up_to[unsigned(end - n)]
                into[j] = last - up_to[unsigned(first[j])]


@kernel("i2 i2 f2 F2")
def total_blocks(starts: Ints, lengths: Ints, running: Floats, totals: Floats) -> None:
    """Each replicate's sum over its blocks, from the running sums of the terms."""
    for b in range(len(starts)):
        own = row_of(lengths, b)
        for i in range(0, running.shape[1], LANES):
            total = constant(0.0)
            for j in range(starts.shape[1]):
                end = starts[b, j] + lengths[own, j]
                total += load_part(running, (end, i)) - load_part(running, (starts[b, j], i))
            store_part(totals, (b, i), total)


@inline
def _overlap(centre: int, window: Floats, n: int) -> tuple[int, int, int]:
    """Where a window meets the sample: its first observation, its first weight, and how many."""
    first = centre - window.size // 2
    return max(first, 0), max(-first, 0), min(first + window.size, n) - max(first, 0)


@kernel("i2 f1 F2")
def add_windows(centres: Ints, window: Floats, weights: Floats) -> None:
    for b in range(len(centres)):
        for centre in centres[b]:
            first, skipped, count = _overlap(centre, window, weights.shape[1])
            for s in range(count):
                weights[b, unsigned(first + s)] += window[unsigned(skipped + s)]


@kernel("i2 f1 f3 F3")
def sum_windows(centres: Ints, window: Floats, terms: Floats, sums: Floats) -> None:
    for b in range(len(centres)):
        source = row_of(terms, b)
        for j in range(centres.shape[1]):
            first, skipped, count = _overlap(centres[b, j], window, terms.shape[2])
            for i in range(terms.shape[1]):
                total = constant(0.0)
                for s in range(0, count, LANES):
                    weight = load_part(window, skipped + s)
                    total += weight * load_part(terms, (source, i, first + s))
                sums[b, i, j] = scalar(lane_sum(total))
