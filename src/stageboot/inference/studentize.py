"""A replicate's own covariance, from the units that it drew (Gonçalves and White, 2002, 3.1)."""

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.compiled.jit import kernel
from stageboot.compiled.linalg import solve_each
from stageboot.estimation.linear_kernels import cross_products
from stageboot.resampling.resampler import Draw, Resampler


def unit_variance(resampler: Resampler, draw: Draw, terms: Floats) -> Floats:
    """The variance (B, k, k) of the weighted sum of terms (B or 1, k, n), from its units' sums.

    The sums are centred. At a maximum that changes nothing, as they add up to zero.
    """
    sums = resampler.unit_sums(draw, terms)
    _centre(sums, draw.lengths)
    variance = np.empty((len(sums), sums.shape[1], sums.shape[1]))
    cross_products(sums, np.full((1, sums.shape[2]), resampler.rescale**2), variance)
    return variance


def quadratic_form(vectors: Floats, variances: Floats) -> Floats:
    """v' inv(V) v for each of B pairs; NaN unless V is positive definite."""
    solved = np.array(vectors, order="C")
    solve_each(np.array(variances, order="C"), solved)
    return (vectors * solved).sum(axis=1)


@kernel("F3 i2")
def _centre(sums: Floats, lengths: Ints) -> None:
    """Take from each unit its share of the total, which is in proportion to its length."""
    for b in range(len(sums)):
        own = min(b, len(lengths) - 1)
        covered = 0.0
        for j in range(sums.shape[2]):
            covered += lengths[own, j]
        for i in range(sums.shape[1]):
            total = 0.0
            for j in range(sums.shape[2]):
                total += sums[b, i, j]
            total /= covered
            for j in range(sums.shape[2]):
                sums[b, i, j] -= total * lengths[own, j]
