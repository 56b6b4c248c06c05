"""How the gradient of a Gaussian DCC moves with the margins and the targets.

One pass backwards through the recursion gives the likelihood's slopes in every residual and every
element of the targets. Differencing those in a, b and g takes a few passes, where differencing the
gradient in each earlier parameter would take hundreds.
"""

from typing import cast

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.compiled.batches import row_of
from stageboot.compiled.jet_memory import load, load_part, store, store_part
from stageboot.compiled.jets import constant, sqrt
from stageboot.compiled.jit import inline, kernel, subroutine
from stageboot.compiled.packs import LANES
from stageboot.estimation.stage import Reaction, Solved
from stageboot.memo import memo
from stageboot.models.dependence.dcc.recursion import place
from stageboot.models.dependence.dcc.target import Target

_STEP = 1e-6


class DynamicsReaction(Reaction):
    """`coefficients` (B, 3) are a, b and g."""

    def __init__(
        self, at: Solved, weights: Floats, coefficients: Floats, *, composite: bool
    ) -> None:
        super().__init__(at, weights)
        self.coefficients, self.target = coefficients, cast(Target, at.inputs[0].stage)
        series = len(self.target.labels)
        pairs = np.column_stack(np.triu_indices(series, 1))
        self.groups = pairs if composite else np.arange(series)[None]
        """The sets of series whose likelihoods are added up."""

    def block(self, earlier: str) -> Floats | None:
        return self._slopes[1] if earlier == self.target.name else None

    def gradient(self, moved: Solved) -> Floats:
        at, found = self.at.inputs[0], np.zeros(self.at.params.shape)
        for series, z in self.target.changed(at, moved.inputs[0]):
            found += np.vecdot(self._slopes[0][:, :, series], (z - at.output[:, series])[:, None])
        return found

    @memo
    def _slopes(self) -> tuple[Floats, Floats]:
        """Those of the gradient in z (B, k, N, n) and in the targets (B, k, K)."""
        at, (count, k), size = self.at.inputs[0], self.at.params.shape, self.groups.shape[1]
        z, targets = at.output, np.ascontiguousarray(at.params)
        in_z, in_targets = (
            np.zeros((count, k, *z.shape[1:])),
            np.zeros((count, k, targets.shape[1])),
        )
        scratch = np.empty((size * (size + 1) // 2, z.shape[2])), np.empty((3, size, LANES))
        # Each series is in as many groups, which the composite likelihood divides by.
        weights = self.weights * (z.shape[1] / self.groups.size / (2 * _STEP))
        for index, move in enumerate(_STEP * np.eye(k, 3)):
            for sign in (1.0, -1.0):
                given = self.coefficients + sign * move, targets, z, sign * weights, self.groups
                _add_slopes(*given, index, *scratch, in_z, in_targets)
        return in_z, in_targets


@kernel("f2 f2 f3 f2 i2 i F2 F3 F4 F3")
def _add_slopes(
    coefficients: Floats, targets: Floats, z: Floats, weights: Floats, groups: Ints, index: int,
    q: Floats, work: Floats, in_z: Floats, in_targets: Floats,
) -> None:  # fmt: skip
    """Add the weighted likelihood's slopes at `index` of the last two arrays."""
    for b in range(len(z)):
        for group in groups:
            _fill_q(coefficients[b], targets[b], z[b], group, q)
            _to_slopes(z[b], weights[row_of(weights, b)], group, q, work, in_z[b, index])
            _carry_back(coefficients[b], z[b], group, q, in_z[b, index], in_targets[b, index])


@subroutine
def _fill_q(coefficients: Floats, targets: Floats, z: Floats, group: Ints, q: Floats) -> None:
    """A row of `q` for each element of the group's lower triangle."""
    a, b, g = coefficients[0], coefficients[1], coefficients[2]
    size = place(len(z), 0)
    for i in range(len(group)):
        for j in range(i + 1):
            x, y, path, at = z[group[i]], z[group[j]], q[place(i, j)], place(group[i], group[j])
            level = targets[at]
            inflow = (1.0 - a - b) * level - (
                g * targets[size + at] if targets.size > size else 0.0
            )
            for t in range(len(path)):
                path[t] = level
                level = b * level + (inflow + a * x[t] * y[t] + g * min(x[t], 0.0) * min(y[t], 0.0))


@subroutine
def _to_slopes(
    z: Floats, weights: Floats, group: Ints, q: Floats, work: Floats, in_z: Floats
) -> None:
    """Overwrite each day's Q with the slopes in it, and add that day's own slopes in z.

    Twice the likelihood is z'z + sum(log diag Q) - log det Q - x' inv(Q) x, for x = z sqrt(diag Q).
    """
    size = len(group)
    for t in range(0, q.shape[1], LANES):
        w = load_part(weights, t)
        for i in range(size):
            store(work, (0, i, 0), sqrt(load_part(q, (place(i, i), t))))
        _negate_inverse(q, t, work[1])
        for i in range(size):
            solved = constant(0.0)
            for j in range(size):
                x = load_part(z, (group[j], t)) * load(work, (0, j, 0))
                solved -= load_part(q, (_either(i, j), t)) * x
            store(work, (2, i, 0), solved)
        for i in range(size):
            v, root, own = load(work, (2, i, 0)), load(work, (0, i, 0)), load_part(z, (group[i], t))
            for j in range(i + 1):
                slope = v * load(work, (2, j, 0)) + load_part(q, (place(i, j), t))
                if j == i:
                    slope = 0.5 * (slope + (1.0 - v * own * root) / (root * root))
                store_part(q, (place(i, j), t), w * slope)
            store_part(in_z, (group[i], t), load_part(in_z, (group[i], t)) + w * (own - v * root))


@inline
def _either(i: int, j: int) -> int:
    return place(max(i, j), min(i, j))


@inline
def _negate_inverse(q: Floats, t: int, column: Floats) -> None:
    """Overwrite the matrices of eight days from t with -inv(Q), by sweeping each pivot."""
    for k in range(len(column)):
        for i in range(len(column)):
            store(column, (i, 0), load_part(q, (_either(i, k), t)))
        inverse = 1.0 / load(column, (k, 0))
        for i in range(len(column)):
            multiple = load(column, (i, 0)) * inverse
            for j in range(i + 1):
                at = place(i, j)
                store_part(q, (at, t), load_part(q, (at, t)) - multiple * load(column, (j, 0)))
        for i in range(len(column)):
            store_part(q, (_either(i, k), t), load(column, (i, 0)) * inverse)
        store_part(q, (place(k, k), t), -inverse)


@subroutine
def _carry_back(
    coefficients: Floats, z: Floats, group: Ints, slopes: Floats, in_z: Floats, in_targets: Floats
) -> None:
    """Follow the slopes in each day's Q back to the days before it, and to the targets."""
    a, b, g = coefficients[0], coefficients[1], coefficients[2]
    size = place(len(z), 0)
    for i in range(len(group)):
        for j in range(i + 1):
            x, y, in_x, in_y = z[group[i]], z[group[j]], in_z[group[i]], in_z[group[j]]
            path, later, total = slopes[place(i, j)], 0.0, 0.0
            for t in range(len(path) - 1, -1, -1):
                news = later * (a + g * (max(x[t], y[t]) < 0.0))
                in_x[t] += news * y[t]
                in_y[t] += news * x[t]
                later, total = path[t] + b * later, total + later
            at = place(group[i], group[j])
            in_targets[at] += later + (1.0 - a - b) * total
            if in_targets.size > size:
                in_targets[size + at] -= g * total
