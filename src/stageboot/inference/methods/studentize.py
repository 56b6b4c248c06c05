"""A replicate's own covariance, from the units that it drew (Gonçalves and White, 2002, 3.1)."""

import numpy as np

from stageboot.arrays import Floats
from stageboot.compiled.batches import row_of
from stageboot.compiled.jet_memory import load_part, store_part
from stageboot.compiled.jets import constant, lane_sum
from stageboot.compiled.jit import kernel
from stageboot.compiled.linalg import solve_each
from stageboot.compiled.packs import LANES
from stageboot.estimation.linear_kernels import outer_products
from stageboot.resampling.resampler import Draw, Resampler


def unit_variance(resampler: Resampler, draw: Draw, terms: Floats) -> Floats:
    """The variance (B, k, k) of the weighted sum of terms (B or 1, k, n), from its units' sums.

    The sums are centred. At a maximum that changes nothing, as they add up to zero.
    """
    sums = resampler.unit_sums(draw, terms)
    _centre(sums, draw.lengths / draw.lengths.sum(axis=1, keepdims=True))
    return outer_products(sums, np.full((1, sums.shape[2]), resampler.rescale**2))


def quadratic_form(vectors: Floats, variances: Floats) -> Floats:
    """v' inv(V) v for each of B pairs; NaN unless V is positive definite."""
    solved = np.array(vectors, order="C")
    solve_each(np.array(variances, order="C"), solved)
    return (vectors * solved).sum(axis=1)


@kernel("F3 f2")
def _centre(sums: Floats, shares: Floats) -> None:
    """Take from each unit its share (B or 1, m) of the total."""
    for b in range(len(sums)):
        own = row_of(shares, b)
        for i in range(sums.shape[1]):
            total = constant(0.0)
            for j in range(0, sums.shape[2], LANES):
                total += load_part(sums, (b, i, j))
            total = lane_sum(total)
            for j in range(0, sums.shape[2], LANES):
                part = total * load_part(shares, (own, j))
                store_part(sums, (b, i, j), load_part(sums, (b, i, j)) - part)
