"""Other variances, a bandwidth for each moment, singular variances, rates and wider slices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import eigh, toeplitz
from scipy.signal import lfilter

import stageboot as sb
from stageboot.studies.base import kept_values
from stageboot.studies.lms import Lms

pytestmark = pytest.mark.filterwarnings("ignore::stageboot.errors.StagebootWarning")

WINDOW, TESTED = sb.KernelBlock("truncated", 2), np.array([0.1, -0.1, 0.05])


@pytest.fixture(scope="module")
def data():
    x, w, e = lfilter([1], [1, -0.5], np.random.default_rng(0).normal(size=(3, 400)))
    return {"y": e, "x": 1 + x, "w": w + x}


@pytest.fixture(scope="module")
def fit(data):
    return sb.LinearIv("y ~ x + w").fit(data)


def moments(data, theta):
    x = np.column_stack([np.ones(400), data["x"], data["w"]])
    return x * (data["y"] - x @ theta)[:, None]


def by_lag(weights):
    return toeplitz(np.pad(weights, (0, 400 - len(weights))))


def statistic(fit, **keys):
    return fit.bootstrap(WINDOW, "moving_average", 20, **keys).region().statistic(TESTED)


def form(g, variance):
    total = (by_lag([0.2] * 3) @ g).sum(axis=0)
    return pytest.approx(total @ np.linalg.solve(variance, total), rel=1e-6)


def test_a_flat_top_variance(fit, data):
    g = moments(data, TESTED)
    assert statistic(fit, long_run="flat_top") == form(g, g.T @ by_lag([1, 1, 1, 0.8, 0.4]) @ g)


def test_a_prewhitened_variance_is_recoloured(fit, data):
    g, at = moments(data, TESTED), moments(data, fit.estimates)
    lagged = np.linalg.solve(at.T @ at, at[:-1].T @ at[1:])
    smoothed = by_lag([0.2] * 3) @ (g - np.roll(g, 1, axis=0) @ lagged)
    back = np.linalg.inv(np.eye(3) - lagged)
    total, variance = smoothed.sum(axis=0) @ back, 5 * back.T @ smoothed.T @ smoothed @ back
    assert_allclose(total, g.sum(axis=0), atol=0.1 * np.abs(total).max())
    expected = total @ np.linalg.solve(variance, total)
    assert statistic(fit, long_run="prewhitened") == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("kernel", ["truncated", "triangular", "qs", "taper"])
def test_equal_bandwidths_give_the_plain_statistic(fit, kernel):
    plain, each = (
        fit.bootstrap(sb.KernelBlock(kernel, 4.5), "moving_average", 20, **keys).region()
        for keys in ({}, {"bandwidths": [4.5] * 3})
    )
    # The qs window never ends, and the two cut its lags off at different places.
    tolerance = 1e-4 if kernel == "qs" else 1e-9
    assert each.statistic(TESTED) == pytest.approx(plain.statistic(TESTED), rel=tolerance)


@pytest.mark.parametrize("scheme", [sb.CircularBlock(7), sb.MovingBlock(7)])
def test_a_flat_top_variance_on_blocks(fit, data, scheme):
    g, weights = moments(data, TESTED), np.minimum(2 - 2 * np.arange(7) / 7, 1)
    padded = np.vstack([g, g[:6]]) if scheme.wraps else g
    total = 400 * np.mean([padded[i : i + 7].mean(axis=0) for i in range(len(padded) - 6)], axis=0)
    found = fit.bootstrap(scheme, "moving_average", 20, long_run="flat_top").region()
    expected = total @ np.linalg.solve(g.T @ by_lag(weights) @ g, total)
    assert found.statistic(TESTED) == pytest.approx(expected)


def test_a_bandwidth_for_each_moment(fit, data):
    g, widths = moments(data, TESTED), np.array([2, 3, 2])
    smoothed = np.array([by_lag([1] * (h + 1)) @ one for h, one in zip(widths, g.T, strict=True)])
    variance = smoothed @ smoothed.T / (2 * np.minimum.outer(widths, widths) + 1)
    # These weights give a negative variance, so it is raised to half the common window's.
    usual = g.T @ by_lag([0.2] * 3) @ by_lag([1] * 3) @ g
    shares, axes = eigh(variance, usual)
    assert shares[0] < 0 < 0.5 < shares[1]
    variance = usual @ axes * np.maximum(shares, 0.5) @ axes.T @ usual
    assert statistic(fit, bandwidths=widths.tolist()) == form(g, variance)
    with pytest.raises(sb.InputError, match="these 3 moments, in this order: const, x, w"):
        statistic(fit, bandwidths=[2, 3])


@pytest.mark.parametrize(
    "keys", [{"long_run": "flat_top"}, {"long_run": "prewhitened"}, {"bandwidths": [2, 4, 1]}]
)
def test_a_profile_ends_where_the_least_statistic_is_critical(fit, keys):
    from scipy.optimize import minimize

    boot = fit.bootstrap(WINDOW, "moving_average", 199, **keys)
    region, end = boot.region(), boot.conf_int(of="w").loc["w", "upper"]
    least = minimize(lambda rest: region.statistic([*rest, end]), [0, 0], method="Nelder-Mead").fun
    assert least == pytest.approx(region.critical_value(), abs=0.01)


def test_every_variant_covers():
    study = Lms(trials=200, replications=199, designs=["model=regression rho=0.5 n=500"])
    (shard,) = study.shards()
    cells = list(study.summarise({shard.part: kept_values(study.run(shard, 2019))}))
    assert len(cells) == 14
    for cell in cells:
        low, high = (95 - 4.6, 95 + 4.6) if cell.metric == "coverage_95" else (50, 90)
        assert low < cell.measured.value < high, cell


class Repeating(sb.MomentModel):
    repeats: bool

    def start(self, data):
        return {"mu": 0.1}

    def moments(self, p, data):
        first, second = data["y"] - p["mu"], data["w"] - p["mu"]
        return {"y": first, "w": second} | ({"sum": first + 2 * second} if self.repeats else {})


def test_a_singular_variance_has_fewer_degrees_of_freedom(data):
    with pytest.warns(sb.EstimationWarning, match="'y', 'w', 'sum' are redundant"):
        singular = Repeating(repeats=True, estimator="one_step").fit(data)
    assert singular.tests().empty
    with pytest.warns(sb.BootstrapWarning, match="'sum' .* 2 degrees of freedom and not 3"):
        boot = singular.bootstrap(WINDOW, "moving_average", 99)
    assert boot.region("chi_square").critical_value(0.95) == pytest.approx(5.991465)
    smoothed = by_lag([0.2] * 3) @ np.column_stack(
        [*singular.model.moments({"mu": 0.2}, data).values()]
    )
    expected = smoothed.sum(0) @ np.linalg.pinv(5 * smoothed.T @ smoothed) @ smoothed.sum(0)
    assert boot.region().statistic([0.2]) == pytest.approx(expected)
    regular = Repeating(repeats=False).estimate(data, known=singular.params.to_dict())
    regular = regular.bootstrap(WINDOW, "moving_average", 99)
    assert_allclose(boot.draws, regular.draws, rtol=1e-8)
    assert_allclose(boot.conf_int(), regular.conf_int(), rtol=1e-6)


def test_the_two_rules_grow_at_their_rates():
    x = lfilter([1], [1, -0.6], np.random.default_rng(1).normal(size=(2**17, 1)), axis=0)
    for rule, rate in (("auto", 1 / 5), ("cube_root", 1 / 3)):
        short, long = (
            sb.KernelBlock("qs", rule).choose(n, lambda _, n=n: x[:n]) for n in (2**11, 2**17)
        )
        assert np.log2(long.rules["andrews"] / short.rules["andrews"]) / 6 == pytest.approx(
            rate, abs=0.03
        )
    block = sb.MovingBlock().choose(2**17, lambda _: x)
    assert 1.25 * long.value == pytest.approx(block.value, abs=0.5)


def test_a_slice_in_two_parameters(fit):
    boot = fit.bootstrap(WINDOW, "moving_average", 199)
    cut, region = boot.region_surface("x", "w", "slice"), boot.region()
    row = cut.iloc[420]
    assert row["statistic"] == pytest.approx(
        region.statistic([fit.params["const"], *row[["x", "y"]]])
    )
    assert row["p_value"] == region.slice_p_value({"x": row["x"], "w": row["y"]})
    inside = cut.pivot(index="x", columns="y", values="p_value").to_numpy() > 0.05
    assert inside.mean() > 0.05
    assert_array_equal([inside[0], inside[-1], inside[:, 0], inside[:, -1]], False)
    with pytest.raises(sb.InputError, match="no parameter 'z'"):
        region.slice_p_value({"z": 1})
