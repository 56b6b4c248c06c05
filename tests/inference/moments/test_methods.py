import numpy as np
import pytest
from numpy.linalg import inv
from numpy.testing import assert_allclose, assert_array_equal

import stageboot as sb
from stageboot.inference.methods.staged import Fast
from stageboot.inference.moments.linear_two_step import LinearTwoStep
from stageboot.inference.moments.methods import MomentRefit
from stageboot.inference.options import Options
from stageboot.results.wrapper import inner

STATISTICS = ["wald", "lm", "score", "lr", "distance", "camponovo_lr", "camponovo_distance"]
SLOPE = {"h": {"restrictions": "dy = 0.5", "statistics": STATISTICS}}
KERNELS = [sb.KernelBlock(name, 2.5) for name in ("truncated", "triangular", "qs", "taper")]
POOLED = [*KERNELS, sb.MovingBlock(3), sb.CircularBlock(3)]
PROBABILITIES = ["empirical", "implied", "restricted"]


@pytest.fixture(scope="module")
def fit(linear, growth):
    return linear().fit(growth)


def test_a_replicate_equals_the_printed_formulas(fit, growth, arrays):
    """Parente and Smith's (3.8) to (3.13), with a new moment, a new parameter and a restriction."""
    y, x, z = arrays
    hypothesis = {
        "restrictions": "dy + mean = 2",
        "moments": ["residual * data.r", "data.r - mean"],
        "parameters": {"mean": 0},
        "statistics": STATISTICS[:5],
    }
    boot = fit.bootstrap(sb.CircularBlock(4), replications=2, seed=1, tests={"h": hypothesis})
    rows = (boot.replicator.resampler.draw(1, np.arange(1)).starts.T + np.arange(4)) % 200
    rate = x[:, 2]
    instruments = np.c_[z, rate]

    def moments(theta):
        return np.c_[instruments * (y - x @ theta[:3])[:, None], rate - theta[3]]

    def total(theta, truth):
        return moments(theta)[rows.ravel()].sum(axis=0) - moments(truth).sum(axis=0)

    free, bound = (boot.replicator.tests[0].truth(name) for name in ("estimate", "restricted"))
    q = np.array([total(free + move, free) - total(free, free) for move in np.eye(4)]).T
    g, r, at_free = q[:7, :3], np.array([[0.0, 1, 0, 1]]), total(free, free)

    def unrestricted(weight):
        return free - np.r_[inv(g.T @ weight @ g) @ g.T @ weight @ at_free[:7], 0]

    first = unrestricted(inv(z.T @ z))
    first[3] += at_free[8] / 200
    units = (moments(first) - moments(free).mean(axis=0))[rows].sum(axis=1)
    xi = units.T @ units
    w, w_own = inv(xi), inv(xi[:7, :7])
    m = inv(q.T @ w @ q + r.T @ r)
    k = m - m @ r.T @ inv(r @ m @ r.T) @ r @ m
    j = inv(r @ m @ r.T) @ r @ m @ q.T @ w
    psi = np.block([[w - w @ q @ k @ q.T @ w, -j.T], [-j, j @ xi @ j.T]])
    p_own = w_own - w_own @ g @ inv(g.T @ w_own @ g) @ g.T @ w_own
    estimate, restricted = unrestricted(w_own), bound - k @ q.T @ w @ total(bound, bound)
    own, joint = total(estimate, free)[:7], total(restricted, bound)
    explained = xi[:, :7] @ w_own @ own
    multipliers = np.r_[w @ joint, -j @ joint][7:]
    gap = np.r_[total(estimate, free) - explained, r @ (estimate - free)]
    expected = {
        "overidentification:j": own @ w_own @ own,
        "h:lr": (joint - explained) @ w @ (joint - explained),
        "h:distance": joint @ w @ joint - own @ w_own @ own,
        "h:score": joint @ w @ joint - joint[:7] @ p_own @ joint[:7],
        "h:lm": multipliers @ np.linalg.pinv(psi[7:, 7:], 1e-9) @ multipliers,
        "h:wald": gap @ psi @ gap,
    }
    found = boot.table().iloc[0]
    assert_allclose(
        [found[f"statistic:{name}"] for name in expected], list(expected.values()), 1e-6
    )
    assert_allclose(boot.draws.iloc[0], estimate[:3])
    assert_allclose(found.filter(like="restricted:").astype(float), restricted, atol=1e-8)
    assert boot.tests().loc["h:wald", "df"] == 2


@pytest.mark.parametrize("probabilities", PROBABILITIES)
@pytest.mark.parametrize("scheme", POOLED)
def test_the_squared_t_equals_the_distance_under_its_own_centring(fit, scheme, probabilities):
    boot = fit.bootstrap(
        scheme, replications=20, probabilities=probabilities, tests=SLOPE, studentize=True
    )
    table = boot.table()
    t = (table["dy"] - boot.replicator.centre[1]) / table["std_error:dy"]
    twin = "distance" if probabilities == "restricted" else "camponovo_distance"
    for name in ("wald", twin, twin.replace("distance", "lr")):
        assert_allclose(table[f"statistic:h:{name}"], t**2, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("probabilities", PROBABILITIES[1:])
@pytest.mark.parametrize("scheme", [*KERNELS, sb.MovingBlock(4)])
def test_implied_probabilities_leave_nothing_to_recentre(fit, scheme, probabilities):
    replicator = fit.replicator(scheme, Options(probabilities=probabilities, tests=SLOPE))
    assert_allclose(replicator.world.mean(replicator.centre), 0, atol=1e-7)
    assert (replicator.centre[1] == pytest.approx(0.5)) == (probabilities == "restricted")


@pytest.mark.parametrize("estimator", ["one_step", "two_step", "iterated", "et"])
@pytest.mark.parametrize("scheme", [KERNELS[2], sb.MovingBlock(3), sb.StationaryBlock(2)])
def test_the_iterative_route_gives_the_same_replicates(
    linear, written_out, growth, scheme, estimator
):
    fast, slow = (
        model(estimator=estimator, first_step="identity")
        .fit(growth)
        .bootstrap(scheme, replications=3, tests=SLOPE, studentize=True)
        for model in (linear, written_out)
    )
    assert_allclose(slow.replicates.values, fast.replicates.values, rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize("probabilities", PROBABILITIES)
@pytest.mark.parametrize("scheme", [KERNELS[2], sb.MovingBlock(3, units=40)])
def test_the_closed_form_equals_the_general_method(fit, scheme, probabilities):
    tests = {"h": {"restrictions": ["dy + r = 0.7", "const = 2"], "statistics": STATISTICS}}
    options = Options(probabilities=probabilities, tests=tests)
    quick, general = fit.replicator(scheme, options), MomentRefit(inner(fit), scheme, options)
    assert isinstance(quick, LinearTwoStep)
    found = quick.run(0, 0, 20).values
    assert_allclose(found, general.run(0, 0, 20).values, rtol=1e-7)
    assert_array_equal(quick.run(0, 11, 12).values, found[11:12])


@pytest.mark.parametrize("method", ["full", "fast", "k_step"])
@pytest.mark.parametrize("estimator", ["two_step", "et"])
@pytest.mark.parametrize("scheme", [KERNELS[2], sb.StationaryBlock(2)])
def test_a_replicate_does_not_depend_on_its_batch(linear, growth, scheme, estimator, method):
    tests = {"h": {"restrictions": "dy * r = 0.1", "statistics": STATISTICS}} | {"g": "r = 0"}
    options = Options(method=method, tests=tests, studentize=True)
    replicator = linear(estimator=estimator).fit(growth).replicator(scheme, options)
    together = replicator.run(3, 0, 11).values
    assert_array_equal(replicator.run(3, 9, 10).values, together[9:10])
    assert_array_equal(replicator.run(3, 2, 6).values, together[2:6])


def test_fast_draws_are_sums_of_influence_terms(fit):
    plain = Fast(fit, KERNELS[1], Options(method="fast", recentre=True)).run(5, 0, 50).values
    assert_allclose(fit.bootstrap(KERNELS[1], "fast", 50, 5).draws, plain)


def test_many_steps_are_the_full_bootstrap(linear, growth):
    fit = linear(estimator="et").fit(growth)
    full = fit.bootstrap(sb.MovingBlock(2), "full", 10).draws
    one, many = (fit.bootstrap(sb.MovingBlock(2), "k_step", 10, steps=k).draws for k in (1, 50))
    assert_allclose(many, full)
    assert 0 < np.abs(one - full).to_numpy().mean() < full.std().mean()


def sample(rng, n, slope=0.0, leak=0.0):
    """Moving averages. With a `leak`, the last instrument is not valid."""
    shocks = rng.standard_normal((5, n + 1))
    z1, z2, z3, v, u = shocks[:, 1:] + 0.3 * shocks[:, :-1]
    x = z1 + z2 + z3 + v + 0.5 * u
    return {"y": slope * x + u + leak * z3, "x": x, "z1": z1, "z2": z2, "z3": z3}


@pytest.mark.parametrize("method", ["full", "fast"])
@pytest.mark.parametrize("probabilities", PROBABILITIES)
def test_each_test_has_size_and_power(method, probabilities):
    model = sb.LinearIv("y ~ 0 + [x ~ z1 + z2 + z3]", smoothing={"bandwidth": 2})
    tests = {"h": {"restrictions": "x = 0", "statistics": STATISTICS}}
    options = Options(method=method, probabilities=probabilities, tests=tests)
    rng = np.random.default_rng(0)

    def rejected(trials, **process):
        found = []
        for seed in range(trials):
            replicator = model.estimate(sample(rng, 400, **process)).replicator(KERNELS[1], options)
            boot = replicator.result(replicator.run(seed, 0, 39), seed)
            found.append([boot.p_value(name)[0] <= 0.2 for name in replicator.statistics])
        return np.mean(found, axis=0)

    assert_allclose(rejected(150), 0.2, atol=3 * np.sqrt(0.2 * 0.8 / 150))
    assert rejected(10, slope=0.15)[1:].min() >= 0.9
    assert rejected(10, leak=0.35)[0] >= 0.9


def test_the_draws_have_their_limiting_spread():
    """Whatever the number of units, for estimates, restricted estimates and both multipliers."""
    data, n = sample(np.random.default_rng(1), 1000), 1000
    fit = sb.LinearIv("y ~ 1 + [x ~ z1 + z2 + z3]", estimator="et", smoothing={"bandwidth": 2}).fit(
        data
    )
    tests = {"h": {"restrictions": "x = 0", "statistics": ["distance", "lr"]}}
    boot = fit.bootstrap(sb.KernelBlock("qs", 2, units=200), replications=400, tests=tests)
    errors, weight, slopes = fit.std_errors(), inv(fit.solution.metric[0]), fit.slopes
    projection = weight - weight @ slopes @ fit.own_covariance @ slopes.T @ weight
    expected = {
        "multiplier:z1": fit.sample.scale * np.sqrt(projection[1, 1]),
        "multiplier:h:x = 0": 1 / (n * errors["x"]),
        "restricted:h:const": errors["const"],
    }
    assert_allclose(boot.std_errors(), errors, rtol=0.15)
    assert_allclose(boot.auxiliary()["std_error"][list(expected)], list(expected.values()), 0.15)
    assert_allclose(boot.tests()["statistic"][:3], boot.tests()["statistic"].iloc[0], rtol=0.3)


def test_singular_replicates_are_redrawn_and_counted(fit):
    boot = fit.bootstrap(sb.MovingBlock(100, units=8), replications=400)
    starts = boot.replicator.resampler.draw(0, np.arange(400)).starts
    too_few = np.array([len(set(row)) < 7 for row in starts])
    assert too_few.any()
    assert boot.replicates.redraws[too_few].all()
    assert np.isfinite(boot.replicates.values).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"probabilities": "restricted"}, "exactly one test"),
        ({"tilting": "el"}, "tilting is for"),
        ({"region": "cubic"}, "region is for the method 'moving_average'"),
        ({"method": "moving_average", "probabilities": "implied"}, "cannot use probabilities"),
        ({"method": "second_stage_fast"}, "needs stages"),
        ({"sandwich": {"kernel": "qs"}}, "own long-run variance"),
        ({"scheme": sb.MovingBlock(40)}, "5 units, too few for the variance of 7"),
        ({"scheme": sb.StationaryBlock(3), "probabilities": "implied"}, "random lengths"),
    ],
)
def test_options_that_do_not_apply_are_refused(fit, arguments, message):
    with pytest.raises(sb.InputError, match=message):
        fit.bootstrap(**arguments)


@pytest.mark.parametrize(
    "options",
    [
        {"probabilities": "implied"},
        {"overidentification": True},
        {"tests": {"h": {"restrictions": "dy = 0", "statistics": "distance"}}},
        {"tests": {"h": {"moments": "data.r"}}},
    ],
)
def test_a_likelihood_fit_refuses_moment_options(growth, options):
    with pytest.raises(sb.InputError, match="only a moment model"):
        sb.Ols("dc ~ dy").fit(growth).bootstrap(**options)
