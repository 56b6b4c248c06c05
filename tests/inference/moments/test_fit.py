import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize

import stageboot as sb

EFFICIENT = ["two_step", "iterated", "cue", "el", "et", "euclidean"]
BOX = {"kernel": "truncated", "bandwidth": 1}


@pytest.mark.parametrize("estimator", EFFICIENT)
def test_a_moments_units_change_no_efficient_estimate(linear, written_out, growth, estimator):
    for plain, scaled in [
        [
            linear(estimator=estimator).fit(growth.assign(r2=growth["r2"] * unit))
            for unit in (1, 1e8)
        ],
        [written_out(estimator=estimator, last_unit=unit).fit(growth) for unit in (1, 1e8)],
    ]:
        assert_allclose(scaled.params, plain.params, atol=1e-7)
        assert_allclose(scaled.std_errors(), plain.std_errors(), atol=1e-7)


@pytest.mark.parametrize("estimator", ["one_step", *EFFICIENT])
def test_the_iterative_route_finds_the_closed_form(linear, written_out, growth, estimator):
    settings = {"estimator": estimator, "first_step": "identity"}
    fast, slow = linear(**settings).fit(growth), written_out(**settings).fit(growth)
    assert_allclose(slow.params, fast.params, atol=1e-6)
    assert_allclose(slow.tests(), fast.tests(), rtol=1e-5)


def test_smoothed_gmm_is_gmm_on_moving_averages(linear, growth, arrays):
    y, x, z = arrays
    average = (np.abs(np.subtract.outer(range(200), range(200))) <= 1) / 3
    first = linear(estimator="one_step").fit(growth).estimates
    units = average @ (z * (y - x @ first)[:, None])
    weight = np.linalg.inv(3 * units.T @ units)
    weighted = z.T * average.sum(axis=0)
    slopes, level = weighted @ x, weighted @ y
    expected = np.linalg.solve(slopes.T @ weight @ slopes, slopes.T @ weight @ level)
    left = level - slopes @ expected
    fit = linear(smoothing=BOX, centre=False).fit(growth)
    assert_allclose(fit.params, expected)
    assert_allclose(fit.tests()["statistic"], left @ weight @ left)


@pytest.mark.parametrize("tilting", ["el", "et"])
def test_implied_probabilities_make_the_moments_hold(linear, growth, arrays, tilting):
    y, x, z = arrays
    fit = linear(smoothing=None).fit(growth)
    restricted = fit.restricted("dy = 0.5", moments="residual^2 - s", parameters={"s": 1})
    for found in (fit, restricted):
        chances, residuals = found.implied_probabilities(tilting), y - x @ found.params[:3]
        assert chances.min() > 0
        assert chances.sum() == pytest.approx(1)
        assert_allclose(chances.to_numpy() * residuals @ z, 0, atol=1e-10)
    assert chances @ residuals**2 == pytest.approx(restricted.params["s"])


@pytest.mark.parametrize("estimator", ["one_step", "two_step", "euclidean"])
def test_a_nonlinear_restriction_equals_substitution(linear, growth, arrays, estimator):
    y, x, z = arrays
    fit = linear(estimator=estimator, smoothing=None, centre=False).fit(growth)

    def moments(params):
        return z * (y - x @ params)[:, None]

    def criterion(free):
        own = moments([free[0], free[1], 0.1 / free[1]])
        rows = {"one_step": z, "two_step": moments(fit.first[0]), "euclidean": own}[estimator]
        return own.sum(axis=0) @ np.linalg.solve(rows.T @ rows, own.sum(axis=0))

    found = fit.restricted("dy * r = 0.1").params
    best = minimize(criterion, found[:2] * 1.05, method="Nelder-Mead", tol=1e-10).x
    assert_allclose(found, [*best, 0.1 / best[1]], atol=1e-5)


def test_the_multiplier_is_the_slope_of_the_restricted_criterion(linear, growth):
    fit = linear().fit(growth)
    tests = {str(c): {"restrictions": f"dy = {c}", "statistics": "distance"} for c in (0.49, 0.51)}
    low, high = fit.tests(tests)["statistic"][1:]
    slope = (high - low) / 0.02
    assert fit.restricted("dy = 0.5").multipliers.item() == pytest.approx(slope / (2 * fit.n))


def test_whole_weights_repeat_rows_in_one_step(linear, written_out, growth):
    counts = np.random.default_rng(0).integers(0, 4, len(growth))
    model = linear(estimator="one_step")
    repeated = growth.loc[growth.index.repeat(counts)]
    assert_allclose(model.fit(growth, counts).params, model.fit(repeated).params)
    fast, slow = (one(first_step="identity").fit(growth, counts) for one in (linear, written_out))
    assert_allclose(slow.params, fast.params, atol=1e-7)


@pytest.mark.parametrize("estimator", ["one_step", *EFFICIENT])
def test_known_estimates_restore_the_fit(linear, growth, estimator):
    model = linear(estimator=estimator)
    fit = model.fit(growth)
    again = type(model)(**model.model_dump(mode="json")).estimate(growth, known=dict(fit.params))
    assert_array_equal(again.tests(), fit.tests())
    assert_array_equal(again.influence, fit.influence)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("dc ~ 1 + [dy ~ r1 + r2 + I(r1 - r2)]", "'r1', 'r2', .* are redundant"),
        ("dc ~ 1 + [dy + r ~ r1]", "too few moments: 3 parameters .* there are 2"),
        ("dc ~ 1 + [dy + r + I(dy - r) ~ r1 + r2 + dy1]", "do not identify 'dy', 'r'"),
        ("dc ~ 1 + [dy ~ r1", "reads 'y ~ 1"),
        ("dc ~ 1 + [dy ~ r3]", "no column 'r3'"),
    ],
)
def test_a_bad_formula_names_its_cause(growth, formula, message):
    with pytest.raises(sb.StagebootError, match=message):
        sb.LinearIv(formula).fit(growth)


class Contradictory(sb.MomentModel):
    def start(self, data):
        return {"mean": 0.0}

    def moments(self, p, data):
        return {"mean": data["dc"] - p["mean"], "positive": 1 + data["dy"] ** 2}


class Kinked(Contradictory):
    def moments(self, p, data):
        return data["dc"] ** 2 + np.abs(p["mean"] - 1)


def test_an_unknown_tilting_is_refused(linear, growth):
    with pytest.raises(sb.InputError, match=r"tilting: should be 'el', .* but is 'cue'"):
        linear().fit(growth).implied_probabilities("cue")


def test_failed_solves_name_their_cause(growth):
    with pytest.raises(sb.EstimationError, match=r"inner solve of 'et'.*convex hull"):
        Contradictory(estimator="et", smoothing=None).fit(growth)
    with pytest.raises(sb.EstimationError, match="no 'el' implied probabilities"):
        Contradictory(smoothing=None).fit(growth).implied_probabilities("el")
    with pytest.raises(sb.EstimationError, match=r"set out from mean = .* did not converge"):
        Kinked().fit(growth)


@pytest.mark.parametrize(
    ("test", "message"),
    [
        (["dy = 0", "dy = 1"], "repeat or contradict"),
        ("dz = 0", "test 'mine'.*'dz'"),
        ({"moments": "residual * data.r1"}, "redundant"),
        ({"moments": "residual * data.r9"}, "no column for 'data.r9'"),
        ({"moments": "residual^2 - s", "parameters": {"s": 1}}, "nothing to test"),
        ({"moments": "residual - dy", "parameters": {"dy": 1}}, "'dy' is taken"),
        ({"restrictions": "dy = 0", "parameters": {"s": 1}}, "appears in none"),
    ],
)
def test_a_bad_hypothesis_names_its_cause(linear, growth, test, message):
    with pytest.raises(sb.StagebootError, match=message):
        linear().fit(growth).tests({"mine": test})
