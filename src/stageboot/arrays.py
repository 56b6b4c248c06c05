"""Names for the types of arrays and their indices."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

# Kernels cast an index to this where it matters: numba then omits its check for a negative one.
unsigned = np.uint64
