"""Name the columns that make a matrix singular."""

from collections.abc import Sequence

import numpy as np

from stageboot.arrays import Floats

CENTRING = "If one is a trend far from zero, such as a year, centre it: I(year - 2000)."


def dependent_columns(matrix: Floats, names: Sequence[str], threshold: float = 1e-10) -> str:
    """The columns in the null space of a cross-product or Hessian, quoted; "" if there are none."""
    if not np.isfinite(matrix).all():
        return ""
    _, singular_values, directions = np.linalg.svd(_scaled(matrix))
    involved = (np.abs(directions[singular_values < threshold]) > 1e-4).any(axis=0)
    return ", ".join(repr(name) for name, taken in zip(names, involved, strict=True) if taken)


def collinear_regressors(products: Floats, names: Sequence[str]) -> str | None:
    """What to say if the regressors with these cross-products are collinear."""
    columns = dependent_columns(products, names)
    advice = f"Drop one of them. {CENTRING}"
    return f"its regressors are collinear: {columns}. {advice}" if columns else None


def least_singular_value(matrix: Floats) -> float:
    """Relative to the matrix's own diagonal; NaN if it is not finite."""
    return float(np.linalg.svdvals(_scaled(matrix))[-1]) if np.isfinite(matrix).all() else np.nan


def _scaled(matrix: Floats) -> Floats:
    sizes = np.sqrt(np.abs(np.diag(matrix)))
    sizes[sizes == 0] = 1.0
    return matrix / np.outer(sizes, sizes)
