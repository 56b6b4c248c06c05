"""Linear algebra for the tiny matrices of one replicate, where a LAPACK call costs too much.

Every threshold is relative to the matrix's own diagonal, so the units of a column do not matter.
"""

import math

import numpy as np

from stageboot.arrays import Floats
from stageboot.compiled.jit import kernel, subroutine

SINGULAR = 1e-12
"""A pivot below this share of its diagonal element marks a matrix as singular."""


@subroutine
def factorize(matrix: Floats, size: int) -> bool:
    """Overwrite the lower triangle of matrix[:size, :size] with its Cholesky factor.

    The diagonal holds the factor's reciprocals. Returns whether the matrix is positive definite.
    """
    for j in range(size):
        pivot = matrix[j, j]
        for k in range(j):
            pivot -= matrix[j, k] * matrix[j, k]
        if not pivot > SINGULAR * abs(matrix[j, j]):
            return False
        inverse = 1.0 / math.sqrt(pivot)
        matrix[j, j] = inverse
        for i in range(j + 1, size):
            element = matrix[i, j]
            for k in range(j):
                element -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = element * inverse
    return True


@subroutine
def substitute(factor: Floats, size: int, vector: Floats) -> float:
    """Overwrite v with inv(M) v, given `factorize(M)`. Returns v' inv(M) v."""
    form = 0.0
    for i in range(size):
        element = vector[i]
        for k in range(i):
            element -= factor[i, k] * vector[k]
        vector[i] = element * factor[i, i]
        form += vector[i] * vector[i]
    for i in range(size - 1, -1, -1):
        element = vector[i]
        for k in range(i + 1, size):
            element -= factor[k, i] * vector[k]
        vector[i] = element * factor[i, i]
    return form


@kernel("F3 F2")
def solve_each(matrices: Floats, vectors: Floats) -> None:
    """Overwrite each vector with inv(M) v, or with NaN unless M is positive definite."""
    size = vectors.shape[1]
    for b in range(len(vectors)):
        if factorize(matrices[b], size):
            substitute(matrices[b], size, vectors[b])
        else:
            for i in range(size):
                vectors[b, i] = math.nan


def inverted(matrices: Floats) -> Floats:
    inverses = np.empty(matrices.shape)
    invert_each(np.ascontiguousarray(matrices), inverses)
    return inverses


@kernel("f3 F3")
def invert_each(matrices: Floats, inverses: Floats) -> None:
    """Invert each matrix, giving NaN for a singular one.

    It does not pivot, which suits stacked Jacobians: they are block triangular, with Hessians on
    the diagonal and units that differ from block to block.
    """
    size = matrices.shape[1]
    for b in range(len(matrices)):
        for i in range(size):
            for j in range(size):
                inverses[b, i, j] = matrices[b, i, j]
        for k in range(size):
            pivot = inverses[b, k, k]
            inverse = 1.0 / pivot if abs(pivot) > SINGULAR * abs(matrices[b, k, k]) else math.nan
            inverses[b, k, k] = 1.0
            for j in range(size):
                inverses[b, k, j] *= inverse
            for i in range(size):
                multiple = inverses[b, i, k]
                if i != k and multiple != 0.0:
                    inverses[b, i, k] = 0.0
                    for j in range(size):
                        inverses[b, i, j] -= multiple * inverses[b, k, j]
