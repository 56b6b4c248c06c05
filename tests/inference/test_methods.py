import numpy as np
import pytest
from scipy import special

import stageboot as sb
from stageboot.inference.methods.replicates import MAX_REDRAWS, Replicates
from stageboot.inference.options import Options

BLOCKS = sb.MovingBlock(5)


@pytest.fixture(scope="module")
def copula(returns):
    return sb.CopulaGarch().fit(returns.iloc[-1001:])


@pytest.fixture(scope="module")
def binary():
    rng = np.random.default_rng(0)
    x = rng.normal(size=200)
    return {"x": x, "y": (0.5 * x + rng.logistic(size=200) > 0) * 1.0}


def weights_of(boot, attempt=0):
    resampler = boot.replicator.resampler
    return resampler.weights(resampler.draw(boot.seed, np.arange(boot.replications), attempt))


def logit_parts(binary, beta, weights):
    """The scores (n, 2) and the weighted Hessian."""
    x = np.column_stack([np.ones(200), binary["x"]])
    p = special.expit(x @ beta)
    return x * (binary["y"] - p)[:, None], -(x.T * weights * p * (1 - p)) @ x


def test_a_full_replicate_is_the_fit_with_its_weights_in_every_stage(returns, copula):
    boot = copula.bootstrap(BLOCKS, "full", 5)
    for weights, (_, draw) in zip(weights_of(boot), boot.draws.iterrows(), strict=True):
        refit = sb.CopulaGarch().estimate(returns.iloc[-1001:], weights)
        assert (np.abs(draw - refit.params) < 1e-4 * copula.std_errors()).all()


def test_fast_and_one_step_are_their_closed_forms(binary):
    fit = sb.Logit("y ~ x").fit(binary)
    fast, one_step = (fit.bootstrap(BLOCKS, method, 20) for method in ("fast", "k_step"))
    scores, hessian = logit_parts(binary, fit.estimates, 1)
    for b, weights in enumerate(weights_of(fast)):
        resampled = logit_parts(binary, fit.estimates, weights)[1]
        for boot, matrix in ((fast, hessian), (one_step, resampled)):
            expected = fit.estimates - np.linalg.solve(matrix, weights @ scores)
            np.testing.assert_allclose(boot.draws.iloc[b], expected, atol=1e-8)


def test_second_stage_fast_refits_the_margins_and_steps_once_in_the_copula(copula):
    full, partly = (copula.bootstrap(BLOCKS, m, 99).draws for m in ("full", "second_stage_fast"))
    errors = copula.std_errors()
    gaps = (full - partly).abs().median() / errors
    assert (gaps.iloc[:-1] < 1e-4).all()
    assert 1e-3 < gaps["copula.theta"] < 0.1


def test_k_step_converges_to_full(copula):
    full = copula.bootstrap(BLOCKS, "full", 49).draws
    gaps = [
        ((copula.bootstrap(BLOCKS, "k_step", 49, steps=k).draws - full).abs() / full.std())
        .max(axis=1)
        .median()
        for k in (1, 2, 4, 30)
    ]
    assert gaps == sorted(gaps, reverse=True)
    assert gaps[-1] < 1e-5 < 0.05 < gaps[0]


def test_replicate_errors_are_outer_products_of_the_drawn_blocks_sums(binary):
    boot = sb.Logit("y ~ x").fit(binary).bootstrap(BLOCKS, "full", 6, studentize=True)
    starts = boot.replicator.resampler.draw(boot.seed, np.arange(6)).starts
    for b, weights in enumerate(weights_of(boot)):
        scores, hessian = logit_parts(binary, boot.draws.iloc[b].to_numpy(), weights)
        sums = np.array([scores[start : start + 5].sum(axis=0) for start in starts[b]])
        expected = np.sqrt((np.linalg.solve(hessian, sums.T) ** 2).sum(axis=1))
        found = boot.table().loc[b, ["std_error:const", "std_error:x"]].astype(float)
        np.testing.assert_allclose(found, expected, rtol=1e-7)


@pytest.mark.parametrize("method", ["full", "fast"])
@pytest.mark.parametrize("scheme", [BLOCKS, sb.KernelBlock("triangular", 4, units=60)], ids=repr)
def test_replicate_errors_account_for_every_stage(copula, scheme, method):
    boot = copula.bootstrap(scheme, method, 199, studentize=True)
    typical = boot.table()["std_error:copula.theta"].mean()
    assert typical == pytest.approx(boot.std_errors()["copula.theta"], rel=0.15)
    assert typical > 1.25 * copula.naive_std_errors()["copula.theta"]


@pytest.mark.parametrize("method", ["full", "fast", "k_step", "second_stage_fast"])
def test_recentring_removes_the_bias_of_underweighted_ends(method):
    y = np.r_[8.0, 8.0, np.random.default_rng(0).normal(size=38)]
    fit = sb.Mean().fit({"y": y})

    def bias(recentre):
        draws = fit.bootstrap(sb.MovingBlock(10), method, 20_000, recentre=recentre).draws
        return ((draws.mean() - fit.params) / draws.sem()).iloc[0]

    assert bias(False) < -50
    assert abs(bias(True)) < 4


@pytest.mark.parametrize(
    ("scheme", "options"),
    [
        (BLOCKS, {"method": "full"}),
        (BLOCKS, {"method": "fast", "studentize": True}),
        (sb.StationaryBlock(5), {"method": "k_step", "studentize": True}),
        (sb.KernelBlock("qs", 2), {"method": "second_stage_fast", "recentre": True}),
        (BLOCKS, {"tests": {"t": {"restrictions": "copula.theta = 3", "statistics": "lm"}}}),
    ],
)
def test_draws_are_bit_identical_however_they_are_split(copula, scheme, options):
    replicator = copula.replicator(scheme, Options(**options))
    parts = [replicator.run(7, *ends) for ends in ((0, 1), (1, 8), (8, 21))]
    assert (Replicates.joined(parts).values == replicator.run(7, 0, 21).values).all()


def rare_dummy(ones):
    """A regression that cannot be estimated when a replicate misses every row with d = 1."""
    rng = np.random.default_rng(0)
    return {"y": rng.normal(size=60), "d": np.isin(np.arange(60), ones) * 1.0}


def test_failed_replicates_are_redrawn_from_their_own_streams_and_counted():
    data = rare_dummy([20, 40])
    with pytest.warns(sb.BootstrapWarning, match="failed and were redrawn, more than 5%"):
        boot = sb.Ols("y ~ d").fit(data).bootstrap(BLOCKS, "full", 200)
    attempts = np.array([weights_of(boot, attempt) for attempt in range(MAX_REDRAWS)])
    needed = (attempts @ data["d"] > 0).argmax(axis=0)
    assert boot.table()["redraws"].tolist() == needed.tolist()
    assert (boot.redraws, boot.failures) == (needed.sum(), 0)
    kept = attempts[needed, np.arange(200)] * (1 - data["d"])
    np.testing.assert_allclose(boot.draws["const"], kept @ data["y"] / kept.sum(axis=1))


def test_replicates_that_never_succeed_are_marked_and_left_out():
    fit = sb.Ols("y ~ d").fit(rare_dummy([0]))
    with pytest.warns(sb.BootstrapWarning) as caught:
        boot = fit.bootstrap(sb.MovingBlock(20), "full", 200)
    assert f"{boot.failures} replicates still failed" in str(caught[-1].message)
    assert ((boot.status == "failed") == boot.draws["d"].isna()).all()
    assert boot.std_errors()["d"] == pytest.approx(boot.draws["d"].std())


def test_a_million_observations_work_with_kernel_windows():
    rng = np.random.default_rng(0)
    x = rng.normal(size=1_000_000)
    fit = sb.Ols("y ~ x").fit({"x": x, "y": x + rng.normal(size=len(x))})
    boot = fit.bootstrap(sb.KernelBlock("qs", 50), "fast", 200)
    np.testing.assert_allclose(boot.std_errors(), 1e-3, rtol=0.15)
