"""Fit a polynomial on [-1, 1] inside a kernel, for `polynomial` to evaluate."""

import math

import numpy as np
from numpy.polynomial import chebyshev

from stageboot.arrays import Floats
from stageboot.compiled.jet_memory import load, store
from stageboot.compiled.jets import constant
from stageboot.compiled.jit import inline, subroutine
from stageboot.compiled.packs import LANES

TERMS = 24
NODES = chebyshev.chebpts1(TERMS)

# Two steps, since one matrix from values to powers would magnify rounding a million times.
_TO_CHEBYSHEV = np.ascontiguousarray(np.linalg.inv(chebyshev.chebvander(NODES, TERMS - 1)).T)
_TO_POWERS = np.array(
    [np.pad(chebyshev.cheb2poly([0] * j + [1]), (0, TERMS - 1 - j)) for j in range(TERMS)]
)


@inline
def stretch(nu: float) -> float:
    """The c in r = 1 / (1 + c s), the variable in which a t's tails are nearly polynomials."""
    return 0.5 + 0.2 * math.sqrt(nu)


@subroutine
def interpolate(values: Floats, scratch: Floats) -> None:
    """Overwrite a function's values at NODES with coefficients, lowest power first."""
    _times(values, _TO_CHEBYSHEV, scratch)
    _times(scratch, _TO_POWERS, values)


@inline
def _times(vector: Floats, matrix: Floats, product: Floats) -> None:
    for j in range(0, TERMS, LANES):
        total = constant(0.0)
        for i in range(TERMS):
            total += vector[i] * load(matrix, (i, j))
        store(product, j, total)
