"""A long-run variance from the slowest swings of the influence terms, however long they last.

The squared coefficient of each cosine in the terms estimates the variance of their sum, if that
cosine is slow beside the dependence. The mean of the first v goes with Student's t on v degrees of
freedom (Müller, 2007; Lazarus, Lewis, Stock and Watson, 2018). The manual's page on methods gives
the rule for v.
"""

from typing import NamedTuple

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.lazy import fft, special

FEWEST = 4
_TEST_SIZE = 0.08
_SPAN = 16
"""A test compares the slowest cosines with the rest of this many times as many."""
_SHARE_OF_HALVING = 0.6
_COLUMNS = 128


class Cosines(NamedTuple):
    """For each column of terms."""

    errors: Floats
    df: Ints
    least_p_values: Floats
    """Of the tests that the slowest cosines are no larger than the next."""

    def reach(self, level: float) -> Floats:
        return special.stdtrit(self.df, (1 + level) / 2) * self.errors


def cosine_errors(terms: Floats) -> Cosines:
    """The standard error of the sum of each column of terms (n, Q)."""
    powers = _coefficients(terms) ** 2
    return _from_powers(powers, len(terms), _autocorrelations(powers))


def loaded_cosine_errors(terms: Floats, loadings: Floats) -> Cosines:
    """The same for the columns of terms (n, P) @ loadings (P, Q), which is never formed."""
    n, coefficients = len(terms), _coefficients(terms)
    forms = [coefficients.T @ (coefficients * factors) for factors in (_turns(n), 1.0)]
    lagged, whole = ((loadings * (form @ loadings)).sum(axis=0) for form in forms)
    rho = np.fmax(lagged / np.where(whole > 0, whole, np.nan), 0.0)
    slow, chunks = coefficients[: 4 * _most(n) + FEWEST], range(0, len(rho), _COLUMNS)
    parts = (
        _from_powers((slow @ loadings[:, i : i + _COLUMNS]) ** 2, n, rho[i : i + _COLUMNS])
        for i in chunks
    )
    return Cosines(*map(np.concatenate, zip(*parts, strict=True)))


def _from_powers(powers: Floats, n: int, rho: Floats) -> Cosines:
    weights, df, p_values = _weights(powers, n, rho, 1)
    return Cosines(np.sqrt((weights * powers[: len(weights)]).sum(axis=0)), df, p_values)


def cosine_p_value(gaps: Floats, terms: Floats) -> float:
    """Hotelling's test that `gaps` (q,), whose errors are the sums of terms (n, q), are zero."""
    # Whitened, so that the answer does not depend on how the restrictions are written.
    whitened, factor = np.linalg.qr(_coefficients(terms))
    gaps, q = np.linalg.solve(factor.T, gaps), len(gaps)
    powers = (whitened**2).mean(axis=1, keepdims=True)
    weights, (df,), _ = _weights(powers, len(terms), _autocorrelations(powers), q)
    slow = whitened[: len(weights)]
    statistic = gaps @ np.linalg.solve(slow.T @ (weights * slow), gaps)
    return float(special.fdtrc(q, df - q + 1, statistic * (df - q + 1) / (df * q)))


def _coefficients(terms: Floats) -> Floats:
    return len(terms) ** 0.5 * fft.dct(terms, axis=0, norm="ortho")[1:]


def _most(n: int) -> int:
    return int(0.8 * n ** (2 / 3))


def _turns(n: int) -> Floats:
    return np.cos(np.pi * np.arange(1, n)[:, None] / n)


@np.errstate(invalid="ignore")
def _autocorrelations(powers: Floats) -> Floats:
    """At lag 1, or 0 if that is negative, from all n - 1 powers."""
    return np.fmax(_turns(len(powers) + 1).T @ powers / powers.sum(axis=0), 0.0)[0]


@np.errstate(invalid="ignore", divide="ignore")
def _weights(powers: Floats, n: int, rho: Floats, pooled: int) -> tuple[Floats, Ints, Floats]:
    """The weights on the slowest powers, each a mean of `pooled` squares; v; and p-values."""
    most, order = _most(n), np.arange(1, len(powers) + 1)[:, None]
    halving = n * (1 - rho) / (np.pi * np.sqrt(rho))  # Where the powers of that AR(1) have halved.
    df, least = np.minimum(_SHARE_OF_HALVING * halving, most), np.ones(len(rho))

    # What the AR(1) explains is taken out, so that the tests see only dependence that outlasts it.
    sums = np.cumsum(powers[: 4 * most] * (1 + (order[: 4 * most] / halving) ** 2), axis=0)
    first = FEWEST
    while (top := _SPAN * first) <= len(sums):
        ratio = (_SPAN - 1) * sums[first - 1] / (sums[top - 1] - sums[first - 1])
        p_values = special.fdtrc(pooled * first, pooled * (top - first), ratio)
        df = np.where(p_values < _TEST_SIZE, np.minimum(df, first / 2), df)
        least, first = np.fmin(least, p_values), 2 * first

    # Where powers are known to fall, they may have halved by the last one that is used.
    falls = df < most
    df = np.minimum(np.maximum(df.astype(np.int64), FEWEST + pooled - 1), n - 1)
    order = order[: df.max()]
    return (order <= df) * (1 + falls * (order / df) ** 2) / df, df, least
