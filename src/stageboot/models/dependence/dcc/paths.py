"""The recursion at given parameters: over the sample, and over simulated days."""

import math
from typing import NamedTuple

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.compiled.jet_memory import load, load_part, store, store_part
from stageboot.compiled.jets import Jet, absolute, constant, minimum, sqrt, where
from stageboot.compiled.jit import inline, kernel
from stageboot.compiled.packs import LANES
from stageboot.errors import InputError
from stageboot.models.dependence.dcc.recursion import place
from stageboot.models.margins.shapes import normal, student
from stageboot.models.margins.shapes.interpolation import TERMS
from stageboot.models.margins.shapes.normal import (
    mills_and_log_tail,
    mills_coefficients,
    quantile_step,
    rough_quantile,
)
from stageboot.models.margins.shapes.student import fit_tail, log_tail


class Recursion(NamedTuple):
    """Q[t + 1] = intercept + a z z' + g n n' + b Q[t], for a batch of lower triangles."""

    coefficients: Floats
    """(B, 3): a, b and g."""
    intercept: Floats
    first: Floats

    def elements(self, z: Floats, pairs: Ints, days: int) -> Floats:
        """Q (B, len(pairs), days) on the last days up to the one after z (B, N, n) ends."""
        found = np.empty((len(z), len(pairs), days))
        abg, intercept, first, z = map(np.ascontiguousarray, (*self, z))
        _filter(abg, intercept, first, z, np.ascontiguousarray(pairs), found)
        return found

    def correlations(self, z: Floats, pairs: Ints, days: int) -> Floats:
        series, at = np.unique(pairs, return_inverse=True)
        sizes = np.sqrt(self.elements(z, np.column_stack([series, series]), days))
        found = self.elements(z, pairs, days)
        for column, (i, j) in enumerate(at.reshape(-1, 2)):
            found[:, column] /= sizes[:, i] * sizes[:, j]
        return found

    def tails(self, shocks: Floats, nu: float | None) -> Floats:
        """For a batch of one, the signed log tails (N, draws, days) from Q = `first` on.

        `shocks` (days, N, draws) are uncorrelated with unit variance, and are overwritten. They
        are normal, or jointly t if there is a `nu`.
        """
        days, series, draws = shocks.shape
        abg, intercept, first = (np.ascontiguousarray(part[0]) for part in self)
        mills, tail = mills_coefficients(), np.empty((2, TERMS))
        q, factor, news = np.empty((3, first.size, LANES))
        _correlate(abg, intercept, first, nu or 0.0, mills, tail, q, factor, news, shocks)
        if not np.isfinite(shocks).all():
            raise InputError(
                "the correlation target is not positive definite, so it has no process."
            )
        flat = shocks.reshape(1, -1)
        found = student.signed_tails(flat, np.array([nu])) if nu else normal.signed_tails(flat)
        return np.ascontiguousarray(found.reshape(days, series, draws).transpose(1, 2, 0))


@inline
def _next(q: Jet, intercept: float, abg: Floats, product: Jet, falls: Jet) -> Jet:
    """For numbers or jets."""
    return intercept + abg[0] * product + abg[2] * falls + abg[1] * q


@kernel("f2 f2 f2 f3 i2 F3")
def _filter(
    coefficients: Floats, intercept: Floats, first: Floats, z: Floats, pairs: Ints, found: Floats
) -> None:
    n = z.shape[2]
    skipped = n + 1 - found.shape[2]
    for b in range(len(found)):
        for pair in range(len(pairs)):
            i, j = max(pairs[pair, 0], pairs[pair, 1]), min(pairs[pair, 0], pairs[pair, 1])
            q, level = first[b, place(i, j)], intercept[b, place(i, j)]
            for t in range(n):
                if t >= skipped:
                    found[b, pair, t - skipped] = q
                x, y = z[b, i, t], z[b, j, t]
                q = _next(q, level, coefficients[b], x * y, min(x, 0.0) * min(y, 0.0))
            found[b, pair, n - skipped] = q


@inline
def _normal_score(x: Jet, nu: float, tail: Floats, mills: Floats) -> Jet:
    """Of a unit-variance t."""
    depth = -log_tail(absolute(x) * (1.0 / math.sqrt(nu - 2.0)), nu, tail)
    score = rough_quantile(depth)
    ratio, reached = mills_and_log_tail(score, mills)
    score += quantile_step(reached + depth, ratio, score, 1.0)
    return where(x < 0.0, -score, score)


@kernel("f1 f1 f1 f f1 F2 F2 F2 F2 F3")
def _correlate(
    abg: Floats, intercept: Floats, first: Floats, nu: float, mills: Floats, tail: Floats,
    q: Floats, factor: Floats, news: Floats, shocks: Floats,
) -> None:  # fmt: skip
    """Correlate the shocks in place, with a draw in each lane. An indefinite Q gives NaN."""
    days, series, draws = shocks.shape
    if nu:
        fit_tail(nu, tail[0], tail[1])
    for draw in range(0, draws, LANES):
        for at in range(first.size):
            store(q, (at, 0), constant(first[at]))
        for day in range(days):
            for i in range(series):
                for j in range(i + 1):
                    element = load(q, (place(i, j), 0))
                    for k in range(j):
                        element -= load(factor, (place(i, k), 0)) * load(factor, (place(j, k), 0))
                    element = element / load(factor, (place(j, j), 0)) if j < i else sqrt(element)
                    store(factor, (place(i, j), 0), element)
            for i in range(series - 1, -1, -1):
                x = constant(0.0)
                for j in range(i + 1):
                    x += load(factor, (place(i, j), 0)) * load_part(shocks, (day, j, draw))
                x /= sqrt(load(q, (place(i, i), 0)))
                store_part(shocks, (day, i, draw), x)
                if day + 1 < days:
                    store(news, (i, 0), _normal_score(x, nu, tail[0], mills) if nu else x)
            for i in range(series if day + 1 < days else 0):
                for j in range(i + 1):
                    x, y, at = load(news, (i, 0)), load(news, (j, 0)), place(i, j)
                    falls = minimum(x, 0.0) * minimum(y, 0.0)
                    store(q, (at, 0), _next(load(q, (at, 0)), intercept[at], abg, x * y, falls))
