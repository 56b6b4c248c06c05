"""Rules that choose a bandwidth or a block length from an (n, k) array of terms.

Each rule estimates ``alpha(q) = (sum |j|^q R(j) / sum R(j))^2``, R being the autocovariances,
and returns ``c (alpha(q) n)^(1 / (2q + 1))``, not rounded. Constant columns are skipped, and
the result is 0 when no column is left.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import EstimationError, InputError, suggestion
from stageboot.longrun.smoothing import autocovariance_sums

ColumnWeights = Sequence[float] | Floats | None

_FEWEST_ROWS = 4
_LARGEST_AUTOCORRELATION = 0.999
# A sum this small beside the sum that it came from is rounding error.
_ROUNDING = 1e-14


class Rate(Protocol):
    """What a rule needs of a kernel, whether a HAC kernel or a smoothing one."""

    @property
    def order(self) -> int: ...

    @property
    def constant(self) -> float: ...


@dataclass(frozen=True)
class PlainRate:
    """One that belongs to no kernel."""

    order: int
    constant: float


BLOCK_RATES = {"circular": PlainRate(1, 1.5 ** (1 / 3)), "stationary": PlainRate(1, 1.0)}


def by_rule(
    rule: str, terms: Floats, kernel: Rate, standardize: bool, column_weights: ColumnWeights
) -> float:
    """The rule of that name, among those that HAC estimates and schemes share."""
    if rule == "andrews":
        return andrews(terms, kernel, standardize=standardize, column_weights=column_weights)
    if rule == "politis_white":
        return politis_white(terms, kernel, column_weights=column_weights)
    windowed = politis_romano if rule == "politis_romano" else flat_top
    return windowed(terms, kernel, column_weights=column_weights)


def andrews(
    terms: Floats, kernel: Rate, *, standardize: bool = True, column_weights: ColumnWeights = None
) -> float:
    """Andrews' (1991) rule, from an AR(1) with an intercept fitted to each column.

    A coefficient is held within 0.999 of zero, so a unit root gives a large, finite value.
    """
    series, _, weights = _varying(terms, column_weights, standardize)
    k, n = series.shape
    if k == 0:
        return 0.0
    # Plain floats: with a few columns they are much faster than arrays of that length.
    above = below = 0.0
    for weight, squares, products, first, last in zip(
        weights.tolist(),
        np.vecdot(series, series).tolist(),
        np.vecdot(series[:, 1:], series[:, :-1]).tolist(),
        series[:, 0].tolist(),
        series[:, -1].tolist(),
        strict=True,
    ):
        rho, innovations = _autoregression(squares, products, first, last, n)
        gap = (1 - rho) ** 2
        importance = weight * (innovations / gap) ** 2
        above += importance * (2 * rho / (1 - rho * rho if kernel.order == 1 else gap)) ** 2
        below += importance
    return _optimal(kernel, above / below, n)


def newey_west(
    terms: Floats,
    kernel: Rate,
    *,
    standardize: bool = True,
    column_weights: ColumnWeights = None,
    prewhitened: int = 0,
) -> float:
    """Newey and West's (1994) rule, from the uncentred autocovariances of the columns' sum.

    `prewhitened` is the order of the VAR whose residuals `terms` are, if any.
    """
    series, means, weights = _varying(terms, column_weights, standardize)
    if len(series) == 0:
        return 0.0
    n = len(terms) + prewhitened
    rate = getattr(kernel, "pilot_rate", 2 / 9 if kernel.order == 1 else 4 / 25)
    last_lag = int((3 if prewhitened else 4) * (n / 100) ** rate)
    combined = weights @ series + weights @ means
    if combined @ combined <= _ROUNDING**2 * (weights**2 @ np.vecdot(series, series)):
        raise EstimationError(
            "Newey and West's bandwidth rule adds the columns up, and these cancel. "
            "Use the bandwidth 'andrews', or other column_weights."
        )
    sums = autocovariance_sums(combined[None, :], last_lag)
    moment, total = _spectral_sums(sums, kernel.order)
    return _optimal(kernel, (moment[0] / total[0]) ** 2, n)


def flat_top(
    terms: Floats, kernel: Rate, *, censor: bool = True, column_weights: ColumnWeights = None
) -> float:
    """Parente and Smith's (2024) rule: a flat-top window of width n^(1/5), on raw columns.

    `censor` holds the result within [1, n / 10], and at 1 when n is below 10.
    """
    return _pooled(terms, kernel, column_weights, censor=censor, adaptive=False)


def politis_romano(terms: Floats, kernel: Rate, *, column_weights: ColumnWeights = None) -> float:
    """`flat_top`, with each column's width read from its correlogram (Politis and Romano, 1995).

    The width is twice the lag after which the autocorrelations are negligible, and at least 2.
    """
    return _pooled(terms, kernel, column_weights, censor=True, adaptive=True)


def politis_white(
    terms: Floats,
    kind: Literal["circular", "stationary"] | Rate = "circular",
    *,
    column_weights: ColumnWeights = None,
) -> float:
    """Politis and White's (2004) rule as Patton, Politis and White (2009) correct it.

    Its flat-top window widens until the autocorrelations die out, so it sees weak but long
    dependence. `kind` is a kind of block, or a kernel, whose own bandwidth is then returned.
    The result is the largest over the columns whose weight is not 0, and at most
    ``ceil(min(3 sqrt(n), n / 3))``.
    """
    if isinstance(kind, str) and kind not in BLOCK_RATES:
        raise InputError(f"unknown kind of block {kind!r}. {suggestion(kind, BLOCK_RATES)}")
    kernel = BLOCK_RATES[kind] if isinstance(kind, str) else kind
    series, _, _ = _varying(terms, column_weights, standardize=True)
    k, n = series.shape
    if k == 0:
        return 0.0
    # Patton's program, which is the reference, counts the first negligible lag as well.
    moment, total = _spectral_sums(_adaptively_windowed(series, extra_lags=1), kernel.order)
    bandwidth = _optimal(kernel, ((moment / total) ** 2).max(), n)
    return min(bandwidth, float(math.ceil(min(3 * math.sqrt(n), n / 3))))


def require_finite(terms: Floats) -> None:
    """Name a value that is NaN, infinite or too large to square."""
    if not math.isfinite(np.vdot(terms, terms)):
        row, column = np.unravel_index(np.abs(terms).argmax(), terms.shape)
        raise EstimationError(
            f"the long-run variance is undefined: column {column + 1} of the scores or moments "
            f"is {terms[row, column]} at observation {row + 1}. Check the data there."
        )


def _varying(
    terms: Floats, column_weights: ColumnWeights, standardize: bool
) -> tuple[Floats, Floats, Floats]:
    """The columns that vary and have weight, as demeaned rows; their means; their weights.

    Without `standardize` they share one scale, which keeps fourth powers in range.
    """
    if terms.ndim != 2:
        raise InputError(f"terms must have shape (n, k), but have shape {terms.shape}.")
    n, k = terms.shape
    if n < _FEWEST_ROWS:
        raise InputError(
            f"an automatic bandwidth needs {_FEWEST_ROWS} observations, but there are {n}. "
            "Give the bandwidth as a number."
        )
    require_finite(terms)
    weights = np.ones(k) if column_weights is None else _checked_weights(column_weights, k)
    series = np.array(terms.T, dtype=float, order="C")
    means = series.sum(axis=1) / n
    series -= means[:, None]
    norms = np.sqrt(np.vecdot(series, series))
    kept = norms > _ROUNDING * math.sqrt(n) * np.abs(means)
    if column_weights is not None:
        kept &= weights > 0
    # A column far smaller than the rest would underflow on a shared scale, and counts for nothing.
    if not standardize:
        kept &= norms > 1e-70 * norms.max(initial=0.0, where=kept)
    if np.count_nonzero(kept) < k:
        series, means, norms, weights = series[kept], means[kept], norms[kept], weights[kept]
    scales = norms if standardize else norms.max(initial=0.0, keepdims=True)
    series /= scales[:, None]
    return series, means / scales, weights


def _checked_weights(column_weights: Sequence[float] | Floats, k: int) -> Floats:
    weights = np.asarray(column_weights, dtype=float)
    if weights.shape != (k,):
        raise InputError(
            f"column_weights needs one weight for each of {k} columns, but has {weights.size}."
        )
    if not (weights.min() >= 0 and 0 < weights.max() < math.inf):
        raise InputError(
            "column_weights must be finite, not negative and not all 0, "
            f"but are {weights.tolist()}."
        )
    return weights


def _autoregression(
    squares: float, products: float, first: float, last: float, n: int
) -> tuple[float, float]:
    """The slope and residual sum of squares of an AR(1) with an intercept.

    The series has mean 0, so its sums of squares and of lagged products need only its ends.
    """
    floor = _ROUNDING * squares
    past = max(squares - last * last * n / (n - 1), floor)
    present = squares - first * first * n / (n - 1)
    cross = products - first * last / (n - 1)
    rho = min(max(cross / past, -_LARGEST_AUTOCORRELATION), _LARGEST_AUTOCORRELATION)
    return rho, max(present - rho * (2 * cross - rho * past), floor)


def _pooled(
    terms: Floats, kernel: Rate, column_weights: ColumnWeights, *, censor: bool, adaptive: bool
) -> float:
    """The bandwidth from flat-top estimates that are summed over the raw columns."""
    series, _, weights = _varying(terms, column_weights, standardize=False)
    k, n = series.shape
    bandwidth, width = 0.0, n**0.2
    if k:
        if adaptive:
            sums = _adaptively_windowed(series, extra_lags=0)
        else:
            sums = autocovariance_sums(series, int(width)) * _flat_top_window(int(width), width)
        moment, total = _spectral_sums(sums, kernel.order)
        bandwidth = _optimal(kernel, float(weights @ moment**2 / (weights @ total**2)), n)
    return max(min(bandwidth, n / 10), 1.0) if censor else bandwidth


def _adaptively_windowed(series: Floats, extra_lags: int) -> Floats:
    """Each row's autocovariance sums, times a flat-top window of its own width."""
    n = series.shape[1]
    run = max(5, int(math.log10(n)))
    last_lag = min(math.ceil(math.sqrt(n)) + run, n - 1)
    sums = autocovariance_sums(series, last_lag)
    widths = 2 * np.maximum(_last_notable_lags(series, sums, run) + extra_lags, 1)
    return sums * _flat_top_window(last_lag, np.minimum(widths, last_lag)[:, None])


def _last_notable_lags(series: Floats, sums: Floats, run: int) -> Floats:
    """For each row, the first lag that a `run` of negligible autocorrelations follows."""
    k, n = series.shape
    last_lag = sums.shape[1] - 1
    if last_lag < run:
        return np.full(k, float(last_lag))
    without_head = sums[:, :1] - (series[:, :last_lag] ** 2).cumsum(axis=1)
    without_tail = sums[:, :1] - (series[:, : -last_lag - 1 : -1] ** 2).cumsum(axis=1)
    notable = sums[:, :-1] ** 2 >= 4 * math.log10(n) / n * without_head * without_tail
    seen = notable.cumsum(axis=1)
    # Lag 0 is always notable, so entry j is the run that starts at lag j + 1.
    quiet = seen[:, run:] == seen[:, :-run]
    lags = np.where(quiet, np.arange(float(last_lag - run)), last_lag)
    return lags.min(axis=1, initial=last_lag)


def _flat_top_window(last_lag: int, width: float | Floats) -> Floats:
    return np.minimum(np.maximum(2 - np.arange(0.0, 2 * last_lag + 1, 2) / width, 0.0), 1.0)


def _spectral_sums(sums: Floats, order: int) -> tuple[Floats, Floats]:
    """Each row's ``sum |j|^order R(j)`` and ``|sum R(j)|`` over lags of both signs.

    The second is kept above 0, so that their ratio is finite.
    """
    moment = sums @ (2 * np.arange(float(sums.shape[1])) ** order)
    total = np.abs(2 * sums.sum(axis=1) - sums[:, 0])
    return moment, np.maximum(total, _ROUNDING * sums[:, 0])


def _optimal(kernel: Rate, alpha: float, n: int) -> float:
    return kernel.constant * (float(alpha) * n) ** (1 / (2 * kernel.order + 1))
