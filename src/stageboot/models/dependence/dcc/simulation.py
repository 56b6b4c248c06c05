"""Standardised residuals from a DCC process with normal innovations."""

import math

import numpy as np

from stageboot.arrays import Floats
from stageboot.compiled.jit import kernel
from stageboot.compiled.linalg import factorize
from stageboot.errors import InputError
from stageboot.models.dependence.dcc.target import Target
from stageboot.models.margins.simulation import Truth


def standardized_residuals(truth: Truth, n: int, rng: np.random.Generator) -> Floats:
    """(N, n), starting from the target."""
    stage = Target(truth.series, ())
    target = stage.matrix(np.array([truth.read(name) for name in stage.parameters]))
    a = truth.read("dcc.a", 0, 1)
    b = truth.read("dcc.b", 0, 1 - a)
    z = rng.standard_normal((n, len(target)))
    if not _correlate(a, b, target, target.copy(), np.empty(target.shape), z):
        raise InputError("the correlation target is not positive definite, so it has no process.")
    return np.ascontiguousarray(z.T)


@kernel("f f f2 F2 F2 F2")
def _correlate(a: float, b: float, target: Floats, q: Floats, factor: Floats, z: Floats) -> bool:
    """Turn independent normals (n, N) into the process, in place. Returns whether it could."""
    series = len(target)
    for t in range(len(z)):
        for i in range(series):
            for j in range(i + 1):
                factor[i, j] = q[i, j]
        if not factorize(factor, series):
            return False
        for i in range(series - 1, -1, -1):
            total = z[t, i] / factor[i, i]
            for j in range(i):
                total += factor[i, j] * z[t, j]
            z[t, i] = total / math.sqrt(q[i, i])
        for i in range(series):
            for j in range(i + 1):
                q[i, j] = (1 - a - b) * target[i, j] + a * z[t, i] * z[t, j] + b * q[i, j]
    return True
