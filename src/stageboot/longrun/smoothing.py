"""Moving sums and lagged products, computed directly or by FFT, whichever costs less."""

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import InputError
from stageboot.lazy import fft

# Direct sums win up to this many lags, and on any job too small to repay an FFT's overhead.
_DIRECT_LAGS = 100
_DIRECT_PRODUCTS = 200_000


def smooth(terms: Floats, window: Floats) -> Floats:
    """The (n, k) moving sums: row c is the sum over the sample of ``v[t - c] terms[t]``.

    `window` holds v at lags -H..H. It is cut off at the ends of the sample, not wrapped.
    """
    if len(window) % 2 == 0:
        raise InputError(f"a window needs an odd number of weights, but has {len(window)}.")
    n, k = terms.shape
    reach = len(window) // 2
    if reach == 0 or terms.size == 0:
        return terms * window[reach]
    if _is_direct(terms.size, len(window)):
        # The columns lie end to end with zeros between them, so that one call smooths them all.
        line = np.zeros(k * (n + reach) + 2 * reach)
        line[reach:-reach].reshape(k, -1)[:, :n] = terms.T
        sums = np.correlate(line, window).reshape(k, -1)[:, :n]
    else:
        size = fft.next_fast_len(max(n + reach, len(window)), real=True)
        spectrum = fft.rfft(terms.T, size)
        spectrum *= fft.rfft(window[::-1], size)
        sums = fft.irfft(spectrum, size)[:, reach : reach + n]
    return np.ascontiguousarray(sums.T)


def autocovariance_sums(series: Floats, last_lag: int) -> Floats:
    """For each row x of a (k, n) array, the sum of ``x[t] x[t - j]`` at j = 0..last_lag."""
    k, n = series.shape
    if _is_direct(series.size, last_lag + 1):
        padded = np.zeros((k, n + last_lag))
        padded[:, :n] = series
        row, step = padded.strides
        shifted = np.ndarray((k, last_lag + 1, n), float, padded, 0, (row, step, step))
        return np.vecdot(shifted, shifted[:, :1])
    size = fft.next_fast_len(n + last_lag, real=True)
    spectrum = fft.rfft(series, size)
    return fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[:, : last_lag + 1]


def _is_direct(values: int, lags: int) -> bool:
    return lags <= _DIRECT_LAGS or values * lags <= _DIRECT_PRODUCTS
