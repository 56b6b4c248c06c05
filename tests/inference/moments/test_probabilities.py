"""Tiltings, the probabilities at a tilting's own estimate, and weighting matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import stageboot as sb
from stageboot.estimation.moments import gel

pytestmark = pytest.mark.filterwarnings("ignore::stageboot.errors.StagebootWarning")

BLOCKS = sb.MovingBlock(3)


@pytest.mark.parametrize("power", [-2.0, -1.0, -0.5, 0.0, 0.5, 2.0])
def test_a_tilting_minimises_its_cressie_read_discrepancy(power):
    units = np.random.default_rng(1).normal(0.35, 1, (2, 30))
    found = gel.tilt(power, units[None]).probabilities()[0]

    def discrepancy(x):
        if power in (-1, 0):
            return np.mean(x * np.log(x) if power == 0 else -np.log(x))
        return np.mean(x ** (power + 1) - 1) / (power * (power + 1))

    rows = np.vstack([units, np.ones(30)]) / 30
    best = optimize.minimize(
        discrepancy,
        np.ones(30),
        method="SLSQP",
        bounds=[(1e-9, None)] * 30,
        constraints=optimize.LinearConstraint(rows, [0, 0, 1], [0, 0, 1]),
        options={"ftol": 1e-14, "maxiter": 500},
    )
    assert_allclose(30 * found, best.x, atol=1e-4)
    assert_allclose(units @ found, 0, atol=1e-10)


@pytest.mark.parametrize("power", [-2.0, -0.5, 0.5, 2.0])
def test_no_tilting_reaches_outside_the_hull(power):
    assert np.isnan(gel.tilt(power, np.random.default_rng(1).uniform(1, 2, (1, 2, 30))).value[0])


def test_names_are_powers(linear, growth):
    fit = linear().fit(growth)
    for name, power in {"el": -1, "hellinger": -0.5, "et": 0, "euclidean": 1}.items():
        assert_allclose(fit.implied_probabilities(power), fit.implied_probabilities(name))
    with pytest.raises(sb.InputError, match="tilting"):
        fit.implied_probabilities("helinger")


def test_the_hellinger_estimate_minimises_that_distance(linear, growth, arrays):
    y, x, z = arrays
    fit = linear(estimator="hellinger", smoothing=None).fit(growth)

    def distance(beta):
        chances = gel.tilt(-0.5, (z.T * (y - x @ beta))[None]).probabilities()[0]
        return np.sum((np.sqrt(chances) - len(y) ** -0.5) ** 2)

    best = optimize.minimize(distance, fit.estimates + 0.02, method="Nelder-Mead", tol=1e-10)
    assert_allclose(fit.estimates, best.x, atol=1e-5)


@pytest.mark.parametrize("restriction", [None, "dy = 0.5"])
@pytest.mark.parametrize("tilting", ["et", "el"])
def test_at_the_optimum_they_are_those_of_the_tiltings_estimator(
    linear, written_out, growth, tilting, restriction
):
    window = sb.KernelBlock("triangular", 3)
    own = linear(estimator=tilting, smoothing=window).fit(growth)
    expected = (own.restricted(restriction) if restriction else own).implied_probabilities()
    keys = {"probabilities": "restricted", "tests": restriction} if restriction else {}
    keys = {"probabilities": "implied", "tilting": tilting, "tilt_at": "optimum"} | keys
    for model in (linear(smoothing=window), written_out(smoothing=window)):
        found = model.fit(growth).bootstrap(window, replications=2, **keys).probabilities()
        assert_allclose(found["probability"], expected, rtol=1e-3)
        assert list(found["centre"]) == list(growth.index)


@pytest.mark.parametrize("probabilities", ["implied", "restricted"])
def test_replicates_at_the_optimum_equal_plain_numpy(
    linear, written_out, growth, arrays, probabilities
):
    (y, x, z), kinds = arrays, ["wald", "camponovo_distance", "camponovo_lr"]
    keys = {"probabilities": probabilities, "tilt_at": "optimum", "replications": 5}
    keys["tests"] = {"h": {"restrictions": "r = 0", "statistics": kinds}}
    fit = linear(first_step="identity").fit(growth)
    boot = fit.bootstrap(sb.MovingBlock(2), **keys)
    resampler, expected = boot.replicator.resampler, []
    shift = resampler.mean_weights() @ (z * (y - x @ fit.estimates)[:, None])
    for starts in resampler.draw(0, np.arange(5)).starts:
        rows = starts[:, None] + np.arange(2)
        zx, zy = (
            np.einsum("mlq,mlp->mqp", z[rows], x[rows]),
            np.einsum("mlq,ml->mq", z[rows], y[rows]),
        )
        units = zy - zx @ np.linalg.lstsq(zx.sum(0), zy.sum(0))[0]
        slopes, weighted = zx.sum(0), np.linalg.solve(units.T @ units, zx.sum(0))
        covariance = np.linalg.inv(slopes.T @ weighted)
        plain, recentred = (covariance @ weighted.T @ (zy.sum(0) - s) for s in (0, shift))
        if probabilities == "implied":
            gaps = [plain[2] - fit.estimates[2]] * 3
        else:
            gaps = [plain[2], *[recentred[2] - fit.estimates[2]] * 2]
        expected.append(np.square(gaps) / covariance[2, 2])
    other = written_out(first_step="identity").fit(growth).bootstrap(sb.MovingBlock(2), **keys)
    for one in (boot, other):
        assert_allclose(one.table()[[f"statistic:h:{k}" for k in kinds]], expected, rtol=2e-3)


@pytest.mark.parametrize("keys", [{"estimator": "one_step"}, {"smoothing": None}])
def test_the_optimum_is_refused_for_an_inefficient_estimator(linear, growth, keys):
    fit = linear(**keys).fit(growth)
    with pytest.raises(sb.InputError, match="cannot give the distribution of 'one_step'"):
        fit.bootstrap(BLOCKS, probabilities="implied", tilt_at="optimum")


def test_an_optimum_far_from_the_estimate_warns(shipped):
    french = sb.read_table(shipped / "french_monthly.csv", ["S1V1", "MktRF", "SMB"], scale=100)
    fit = sb.LinearIv("S1V1 ~ 1 + [MktRF ~ MktRF + SMB]").fit(french)  # SMB is no instrument.
    with pytest.warns(sb.BootstrapWarning, match="not centred at the estimate"):
        fit.bootstrap(
            sb.MovingBlock(6), replications=99, probabilities="implied", tilt_at="optimum"
        )


def gmm(arrays, weighting, columns=slice(None)):
    y, x, z = arrays
    slopes = z.T @ x[:, columns]
    return np.linalg.solve(slopes.T @ weighting @ slopes, slopes.T @ weighting @ z.T @ y)


@pytest.fixture(scope="module")
def weighting():
    root = np.random.default_rng(3).normal(size=(7, 9))
    return root @ root.T


def test_a_users_weighting_matrix(linear, written_out, growth, arrays, weighting):
    for model in (linear, written_out):
        fit = model(estimator="one_step", first_step=weighting).fit(growth)
        assert_allclose(fit.estimates, gmm(arrays, weighting), rtol=1e-6)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (np.eye(2), "one for each of these 7 moments, in this order: const, dc1"),
        (np.ones((7, 7)), "positive definite"),
        (np.eye(7) + np.eye(7, k=1), "symmetric"),
        ([[1, 0], [0]], "square"),
    ],
)
def test_a_bad_weighting_matrix_is_refused(linear, growth, matrix, message):
    with pytest.raises(sb.InputError, match=message):
        linear(first_step=matrix).fit(growth)


def test_a_weighting_matrix_under_implied_probabilities(linear, growth, arrays):
    y, x, z = arrays
    first = linear(estimator="one_step", smoothing=None).fit(growth)
    moments = z * (y - x @ first.estimates)[:, None]
    variance = (moments.T * first.implied_probabilities("el").to_numpy()) @ moments
    fit = linear(smoothing=None, weighting_probabilities="el").fit(growth)
    assert_allclose(fit.estimates, gmm(arrays, np.linalg.inv(variance)), rtol=1e-8)


@pytest.mark.parametrize("method", ["full", "fast"])
def test_the_inefficient_restricted_estimator(linear, growth, arrays, weighting, method):
    y, x, z = arrays
    fit = linear(estimator="one_step", first_step=weighting, smoothing=None).fit(growth)
    test = {"h": {"restrictions": "r = 0", "restricted_by": "first_step"}}
    boot = fit.bootstrap(BLOCKS, method, 6, tests=test, probabilities="implied")
    names = ["restricted:h:const", "restricted:h:dy"]
    original = gmm(arrays, weighting, slice(2))
    assert_allclose(boot.auxiliary().loc[names, "estimate"], original, rtol=1e-8)
    assert_allclose(fit.restricted("r = 0").params[:2], original, rtol=1e-8)

    resampler, expected = boot.replicator.resampler, []
    mean = resampler.mean_weights() @ (z * (y - x[:, :2] @ original)[:, None])
    for w in resampler.weights(resampler.draw(0, np.arange(6))):
        slopes = (z.T * w) @ x[:, :2]
        weighted = weighting @ slopes
        expected.append(np.linalg.solve(weighted.T @ slopes, weighted.T @ ((z.T * w) @ y - mean)))
    assert_allclose(boot.table()[names], expected, rtol=1e-6)


def test_with_a_further_moment_it_does_not_depend_on_the_level(linear, growth):
    slopes = [
        linear(estimator="one_step")
        .fit(growth.assign(dc=growth["dc"] + level))
        .restricted(moments="residual * data.dy")
        .params["dy"]
        for level in (0, 100)
    ]
    assert slopes[0] == pytest.approx(slopes[1], rel=1e-6)


def test_refits_that_weight_by_blocks_when_the_fit_does_not_warn(linear, growth):
    fit = linear(smoothing=None).fit(growth)
    with pytest.warns(sb.BootstrapWarning, match="any interval may be too short"):
        fit.bootstrap(BLOCKS, replications=9, overidentification=False)
    assert not fit.bootstrap(BLOCKS, "fast", 9, overidentification=False).cautions


def test_its_intervals_cover():
    hits = []
    for seed in range(200):
        z, w, v, e = np.random.default_rng(seed).normal(size=(4, 300))
        data = {"y": 1 + (e + v) * (1 + 0.5 * z), "x": z + w + v, "z": z, "w": 3 * w}
        model = sb.LinearIv("y ~ 1 + [x ~ z + w]", estimator="one_step", first_step="identity")
        test = {"h": {"restrictions": "const + x = 1", "restricted_by": "first_step"}}
        scheme = sb.MovingBlock(2, units=60)
        ends = model.estimate(data).bootstrap(scheme, "full", 199, seed, tests=test).auxiliary(0.9)
        hits.append((ends["lower"] <= [1, 0, 0]) & (ends["upper"] >= [1, 0, 0]))
    assert_allclose(np.mean(hits, axis=0), 0.9, atol=3 * (0.09 / 200) ** 0.5)
