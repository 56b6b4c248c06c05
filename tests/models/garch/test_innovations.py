from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
from models.garch import plain_garch as plain
from scipy import integrate, special

from stageboot.models.margins.shapes.normal import NormalShape
from stageboot.models.margins.shapes.skewed import SkewedShape
from stageboot.models.margins.shapes.student import StudentShape
from stageboot.models.margins.tails import probabilities

DISTANCES = np.r_[1e-9, np.linspace(0.01, 8, 60), np.geomspace(9, 1e6, 14)]
BOTH_SIDES = np.r_[-DISTANCES, DISTANCES]


def shape_with(params):
    return (NormalShape, StudentShape, SkewedShape)[len(params)]("y", "y.variance")


def signed_tails(z, *params):
    return shape_with(params).output(np.array([params]), [SimpleNamespace(output=z[None])])[0]


def quantiles(tails, *params):
    return shape_with(params).quantiles(tails[None], *params)[0]


def exact_student_tail(z, nu):
    with mpmath.workdps(40):
        share = (nu - 2) / (nu - 2 + mpmath.mpf(z) ** 2)
        return float(mpmath.log(mpmath.betainc(nu / 2, 0.5, 0, share, regularized=True) / 2))


@pytest.mark.parametrize("nu", [2.1, 2.5, 3.0, 4.7, 8.0, 15.0, 37.0, 90.0, 200.0])
def test_student_tails_and_quantiles_match_mpmath(nu):
    left = np.array([exact_student_tail(z, nu) for z in DISTANCES])
    exact = np.r_[left, -left]
    found = signed_tails(BOTH_SIDES, nu)
    np.testing.assert_allclose(found, exact, rtol=0, atol=1e-10)
    np.testing.assert_allclose(quantiles(exact, nu), BOTH_SIDES, rtol=1e-10, atol=1e-10)


def test_normal_tails_and_quantiles_match_scipy():
    exact = -np.sign(BOTH_SIDES) * special.log_ndtr(-np.abs(BOTH_SIDES))
    np.testing.assert_allclose(signed_tails(BOTH_SIDES), exact, rtol=1e-12)
    np.testing.assert_allclose(quantiles(exact), BOTH_SIDES, rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("shape", [(2.1, 0.9), (5.0, -0.4), (8.0, 0.0), (200.0, -0.99)])
def test_skewed_tails_match_scipy_and_invert(shape):
    tails = signed_tails(BOTH_SIDES, *shape)
    assert (np.abs(tails) >= np.log(2) - 1e-12).all()
    expected = plain.shape_cdf(BOTH_SIDES, *shape)
    np.testing.assert_allclose(probabilities(tails), expected, rtol=1e-10, atol=1e-290)
    np.testing.assert_allclose(quantiles(tails, *shape), BOTH_SIDES, rtol=1e-10, atol=1e-10)
    mirrored = signed_tails(-BOTH_SIDES, shape[0], -shape[1])
    np.testing.assert_allclose(mirrored, -tails, rtol=1e-12)


def test_skewed_density_is_standardised_and_integrates_to_its_transform():
    shape, stage = np.array([[6.0, -0.5]]), SkewedShape("y", "y.variance")

    def density(z):
        residual = SimpleNamespace(output=np.array([[z]]))
        return np.exp(stage.derivatives(shape, [residual], np.ones((1, 1))).value[0])

    moments = [
        integrate.quad(lambda z, k=k: z**k * density(z), -np.inf, np.inf)[0] for k in range(3)
    ]
    np.testing.assert_allclose(moments, [1, 0, 1], atol=1e-7)
    transform = probabilities(signed_tails(np.array([0.3]), *shape[0]))
    assert integrate.quad(density, -np.inf, 0.3)[0] == pytest.approx(transform.item(), abs=1e-8)


@pytest.mark.parametrize(
    ("kind", "params"),
    [
        (StudentShape, [2.3]),
        (StudentShape, [40.0]),
        (SkewedShape, [5.0, -0.3]),
        (SkewedShape, [2.6, 0.7]),
    ],
)
def test_shape_derivatives_equal_finite_differences(kind, params):
    rng = np.random.default_rng(1)
    z, weights = rng.standard_t(5, 101), rng.poisson(1.0, 101).astype(float)
    inputs = [SimpleNamespace(output=z[None])]
    stage = kind("y", "y.variance")
    plain.assert_derivatives(stage, inputs, params, weights, lambda p: plain.shape_terms(z, *p))
