"""The asymmetric DCC of Cappiello, Engle and Sheppard (2006)."""

from collections.abc import Sequence

import numpy as np

from stageboot.arrays import Floats
from stageboot.estimation.stage import Inputs
from stageboot.models.dependence.dcc.dynamics import Dynamics
from stageboot.models.dependence.dcc.triangle import LARGEST_PERSISTENCE

# The last of each is g times its reach.
_STARTS = (
    (0.02, 0.95, 0.005),
    (0.05, 0.6, 0.03),
    (0.003, 0.99, 0.002),
    (0.05, 0.1, 0.03),
    (0.005, 0.93, 0.04),
)


class AsymmetricDynamics(Dynamics):
    """Joint falls add g to a. The intercept of Q stays definite while a + b + reach * g < 1."""

    parameters = ("dcc.a", "dcc.b", "dcc.g")
    lower, upper = np.zeros(3), np.array([LARGEST_PERSISTENCE, LARGEST_PERSISTENCE, np.inf])
    typical = np.array([0.01, 0.1, 0.01])
    _news, _persistence = (0, 2), "a + b + delta g"

    def starts(self, inputs: Inputs) -> Floats:
        self._require_distinct(inputs)
        return np.array(_STARTS) / [1, 1, self.reach(inputs[0].params[0])]

    def coefficients(self, params: Floats) -> Floats:
        return params

    def reach(self, targets: Floats) -> Floats:
        """The largest eigenvalue of inv(Qbar) Nbar; if composite, the largest of any pair."""
        both = [self.target.matrix(part) for part in np.split(targets, 2, axis=-1)]
        if not self.composite:
            return _largest_ratio(both)
        pairs = np.column_stack(np.tril_indices(len(self.target.labels), -1))
        blocks = [matrix[..., pairs[:, :, None], pairs[:, None]] for matrix in both]
        return np.asarray(_largest_ratio(blocks).max(axis=-1))


@np.errstate(all="ignore")
def _largest_ratio(both: Sequence[Floats]) -> Floats:
    """NaN unless the first matrix is positive definite, which fails a replicate."""
    roots, axes = np.linalg.eigh(np.nan_to_num(both[0]))
    axes = axes / np.sqrt(roots)[..., None, :]
    ratio = axes.swapaxes(-1, -2) @ both[1] @ axes
    usable = np.isfinite(ratio).all(axis=(-1, -2))
    largest = np.linalg.eigvalsh(np.where(usable[..., None, None], ratio, 0.0))[..., -1]
    return np.where(usable, largest, np.nan)
