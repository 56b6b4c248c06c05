"""Weighted cross-products and residuals, for a batch of linear regressions."""

import numpy as np

from stageboot.arrays import Floats
from stageboot.compiled.batches import row_of
from stageboot.compiled.jet_memory import load, load_part, scalar, store_part
from stageboot.compiled.jets import constant, lane_sum
from stageboot.compiled.jit import kernel
from stageboot.compiled.packs import LANES


def outer_products(rows: Floats, weights: Floats, count: int | None = None) -> Floats:
    """The `cross_products` (count, k, k) of rows (B, k, n). By default the count is B."""
    products = np.empty((len(rows) if count is None else count, rows.shape[1], rows.shape[1]))
    cross_products(np.ascontiguousarray(rows), weights, products)
    return products


def residuals_at(rows: Floats, coefficients: Floats) -> Floats:
    """The last row less the others times their coefficients: (B, n)."""
    residuals = np.empty((len(coefficients), rows.shape[2]))
    _fill_residuals(rows, np.ascontiguousarray(coefficients), residuals)
    return residuals


@kernel("f3 f2 F3")
def cross_products(rows: Floats, weights: Floats, products: Floats) -> None:
    """products[b, i, j] = the sum over t of weights[b, t] rows[b, i, t] rows[b, j, t].

    Either input may have one entry on its first axis, shared by the batch.
    """
    paired = rows.shape[2] - rows.shape[2] % (2 * LANES)
    for b in range(len(products)):
        own, weighted = row_of(rows, b), row_of(weights, b)
        for i in range(rows.shape[1]):
            for j in range(i + 1):
                total, other = constant(0.0), constant(0.0)
                # Two sums side by side, as each addition has to wait for the one before.
                for t in range(0, paired, 2 * LANES):
                    u = t + LANES
                    total += (
                        load(weights, (weighted, t))
                        * load(rows, (own, i, t))
                        * load(rows, (own, j, t))
                    )
                    other += (
                        load(weights, (weighted, u))
                        * load(rows, (own, i, u))
                        * load(rows, (own, j, u))
                    )
                for t in range(paired, rows.shape[2], LANES):
                    pair = load_part(rows, (own, i, t)) * load_part(rows, (own, j, t))
                    total += load_part(weights, (weighted, t)) * pair
                products[b, i, j] = products[b, j, i] = scalar(lane_sum(total + other))


@kernel("f3 f2 F2")
def _fill_residuals(rows: Floats, coefficients: Floats, residuals: Floats) -> None:
    k = coefficients.shape[1]
    for b in range(len(residuals)):
        own = row_of(rows, b)
        for t in range(0, rows.shape[2], LANES):
            residual = load_part(rows, (own, k, t))
            for i in range(k):
                residual -= coefficients[b, i] * load_part(rows, (own, i, t))
            store_part(residuals, (b, t), residual)
