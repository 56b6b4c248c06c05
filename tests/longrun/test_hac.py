import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from stageboot.errors import EstimationError, InputError
from stageboot.longrun.bandwidth import andrews, flat_top, politis_white
from stageboot.longrun.hac import Hac, weighted_autocovariances
from stageboot.longrun.smoothing import smooth
from stageboot.longrun.windows import HAC_KERNELS, SMOOTHING_KERNELS, induced_lag_weights

# From R's sandwich 3.0-2 (adjust = FALSE, tol = 0), by kernel and prewhitening: the bandwidth
# without the intercept's column, the bandwidth with it, and the standard errors at the first.
SANDWICH = {
    ("bartlett", 0): {
        "andrews": (1.03758590338, 1.03960769372, [1.35222173271, 0.320796604339, 0.32293288001]),
        "newey_west": (4.942073753, 4.71925221381, [1.17739904675, 0.328710005861, 0.293726354826]),
        5: (5, 5, [1.17709442734, 0.328787422258, 0.293618549721]),
    },
    ("bartlett", 1): {
        "andrews": (
            0.234108660353,
            0.235671240749,
            [1.18977114397, 0.310631290165, 0.265612127051],
        ),
        "newey_west": (5.39674688677, 5.49437887628, [1.1463422696, 0.32887549569, 0.283855370937]),
        5: (5, 5, [1.14723991817, 0.327740451235, 0.283178063617]),
    },
    ("parzen", 0): {
        "andrews": (2.27268448619, 2.27552953766, [1.29314223479, 0.317862602566, 0.301952781807]),
        "newey_west": (
            8.88053278329,
            8.33734918677,
            [1.13720786112, 0.33110667744, 0.291746980844],
        ),
        5: (5, 5, [1.17096530599, 0.323748414261, 0.286779189528]),
    },
    ("parzen", 1): {
        "andrews": (1.03529164731, 1.03897114887, [1.18976956978, 0.310631277388, 0.26561239828]),
        "newey_west": (
            9.69691070192,
            9.82793818655,
            [1.13228885885, 0.332469602118, 0.290302582566],
        ),
        5: (5, 5, [1.14663866979, 0.322466766744, 0.27822775858]),
    },
    ("qs", 0): {
        "andrews": (1.1289983314, 1.13041166369, [1.31883409965, 0.318087689614, 0.306973398649]),
        "newey_west": (
            4.41156999804,
            4.14173343347,
            [1.14179599192, 0.330086997396, 0.289270549769],
        ),
        5: (5, 5, [1.13192506145, 0.330045197859, 0.287428635785]),
    },
    ("qs", 1): {
        "andrews": (0.51430040088, 0.516128261789, [1.19004022519, 0.310911536678, 0.265765991229]),
        "newey_west": (
            4.81712092846,
            4.88221127092,
            [1.13066648541, 0.330219332614, 0.285255883073],
        ),
        5: (5, 5, [1.12953698667, 0.330795962112, 0.284772183291]),
    },
}


@pytest.fixture
def terms():
    shocks = np.random.default_rng(0).normal(size=(201, 3))
    return shocks[1:] + 0.6 * shocks[:-1, ::-1] + 0.4 * shocks[:-1]


@pytest.mark.parametrize(("kernel", "prewhiten"), SANDWICH)
@pytest.mark.parametrize("rule", ["andrews", "newey_west", 5])
def test_regression_matches_sandwich(macro, kernel, prewhiten, rule):
    investment, output = 400 * np.diff(np.log(macro[["realinv", "realgdp"]].to_numpy().T))
    x = np.column_stack([np.ones(202), output, macro["realint"][:-1]])
    bread = np.linalg.inv(x.T @ x)
    coefficients = bread @ x.T @ investment
    assert_allclose(coefficients, [-9.48167277465, 4.3742216647, -0.613996969479])
    scores = x * (investment - x @ coefficients)[:, None]
    bandwidth, with_intercept, errors = SANDWICH[kernel, prewhiten][rule]

    raw = {"prewhiten": prewhiten, "standardize": False}
    found = Hac(kernel, rule, column_weights=[0, 1, 1], **raw).estimate(scores)
    assert found.bandwidth == pytest.approx(bandwidth, 1e-9)
    assert_allclose(np.sqrt(np.diag(bread @ found.total @ bread)), errors, rtol=1e-9)
    assert Hac(kernel, rule, **raw).estimate(scores).bandwidth == pytest.approx(
        with_intercept, 1e-9
    )


@pytest.mark.parametrize("lags", [1, 4, 200, 250])
def test_weighted_autocovariances_equal_a_loop(terms, lags):
    weights = np.random.default_rng(1).normal(size=lags)
    expected = weights[0] * terms.T @ terms
    for lag in range(1, lags):
        products = terms[lag:].T @ terms[:-lag]
        expected += weights[lag] * (products + products.T)
    assert_allclose(weighted_autocovariances(terms, weights), expected)


@pytest.mark.parametrize("kernel", SMOOTHING_KERNELS.values(), ids=SMOOTHING_KERNELS)
def test_every_window_that_meets_the_sample_adds_up_to_the_induced_estimate(terms, kernel):
    window = kernel.window(4.5, len(terms))
    sums = smooth(np.pad(terms, ((len(window), len(window)), (0, 0))), window)
    induced = weighted_autocovariances(terms, induced_lag_weights(window, len(terms)))
    assert_allclose(sums.T @ sums / (window @ window), induced)


def test_no_kernel_gives_the_outer_product(terms):
    assert_allclose(Hac("none").estimate(terms).total, terms.T @ terms)
    assert_allclose(Hac("none", centre=True).estimate(terms + 7).total, 199 * np.cov(terms.T))


def test_second_order_prewhitening_equals_its_definition(terms):
    lagged = np.hstack([terms[1:-1], terms[:-2]])
    slopes = np.linalg.solve(lagged.T @ lagged, lagged.T @ terms[2:]).T
    colour = np.linalg.inv(np.eye(3) - slopes[:, :3] - slopes[:, 3:])
    white = Hac().estimate(terms[2:] - lagged @ slopes.T).total
    assert_allclose(Hac(prewhiten=2).estimate(terms).total, colour @ white @ colour.T)


@pytest.mark.parametrize("rule", ["auto", "andrews", "newey_west"])
@pytest.mark.parametrize("prewhiten", [0, 1, 2])
def test_units_and_columns_of_zeros_do_not_matter(terms, rule, prewhiten):
    hac = Hac("qs", rule, prewhiten=prewhiten)
    change = np.array([[1e12, 0, 0, 0], [0, 0, 1e-12, 0], [0, 0, 0, 1]])
    assert_allclose(
        hac.estimate(terms @ change).total, change.T @ hac.estimate(terms).total @ change
    )


def test_prewhitening_accepts_collinear_columns(terms):
    hac, change = Hac(bandwidth=3, prewhiten=1), np.column_stack([np.eye(3), [1, -2, 0]])
    assert_allclose(
        hac.estimate(terms @ change).total, change.T @ hac.estimate(terms).total @ change
    )


@pytest.mark.parametrize("kernel", HAC_KERNELS)
def test_auto_sees_weak_but_long_dependence(returns, kernel):
    squares = returns.to_numpy() ** 2
    bandwidth = Hac(kernel, centre=True).estimate(squares).bandwidth
    assert bandwidth == pytest.approx(politis_white(squares, HAC_KERNELS[kernel]))
    assert bandwidth > 5 * andrews(squares, HAC_KERNELS[kernel])


@pytest.mark.parametrize("prewhiten", [0, 1])
def test_the_guide_sets_only_the_bandwidth(terms, prewhiten):
    hac, guide = Hac(prewhiten=prewhiten), terms[:, :1] + terms[:, 2:]
    found = hac.estimate(terms, guide)
    assert found.bandwidth == hac.estimate(guide).bandwidth != hac.estimate(terms).bandwidth
    fixed = Hac(bandwidth=found.bandwidth, prewhiten=prewhiten)
    assert_allclose(found.total, fixed.estimate(terms).total)


def test_a_million_rows_give_the_true_long_run_variance():
    shocks = np.random.default_rng(0).normal(size=(1_000_001, 1))
    assert Hac("qs").estimate(shocks[1:] + shocks[:-1]).total / 1e6 == pytest.approx(4, 0.03)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"kernel": "tukey"}, "kernel: .*'bartlett'"),
        ({"bandwidth": 0}, "bandwidth: .*greater than 0"),
        ({"bandwidth": True}, "bandwidth: "),
        ({"bandwidth": np.inf}, "bandwidth: "),
        ({"bandwidth": "nw"}, "bandwidth: .*'newey_west'"),
        ({"prewhiten": -1}, "prewhiten: "),
        ({"column_weights": [0, 0, 0]}, "at least one weight"),
        ({"column_weights": [1, -1, 1]}, "column_weights"),
        ({"column_weights": [1, 1]}, "each of 3 columns, but has 2"),
    ],
)
def test_bad_settings_are_named(terms, settings, message):
    with pytest.raises(InputError, match=message):
        Hac(**settings).estimate(terms)


@pytest.mark.parametrize(
    ("hac", "terms", "message"),
    [
        (Hac(prewhiten=1), np.ones((50, 1)), "I - A is nearly singular"),
        (Hac(prewhiten=2), np.eye(8, 3), "more than 8 observations"),
        (Hac("none"), np.diag([1, np.inf]), "column 2 .* inf at observation 2"),
    ],
)
def test_unusable_terms_are_named(hac, terms, message):
    with pytest.raises(EstimationError, match=message):
        hac.estimate(terms)


def test_the_settings_import_without_heavy_libraries():
    code = (
        "import sys, stageboot.longrun.hac, stageboot.estimation.expressions; print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "pandas", "numba"} & set(loaded)


def test_the_flat_top_rule_can_set_the_bandwidth():
    terms = np.random.default_rng(0).normal(size=(300, 2)).cumsum(axis=0)
    expected = flat_top(terms, HAC_KERNELS["bartlett"])
    assert Hac(bandwidth="flat_top").estimate(terms).bandwidth == expected


def test_a_cap_holds_the_prewhitening_coefficient():
    walk = np.random.default_rng(0).normal(size=(500, 1)).cumsum(axis=0)
    expected = np.sum((walk[1:] - 0.9 * walk[:-1]) ** 2) / (1 - 0.9) ** 2
    found = Hac("none", prewhiten=1, prewhiten_cap=0.9).estimate(walk).total
    assert found[0, 0] == pytest.approx(expected)
