"""The compiled loops of `resampler`: drawing units, and turning them into weights and sums.

`lengths` has a row for each replicate, or one that they all share; so has `terms`.
"""

import math

import numpy as np

from stageboot.arrays import Floats, Ints, unsigned
from stageboot.compiled.jet_memory import load_part, scalar, store_part
from stageboot.compiled.jets import constant, lane_sum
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


# Up to this length, go through all blocks for each offset: a loop of a few turns costs more to
# set up than to run. Longer blocks are walked one by one, which is kinder to the cache.
_SHORT = 12


@inline
def _longest(lengths: Ints) -> int:
    longest = 0
    for j in range(lengths.size):
        longest = max(longest, lengths[j])
    return longest


@inline
def _wrapped(t: int, n: int) -> np.uint64:
    return unsigned(t if t < n else t - n)


@kernel("i2 i2 f F2")
def add_blocks(starts: Ints, lengths: Ints, height: float, weights: Floats) -> None:
    """Add `height` along each block, wrapping round the end of the sample."""
    n = weights.shape[1]
    for b in range(len(starts)):
        first, sizes, row = starts[b], lengths[min(b, len(lengths) - 1)], weights[b]
        longest = _longest(sizes)
        if longest <= _SHORT:
            for offset in range(longest):
                for j in range(unsigned(first.size)):
                    if offset < sizes[j]:
                        row[_wrapped(first[j] + offset, n)] += height
        else:
            for j in range(first.size):
                for offset in range(sizes[j]):
                    row[_wrapped(first[j] + offset, n)] += height


@kernel("i2 i2 f f3 F3")
def sum_blocks(starts: Ints, lengths: Ints, height: float, terms: Floats, sums: Floats) -> None:
    """Add to sums[b, :, j] the terms along block j, times `height`."""
    n = terms.shape[2]
    for b in range(len(starts)):
        first, sizes = starts[b], lengths[min(b, len(lengths) - 1)]
        longest = _longest(sizes)
        for i in range(terms.shape[1]):
            row, into = terms[min(b, len(terms) - 1), i], sums[b, i]
            if longest <= _SHORT:
                for offset in range(longest):
                    for j in range(unsigned(first.size)):
                        if offset < sizes[j]:
                            into[j] += height * row[_wrapped(first[j] + offset, n)]
            else:
                for j in range(first.size):
                    for offset in range(sizes[j]):
                        into[j] += height * row[_wrapped(first[j] + offset, n)]


@kernel("i2 i2 f2 F2")
def total_blocks(starts: Ints, lengths: Ints, running: Floats, totals: Floats) -> None:
    """Each replicate's sum over its blocks, from the running sums of the terms."""
    for b in range(len(starts)):
        own = min(b, len(lengths) - 1)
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
        source = min(b, len(terms) - 1)
        for j in range(centres.shape[1]):
            first, skipped, count = _overlap(centres[b, j], window, terms.shape[2])
            for i in range(terms.shape[1]):
                total = constant(0.0)
                for s in range(0, count, LANES):
                    weight = load_part(window, skipped + s)
                    total += weight * load_part(terms, (source, i, first + s))
                sums[b, i, j] = scalar(lane_sum(total))
