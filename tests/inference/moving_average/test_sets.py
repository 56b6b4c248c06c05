"""Intervals, curves and tests from inverting the statistic."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize, minimize_scalar

import stageboot as sb
from stageboot.inference.moving_average.surfaces import Surface
from stageboot.models.moments.acd.moments import simulate_series

QS = sb.KernelBlock("qs", 3)
LINE = sb.LinearIv("y ~ 0 + a + [b ~ z + w]")


class Location(sb.MomentModel):
    """The mean of x, or its root if `squared`; with `y`, the mean of that too."""

    squared: bool = False

    def start(self, data):
        return {"mu": 1.0}

    def moments(self, params, data):
        return {name: x - params["mu"] ** (1 + self.squared) for name, x in data.items()}


def line_data(strength=1.0, n=200, seed=0):
    z, w, u, v = np.random.default_rng(seed).normal(size=(4, n))
    x = 1 + strength * (z + w) + v + u / 2
    return {"y": 1 + 2 * x + u, "a": np.ones(n), "b": x, "z": z, "w": w}


def bootstrap(model, data, scheme=QS, replications=999, **options):
    return model.estimate(data).bootstrap(scheme, "moving_average", replications, **options)


@pytest.fixture(scope="module")
def line():
    return bootstrap(LINE, line_data(), tests={"true": "b = 2", "false": ["b = 1", "a = 1"]})


@pytest.fixture(scope="module")
def skewed():
    return np.random.default_rng(1).exponential(size=60)


def test_algorithm_1_for_a_mean_is_the_percentile_t_interval(skewed):
    boot = bootstrap(
        Location(smoothing=None), {"x": skewed}, sb.MovingBlock(1), variance_at="estimate"
    )
    ordered = np.sort(boot.draws["statistic:signed_pivot"])
    limits = skewed.mean() - ordered * skewed.std() / np.sqrt(60)
    assert_allclose(boot.conf_int(0.9).loc["mu"], limits[[949, 49]], rtol=1e-6)
    assert_allclose(boot.conf_int(0.9, side="upper").loc["mu"], [-np.inf, limits[99]], rtol=1e-6)
    assert_allclose(boot.conf_int(0.9, side="lower").loc["mu"], [limits[899], np.inf], rtol=1e-6)
    curve = boot.confidence_curves().query("curve == 'profile'")
    below = np.interp(limits[[949, 49]], curve["value"], curve["distribution"])
    assert_allclose(below, [0.05, 0.95], atol=0.005)


def test_intervals_follow_a_change_of_parameter(skewed):
    boot = bootstrap(Location(), {"x": skewed})
    assert_allclose(boot.conf_int(of="exp(mu)"), np.exp(boot.conf_int()), rtol=1e-4)


def test_a_set_in_pieces_has_a_row_for_each():
    x = 1 + np.random.default_rng(3).normal(size=80)
    plain = bootstrap(Location(smoothing=None), {"x": x}).region("chi_square").intervals()
    low, high = np.sqrt(plain[["lower", "upper"]].to_numpy()[0])
    boot = bootstrap(Location(smoothing=None, squared=True), {"x": x})
    pieces = boot.region("chi_square").intervals()
    assert_allclose(pieces[["lower", "upper"]], [[-high, -low], [low, high]], rtol=1e-6)
    assert pieces["piece"].tolist() == [0, 1]
    with pytest.warns(sb.BootstrapWarning, match="is in pieces"):
        lower, upper = boot.conf_int().loc["mu"]
    assert lower == pytest.approx(-upper)


def test_conditions_that_conflict_give_an_empty_set():
    x, y = np.random.default_rng(0).normal(size=(2, 200))
    boot = bootstrap(Location(), {"x": x, "y": y + 2})
    table = boot.interval_table("b", [0.95], ["profile"], {})
    assert table["status"].tolist() == ["empty"]
    assert table[["lower", "upper"]].isna().all(axis=None)
    assert boot.tests().loc["overidentification:region", "p_value"] == 0.001


def test_irrelevant_instruments_give_open_ends():
    boot = bootstrap(LINE, line_data(strength=0))
    with pytest.warns(sb.BootstrapWarning, match="unbounded|in pieces"):
        assert boot.conf_int(0.99, of="b").loc["b"].tolist() == [-np.inf, np.inf]
    assert "integrated" not in set(boot.confidence_curves("b")["curve"])


def test_profile_and_slice_ends_lie_on_the_regions_edge(line):
    region, (a, _) = line.region(), line.fit.estimates
    profile, cut = (line.conf_int(kind=kind).loc["b"] for kind in ("profile", "slice"))
    for end in profile:
        least = minimize_scalar(lambda a, b=end: region.statistic([a, b]), (a - 0.1, a + 0.1)).fun
        assert least == pytest.approx(region.critical_value(), abs=1e-3)
    assert_allclose([region.statistic([a, end]) for end in cut], region.critical_value(), rtol=1e-6)
    assert profile["lower"] < cut["lower"] < cut["upper"] < profile["upper"]


def test_the_profile_of_an_ellipse_has_its_closed_form(line):
    region, wanted = line.region("wald"), ["a", "b", "a - 3 * b"]
    reach = np.sqrt(region.critical_value()) * line.fit.std_errors(of=wanted).to_numpy()
    found = region.intervals(of=wanted)
    assert_allclose(found["upper"] - found["estimate"], reach, rtol=1e-4)
    assert_allclose(found["estimate"] - found["lower"], reach, rtol=1e-4)


def test_a_failed_solve_is_never_an_end(line, monkeypatch):
    solve, (lower, upper) = Surface.minimize, line.conf_int().loc["b"]

    def fails_above(self, function, targets, starts, **how):
        points, converged = solve(self, function, targets, starts, **how)
        lost = targets[:, 0] > upper - 0.02
        return np.where(lost[:, None], np.nan, points), converged & ~lost

    monkeypatch.setattr(Surface, "minimize", fails_above)
    row = bootstrap(LINE, line_data()).region().intervals(of="b").iloc[0]
    assert (row["status"], row["lower"]) == ("failed", pytest.approx(lower))
    assert np.isnan(row["upper"])


def test_a_hypothesis_is_rejected_where_the_region_misses_it(line):
    tests, region = line.tests(), line.region()
    least = minimize_scalar(lambda a: region.statistic([a, 2]), (0.9, 1.1)).fun
    assert tests.loc["true:region", "statistic"] == pytest.approx(least, abs=1e-3)
    assert tests.loc["true:region", "p_value"] > 0.05
    assert tests.loc["false:region", "statistic"] == pytest.approx(region.statistic([1, 1]), 1e-4)
    assert tests.loc["false:region", "p_value"] == 0.001


def test_the_long_table_labels_each_kind(line):
    table = line.interval_table("b", [0.9, 0.95], line.kinds, {"ratio": "a / b"})
    profiles, slices = (table[table["interval"] == kind] for kind in line.kinds)
    assert profiles["parameter"].tolist() == ["a", "b", "ratio"] * 2
    assert slices["parameter"].tolist() == ["a", "b"] * 2
    assert profiles["note"].str.startswith("conservative").all()
    assert slices["note"].str.startswith("a slice").all()
    assert set(table["status"]) == {"converged"}


def test_curves_cross_a_level_at_the_ends_of_its_interval(line):
    curves = line.confidence_curves("b").set_index("curve")
    ends = {kind: line.conf_int(0.9, kind).loc["b"] for kind in line.kinds}
    for kind, interval in (
        ends | {"gaussian": line.fit.conf_int(0.9, kind="normal").loc["b"]}
    ).items():
        curve = curves.loc[kind]
        assert_allclose(np.interp(interval, curve["value"], curve["p_value"]), 0.1, atol=0.005)
        below = np.interp(interval, curve["value"], curve["distribution"])
        assert_allclose(below, [0.05, 0.95], atol=0.005)


def test_the_integrated_curve_equals_a_sum_over_a_grid(line):
    surface = line.region_surface("a", "b")
    mass = np.maximum(surface["p_value"] - 0.002, 0).groupby(surface["y"]).sum()
    expected = (mass.cumsum() - mass / 2) / mass.sum()
    curve = line.confidence_curves("b").query("curve == 'integrated'")
    assert_allclose(
        np.interp(mass.index, curve["value"], curve["distribution"]), expected, atol=0.02
    )


def test_rescaling_a_moment_changes_no_interval(line):
    data = line_data()
    scaled = bootstrap(LINE, data | {"z": 1e8 * data["z"]})
    assert_allclose(scaled.conf_int(), line.conf_int(), rtol=1e-5)


def test_an_acd_profile_agrees_with_scipy_and_stops_at_a_bound():
    x = simulate_series((1.5, 0.3, 0.1), 1500, np.random.default_rng(0))
    boot = bootstrap(sb.Acd(), {"x": x})
    region, (omega, beta1, beta2) = boot.region(), boot.fit.estimates
    row = region.intervals(0.9, of="beta2").iloc[0]
    assert (row["lower"], row["lower_mc_error"]) == (0, 0)
    start = [omega * (1 - beta1 - row["upper"]) / (1 - beta1 - beta2), beta1]
    least = minimize(lambda p: region.statistic([*p, row["upper"]]), start, method="Nelder-Mead")
    assert least.fun == pytest.approx(region.critical_value(0.9), abs=1e-2)


def test_the_region_covers_with_dependent_moments():
    rng, covered = np.random.default_rng(0), []
    for _ in range(300):
        shocks = rng.normal(size=(2, 201))
        x, y = 1 + shocks[:, 1:] + 0.8 * shocks[:, :-1]
        boot = bootstrap(Location(estimator="one_step", smoothing=None), {"x": x, "y": y}, QS, 199)
        covered.append(boot.region().contains([1.0], 0.9))
    assert np.mean(covered) == pytest.approx(0.9, abs=3 * np.sqrt(0.9 * 0.1 / 300))


def test_the_scores_of_a_likelihood_can_be_inverted():
    x, u = np.random.default_rng(0).normal(size=(2, 2000))
    model = sb.ScoreMoments(of=sb.Ols("y ~ x"), smoothing=None)
    boot = bootstrap(model, {"y": 1 + x + u, "x": x}, sb.MovingBlock(1))
    found, ellipse = (boot.region(name).intervals(of="x") for name in ("chi_square", "wald"))
    assert_allclose(found[["lower", "upper"]], ellipse[["lower", "upper"]], atol=0.002)


def test_with_one_moment_a_test_agrees_with_the_equal_tailed_interval(skewed):
    model, data = Location(smoothing=None), {"x": skewed**2}
    lower, upper = bootstrap(model, data, sb.MovingBlock(1)).conf_int().loc["mu"]
    values = [0.98 * lower, 1.02 * lower, 0.98 * upper, 1.02 * upper]
    boot = bootstrap(model, data, sb.MovingBlock(1), tests=[f"mu = {one}" for one in values])
    assert list(boot.tests()["p_value"] <= 0.05) == [True, False, False, True]
    assert boot.region().p_value([-50]) == boot.region().p_value([500]) == pytest.approx(0.002)


def test_a_level_beyond_the_draws_warns():
    boot = bootstrap(LINE, line_data(), replications=19)
    with pytest.warns(sb.BootstrapWarning, match="needs at least 99 replications"):
        ends = boot.conf_int(0.99)
    assert_allclose(ends, boot.conf_int(0.95))
