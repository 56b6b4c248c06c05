"""The statistic and its draws, against the paper's formulas written out in NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import j1

import stageboot as sb
from stageboot.inference.moving_average.surfaces import taylor_derivatives
from stageboot.inference.options import Options
from stageboot.models.moments.acd.moments import simulate_series

TRUTH = np.array([1.0, 0.35, 0.45])
QS = sb.KernelBlock("qs", 3)


@pytest.fixture(scope="module")
def fit():
    x = simulate_series(TRUTH, 300, np.random.default_rng(2))
    return sb.Acd(smoothing=QS).fit({"x": x})


def method(fit, scheme=QS, **options):
    return fit.replicator(scheme, Options(method="moving_average", **options))


def smoothed(fit, theta, bandwidth=3):
    """Equation (2) with the kernel of Example 7."""
    lags = np.subtract.outer(*[np.arange(fit.n)] * 2) / bandwidth + 1e-30
    kernel = np.sqrt(5 * np.pi / 8) * j1(6 * np.pi * lags / 5) / lags
    return kernel @ fit.moments.values(theta[None])[0].T / np.sqrt(bandwidth)


@pytest.mark.parametrize("variance_at", ["tested", "tested_centred", "estimate"])
def test_the_statistic_is_equation_7_over_the_bandwidth(fit, variance_at):
    g, at_estimate = smoothed(fit, TRUTH), smoothed(fit, fit.estimates)
    spread = at_estimate if variance_at == "estimate" else g
    spread = spread - (variance_at != "tested") * spread.mean(axis=0)
    omega = (5 * np.pi / 2) / (2 * np.pi) * spread.T @ spread / fit.n
    expected = fit.n * g.mean(axis=0) @ np.linalg.solve(omega, g.mean(axis=0)) / 3
    found = method(fit, variance_at=variance_at).statistic.height(TRUTH[None])[0]
    # We scale by the window's discrete sums, where the paper has their limits.
    assert found == pytest.approx(expected, rel=1e-3)


def test_the_draws_are_equation_9(fit):
    replicator = method(fit)
    g = smoothed(fit, fit.estimates)
    drawn = (g - g.mean(axis=0))[replicator.resampler.draw(7, np.arange(20)).starts]
    assert drawn.shape == (20, fit.n, 4)
    expected = [one.sum(axis=0) @ np.linalg.solve(one.T @ one, one.sum(axis=0)) for one in drawn]
    assert_allclose(replicator.run(7, 0, 20).values[:, 0], expected, rtol=1e-7)


def test_a_draw_depends_on_the_seed_and_its_number_alone(fit):
    replicator = method(fit)
    assert_array_equal(replicator.run(3, 0, 900).values[700:], replicator.run(3, 700, 900).values)


@pytest.mark.parametrize("scheme", [QS, sb.MovingBlock(7), sb.CircularBlock(6), sb.MovingBlock(1)])
@pytest.mark.parametrize("variance_at", ["tested", "tested_centred", "estimate"])
def test_the_gradient_equals_differences(fit, scheme, variance_at):
    surface = method(fit, scheme, variance_at=variance_at).statistic
    moves = 1e-5 * np.eye(3)
    expected = (surface.height(TRUTH + moves) - surface.height(TRUTH - moves)) / 2e-5
    assert_allclose(surface.derivatives(TRUTH[None])[1][0], expected, rtol=1e-4)


def test_the_expansions_err_at_the_next_order(fit):
    boot = fit.bootstrap(QS, "moving_average", 20)
    direction = boot.replicator.statistic.axes.sum(axis=0)
    points = fit.estimates + np.outer([0.02, 0.01], direction)
    for name, order in (("quadratic", 3), ("cubic", 4)):
        errors = boot.region(name).height(points) - boot.region("exact").height(points)
        assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.3)
    third = taylor_derivatives(boot.replicator.statistic)[3]
    assert_allclose(third, third.transpose(1, 0, 2), rtol=1e-8)


def test_the_wald_regions_share_the_fits_own_ellipse(fit):
    boot = fit.bootstrap(QS, "moving_average", 20)
    gap = fit.estimates - TRUTH
    expected = gap @ np.linalg.solve(fit.covariance(), gap)
    for name in ("wald", "block_wald"):
        assert boot.region(name).statistic(TRUTH) == pytest.approx(expected)
    assert boot.region("wald").critical_value(0.95) == pytest.approx(7.814728)
    assert boot.region("chi_square").critical_value(0.95) == pytest.approx(9.487729)
    assert boot.region("block_wald").critical_value(0.95) > 7.814728


def test_a_region_judges_parameters_by_name_or_in_order(fit):
    region = fit.bootstrap(QS, "moving_average", 199).region()
    assert region.statistic({"beta2": 0.45, "omega": 1.0, "beta1": 0.35}) == region.statistic(TRUTH)
    assert region.contains(fit.params)
    assert not region.contains([1.5, 0.6, 0.6])
    assert region.p_value([1.5, 0.6, 0.6]) == 0
    with pytest.raises(sb.InputError, match="a finite number for each of omega, beta1, beta2"):
        region.contains([1.5, 0.25])


def test_a_bandwidth_that_leaves_no_power_warns(fit):
    with pytest.warns(sb.BootstrapWarning, match="worth 12 independent units"):
        fit.bootstrap(sb.KernelBlock("qs", 20), "moving_average", 99)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda boot: boot.std_errors(), "draws a statistic, not parameters"),
        (lambda boot: boot.conf_int(kind="percentile"), "has no 'percentile' interval"),
        (lambda boot: boot.conf_int(95), "level must lie between 0 and 1"),
        (lambda boot: boot.conf_int(0.4, side="upper"), "needs a level above 0.5"),
        (lambda boot: boot.conf_int(side="uper"), "Did you mean 'upper'"),
        (lambda boot: boot.region("cube"), "Did you mean 'cubic'"),
        (lambda boot: boot.region_surface("omega", "omega"), "two different parameters"),
        (lambda boot: method(boot.fit, sb.StationaryBlock(5)), "random lengths"),
        (lambda boot: method(boot.fit, sb.KernelBlock(units=9)), "Remove units"),
        (lambda boot: method(boot.fit, tests="gamma = 0"), "test 'gamma = 0'"),
    ],
)
def test_what_the_method_cannot_do_is_refused(fit, ask, message):
    with pytest.raises(sb.InputError, match=message):
        ask(fit.bootstrap(QS, "moving_average", 20))
