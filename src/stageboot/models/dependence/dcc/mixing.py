"""The common factor that turns normals into a multivariate t, drawn without rejection.

NumPy's chi-square uses a number of random numbers that depends on nu, and SciPy's quantile takes
a microsecond. As a function of a normal draw, the factor's logarithm is nearly a polynomial.
"""

import numpy as np

from stageboot.arrays import Floats
from stageboot.compiled.jet_memory import load_part, polynomial, store_part
from stageboot.compiled.jets import exp, maximum, minimum
from stageboot.compiled.jit import kernel
from stageboot.compiled.packs import LANES
from stageboot.lazy import special
from stageboot.models.margins.shapes.interpolation import NODES, TERMS, interpolate

_WIDEST = 6.0  # One normal draw in 500 million lies beyond, and is moved here.


def mixing_factors(normals: Floats, nu: float) -> Floats:
    """sqrt((nu - 2) / c), where c is the chi-square quantile at each normal's probability."""
    logs = 0.5 * np.log((nu - 2) / (2 * special.gammaincinv(nu / 2, special.ndtr(_WIDEST * NODES))))
    found = np.empty(normals.shape)
    _fill(normals.ravel(), logs, np.empty(TERMS), found.reshape(-1))
    return found


@kernel("f1 F1 F1 F1")
def _fill(normals: Floats, logs: Floats, scratch: Floats, found: Floats) -> None:
    interpolate(logs, scratch)
    for t in range(0, found.size, LANES):
        x = minimum(maximum(load_part(normals, t) * (1 / _WIDEST), -1.0), 1.0)
        store_part(found, t, exp(polynomial(logs, TERMS, x)))
