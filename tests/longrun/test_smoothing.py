import numpy as np
import pytest
from numpy.testing import assert_allclose

from stageboot.errors import InputError
from stageboot.longrun.smoothing import autocovariance_sums, smooth

# The last four are large enough for the FFT.
SIZES = [(1, 0), (1, 2), (9, 0), (9, 3), (9, 20), (700, 150), (700, 699), (256, 255), (300, 500)]


@pytest.mark.parametrize(("n", "reach"), SIZES)
def test_smooth_equals_a_banded_matrix(n, reach):
    rng = np.random.default_rng(0)
    terms, window = rng.normal(size=(n, 4)), rng.normal(size=2 * reach + 1)
    lags = np.arange(n) - np.arange(n)[:, None]
    band = np.where(abs(lags) <= reach, window.take(lags + reach, mode="clip"), 0)
    assert_allclose(smooth(terms, window), band @ terms, atol=1e-11)


@pytest.mark.parametrize(("n", "last_lag"), SIZES)
def test_autocovariance_sums_equal_a_loop(n, last_lag):
    series = np.random.default_rng(0).normal(size=(4, n))
    expected = [[x[j:] @ x[: max(n - j, 0)] for j in range(last_lag + 1)] for x in series]
    assert_allclose(autocovariance_sums(series, last_lag), expected, atol=1e-11)


@pytest.mark.parametrize("reach", [2, 400])
def test_columns_do_not_leak_into_each_other(reach):
    terms = np.random.default_rng(0).normal(size=(500, 3)) * [1e20, 0, 1e20]
    assert not smooth(terms, np.ones(2 * reach + 1))[:, 1].any()


def test_a_window_without_a_centre_is_refused():
    with pytest.raises(InputError, match="odd number"):
        smooth(np.ones((5, 1)), np.ones(2))
