"""Name the columns that make a matrix singular."""

from collections.abc import Sequence

import numpy as np

from stageboot.arrays import Floats


def dependent_columns(matrix: Floats, names: Sequence[str], threshold: float = 1e-10) -> str:
    """The columns in the null space of a cross-product or Hessian, quoted; "" if there are none."""
    if not np.isfinite(matrix).all():
        return ""
    sizes = np.sqrt(np.abs(np.diag(matrix)))
    sizes[sizes == 0] = 1.0
    _, singular_values, directions = np.linalg.svd(matrix / np.outer(sizes, sizes))
    involved = (np.abs(directions[singular_values < threshold]) > 1e-4).any(axis=0)
    return ", ".join(repr(name) for name, taken in zip(names, involved, strict=True) if taken)
