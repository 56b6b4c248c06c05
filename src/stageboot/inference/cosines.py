"""A long-run variance from the slowest swings of the influence terms, however long they last.

The squared coefficient of each cosine in the terms estimates the variance of their sum, if that
cosine is slow beside the dependence. The mean of the first v goes with Student's t on v degrees of
freedom (Müller, 2007; Lazarus, Lewis, Stock and Watson, 2018). The manual's page on methods gives
the rule for v.
"""

from typing import NamedTuple

import numpy as np

from stageboot.arrays import Floats, Ints

FEWEST = 4
_TEST_SIZE = 0.04
_SHARES = (16, 8, 4)
"""A test compares the first sixteenth, eighth or quarter of some powers with the rest of them."""
_LARGEST_AUTOCORRELATION = 0.97


class Cosines(NamedTuple):
    """For each column of terms."""

    errors: Floats
    df: Ints
    least_p_values: Floats
    """Of the tests that the slowest cosines are no larger than the next."""

    def reach(self, level: float) -> Floats:
        from scipy.special import stdtrit

        return stdtrit(self.df, (1 + level) / 2) * self.errors


def cosine_errors(terms: Floats) -> Cosines:
    """The standard error of the sum of each column of terms (n, Q)."""
    powers = _coefficients(terms) ** 2
    weights, df, p_values = _weights(powers, 1)
    return Cosines(np.sqrt((weights * powers[: len(weights)]).sum(axis=0)), df, p_values)


def cosine_p_value(gaps: Floats, terms: Floats) -> float:
    """Hotelling's test that `gaps` (q,), whose errors are the sums of terms (n, q), are zero."""
    from scipy.special import fdtrc

    # Whitened, so that the answer does not depend on how the restrictions are written.
    whitened, factor = np.linalg.qr(_coefficients(terms))
    gaps, q = np.linalg.solve(factor.T, gaps), len(gaps)
    weights, (df,), _ = _weights((whitened**2).mean(axis=1, keepdims=True), q)
    slow = whitened[: len(weights)]
    statistic = gaps @ np.linalg.solve(slow.T @ (weights * slow), gaps)
    return float(fdtrc(q, df - q + 1, statistic * (df - q + 1) / (df * q)))


def _coefficients(terms: Floats) -> Floats:
    from scipy.fft import dct

    return len(terms) ** 0.5 * dct(terms, axis=0, norm="ortho")[1:]


@np.errstate(invalid="ignore", divide="ignore")
def _weights(powers: Floats, pooled: int) -> tuple[Floats, Ints, Floats]:
    """The weights (J, Q) on powers (n - 1, Q), each a mean of `pooled` squares; v; and p-values."""
    n = len(powers) + 1
    df, p_values = _degrees_of_freedom(powers, pooled)
    order = np.arange(1, n)[:, None]
    # Powers fall as 1 / (1 + decay j^2) at least as fast as under the terms' AR(1). Where a test
    # has seen them fall, they may have halved by the last one that is used.
    rho = np.nan_to_num(np.cos(np.pi * order / n).T @ powers / powers.sum(axis=0))
    rho = np.clip(rho, 0, _LARGEST_AUTOCORRELATION)
    decay = np.maximum(rho * (np.pi / n / (1 - rho)) ** 2, (p_values < _TEST_SIZE) / df**2)
    order = order[: df.max()]
    return (order <= df) * (1 + decay * order**2) / df, df, p_values


def _degrees_of_freedom(powers: Floats, pooled: int) -> tuple[Ints, Floats]:
    """Take in twice as many powers at a time, until the first few prove larger than the rest."""
    from scipy.special import fdtrc

    count, most = len(powers), int(0.8 * (len(powers) + 1) ** (2 / 3))
    sums = np.cumsum(powers[: 2 * most], axis=0)
    df, least = np.full(powers.shape[1], most), np.ones(powers.shape[1])
    top = FEWEST * min(_SHARES)
    while top <= len(sums):
        passed = least >= _TEST_SIZE
        for first in (top // share for share in _SHARES if top >= FEWEST * share):
            ratio = (sums[first - 1] / first) / ((sums[top - 1] - sums[first - 1]) / (top - first))
            least = np.fmin(least, fdtrc(pooled * first, pooled * (top - first), ratio))
        df[passed & (least < _TEST_SIZE)] = top // max(_SHARES)
        top *= 2
    return np.minimum(np.maximum(df, FEWEST + pooled - 1), count), least
