import numpy as np
import pytest
from numpy.testing import assert_allclose

from stageboot.errors import InputError
from stageboot.longrun.windows import HAC_KERNELS, SMOOTHING_KERNELS, induced_lag_weights


def andrews_constant(lag_weights, per_unit, order):
    """(q k_q^2 / integral of k^2)^(1 / (2q + 1)), from a kernel sampled at steps 1 / per_unit."""
    curvature = (1 - lag_weights[1]) * per_unit**order
    integral = (2 * lag_weights @ lag_weights - 1) / per_unit
    return (order * curvature**2 / integral) ** (1 / (2 * order + 1))


@pytest.mark.parametrize("kernel", HAC_KERNELS.values(), ids=HAC_KERNELS)
def test_hac_constants_by_quadrature(kernel):
    weights = kernel.lag_weights(10_000, 300_000)
    assert andrews_constant(weights, 10_000, kernel.order) == pytest.approx(kernel.constant, 1e-4)


@pytest.mark.parametrize("kernel", SMOOTHING_KERNELS.values(), ids=SMOOTHING_KERNELS)
def test_smoothing_constants_by_quadrature(kernel):
    per_unit = 2000.5 if kernel.support < np.inf else 50
    window = kernel.window(per_unit, 100_000)
    assert window.sum() / per_unit == pytest.approx(kernel.k1, 1e-5)
    assert window @ window / per_unit == pytest.approx(kernel.k2, 1e-5)
    constant = andrews_constant(induced_lag_weights(window, 100_000), per_unit, kernel.order)
    assert constant == pytest.approx(kernel.constant, 3e-4)


@pytest.mark.parametrize(
    ("smoothing", "hac", "stretch"),
    [("truncated", "bartlett", 2), ("triangular", "parzen", 2), ("qs", "qs", 1)],
)
def test_smoothing_induces_its_hac_kernel(smoothing, hac, stretch):
    induced = induced_lag_weights(SMOOTHING_KERNELS[smoothing].window(100.5, 20_000), 400)
    expected = HAC_KERNELS[hac].weights(np.arange(len(induced)) / (100.5 * stretch))
    assert_allclose(induced, expected, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "bandwidth", "n", "expected"),
    [
        ("truncated", 2, 50, [1, 1, 1, 1, 1]),
        ("truncated", 1.9, 50, [1, 1, 1]),
        ("truncated", 1e300, 2, [1, 1, 1]),
        ("truncated", 0, 50, [1]),
        ("triangular", 2, 50, [0.5, 1, 0.5]),
        ("triangular", 1, 50, [1]),
        ("taper", 4, 50, [0.25 / 0.43, 1, 0.25 / 0.43]),
        ("qs", 3, 1, [3 * np.pi / 5 * np.sqrt(5 * np.pi / 8)]),
    ],
)
def test_small_windows(name, bandwidth, n, expected):
    assert SMOOTHING_KERNELS[name].window(bandwidth, n).tolist() == pytest.approx(expected)


def test_the_qs_window_spans_the_sample():
    assert len(SMOOTHING_KERNELS["qs"].window(3, 50)) == 99


def test_qs_weights_are_accurate_near_zero():
    from scipy.special import spherical_jn

    x = np.geomspace(1e-9, 10, 200)
    z = 6 * np.pi * x / 5
    assert_allclose(HAC_KERNELS["qs"].weights(x), 3 * spherical_jn(1, z) / z, atol=1e-12, rtol=0)


@pytest.mark.parametrize("bandwidth", [-1, np.nan, np.inf])
def test_a_bad_bandwidth_is_refused(bandwidth):
    with pytest.raises(InputError, match="bandwidth must be finite"):
        SMOOTHING_KERNELS["taper"].window(bandwidth, 50)
