from functools import partial

import numpy as np
import pytest

from stageboot.errors import EstimationError, InputError
from stageboot.longrun.bandwidth import andrews, flat_top, newey_west, politis_romano, politis_white
from stageboot.longrun.hac import Hac
from stageboot.longrun.windows import HAC_KERNELS, SMOOTHING_KERNELS
from stageboot.resampling.schemes import KernelBlock

BARTLETT = HAC_KERNELS["bartlett"]
RULES = [andrews, newey_west, partial(flat_top, censor=False), politis_white]


def autoregression(n, rho):
    terms = np.random.default_rng(0).normal(size=(n, len(rho)))
    for t in range(1, n):
        terms[t] += terms[t - 1] * rho
    return terms


def assert_block_lengths(series, stationary, circular):
    terms = np.asarray(series)[:, None]
    assert politis_white(terms, "stationary") == pytest.approx(stationary, 1e-9)
    assert politis_white(terms) == pytest.approx(circular, 1e-9)


def test_block_lengths_match_arch(returns, macro):
    """The values are from optimal_block_length in arch 9.0.0."""
    assert_block_lengths(returns["sp500"], 8.78985341123, 10.0618703898)
    assert_block_lengths(macro["infl"][1:], 19.3587054469, 22.1601858425)
    assert_block_lengths(400 * np.diff(np.log(macro["realgdp"])), 5.90550755212, 6.76011860442)


def test_block_lengths_match_arch_under_long_dependence(third_party):
    squares = np.loadtxt(third_party / "dem2gbp.csv", skiprows=1) ** 2
    assert_block_lengths(squares, 55.6605138909, 63.7153829988)


def test_politis_white_takes_the_largest_weighted_column():
    terms = autoregression(400, [0.2, 0.8, 0.5])
    each = [politis_white(terms[:, [j]]) for j in range(3)]
    assert politis_white(terms) == pytest.approx(max(each))
    assert politis_white(terms, column_weights=[1, 0, 1]) == pytest.approx(max(each[::2]))


@pytest.mark.parametrize("kernel", SMOOTHING_KERNELS.values(), ids=SMOOTHING_KERNELS)
def test_rules_near_the_optimum_of_a_moving_average(kernel):
    """With x[t] = e[t] + e[t - 1], alpha(q) is 1/4 at either order."""
    shocks = np.random.default_rng(0).normal(size=(100_001, 1))
    optimum = kernel.constant * (100_000 / 4) ** (1 / (2 * kernel.order + 1))
    assert politis_white(shocks[1:] + shocks[:-1], kernel) == pytest.approx(optimum, 0.05)


@pytest.mark.parametrize("kernel", SMOOTHING_KERNELS.values(), ids=SMOOTHING_KERNELS)
@pytest.mark.parametrize("n", [32, 64, 500])
def test_flat_top_equals_a_loop(kernel, n):
    terms = autoregression(n, [0.2, 0.8]) * [3, 1] + 5
    above = below = 0
    for x in (terms - terms.mean(axis=0)).T:
        lags = abs(np.arange(1 - n, n))
        weighted = np.clip(2 * (1 - lags / n**0.2), 0, 1) * np.correlate(x, x, "full")
        above += (lags**kernel.order @ weighted) ** 2
        below += weighted.sum() ** 2
    expected = kernel.constant * (n * above / below) ** (1 / (2 * kernel.order + 1))
    assert flat_top(terms, kernel, censor=False) == pytest.approx(expected)
    assert flat_top(terms, kernel) == pytest.approx(np.clip(expected, 1, n / 10))


@pytest.mark.parametrize("rule", [andrews, newey_west, politis_white])
def test_units_do_not_matter(rule):
    terms = autoregression(200, [0.2, 0.8, -0.3])
    assert rule(terms * [1e90, 1e-90, 1], BARTLETT) == pytest.approx(rule(terms, BARTLETT))


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("constant", [0.0, 0.1])
def test_constant_columns_are_skipped(rule, constant):
    terms, flat = autoregression(200, [0.2, 0.8]), np.full((200, 1), constant)
    assert rule(np.hstack([flat, terms]), BARTLETT) == pytest.approx(rule(terms, BARTLETT))
    assert rule(flat, BARTLETT) == 0


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("n", [4, 5, 6, 7, 12, 100])
def test_degenerate_series_give_finite_values(rule, n):
    t = np.arange(n)
    for series in (t, (-1.0) ** t, 0.5**t, 1.5**t, t == 0, t == n - 1):
        for kernel in HAC_KERNELS.values():
            assert 0 <= rule(series[:, None].astype(float), kernel) < np.inf


def test_a_unit_root_gives_a_long_bandwidth():
    assert 200 < andrews(np.arange(200.0)[:, None], BARTLETT) < 1e4


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    ("terms", "error", "message"),
    [
        (np.ones(9), InputError, r"shape \(n, k\)"),
        (np.eye(3), InputError, "needs 4 observations"),
        (np.diag([1, np.nan, 1, 1]), EstimationError, "column 2 .* nan at observation 2"),
    ],
)
def test_bad_terms_are_named(rule, terms, error, message):
    with pytest.raises(error, match=message):
        rule(terms, BARTLETT)


def test_bad_options_are_named():
    terms = autoregression(50, [0.5])
    with pytest.raises(InputError, match="Did you mean 'circular'"):
        politis_white(terms, "circle")
    with pytest.raises(InputError, match="not negative"):
        andrews(terms, BARTLETT, column_weights=[-1])
    with pytest.raises(EstimationError, match="cancel"):
        newey_west(terms * [1, -1], BARTLETT)


@pytest.mark.parametrize("rule", [partial(andrews, standardize=False), flat_top])
@pytest.mark.parametrize("small", [1e-20, 1e-160])
def test_a_negligible_raw_column_changes_nothing(rule, small):
    terms = autoregression(200, [0.5, 0.9])
    assert rule(terms * [1, small], BARTLETT) == pytest.approx(rule(terms[:, :1], BARTLETT))


def test_politis_romano_stops_at_the_last_lag_of_each_moving_average():
    n, weights = 2000, [1, 2, 0.5]
    shocks = np.random.default_rng(0).standard_normal((n + 2, 3))
    terms = np.c_[shocks[2:, 0], (shocks[2:] + shocks[1:-1])[:, 1], shocks[2:, 2]]
    terms[:, 2] += shocks[1:-1, 2] + shocks[:-2, 2]
    above = below = 0
    lags = abs(np.arange(1 - n, n))
    for x, width, weight in zip((terms - terms.mean(axis=0)).T, [2, 2, 4], weights, strict=True):
        weighted = np.clip(2 * (1 - lags / width), 0, 1) * np.correlate(x, x, "full")
        above += weight * (lags @ weighted) ** 2
        below += weight * weighted.sum() ** 2
    expected = 1.1447 * (n * above / below) ** (1 / 3)
    assert politis_romano(terms, BARTLETT, column_weights=weights) == pytest.approx(expected)
    assert politis_romano(shocks[:60].cumsum(axis=0), BARTLETT) == 6


@pytest.mark.parametrize("rule", ["auto", "andrews", "flat_top", "politis_romano"])
def test_every_rule_leaves_out_a_column_without_weight(rule):
    terms = autoregression(400, [0.3, 0.9])

    def chosen(columns, weights):
        scheme = KernelBlock(bandwidth=rule, column_weights=weights)
        hac = Hac(bandwidth=rule, column_weights=weights)
        return scheme.choose(400, lambda _: columns).value, hac.estimate(columns).bandwidth

    assert chosen(terms, (1, 0)) == pytest.approx(chosen(terms[:, :1], None))
    assert np.less(chosen(terms, (1, 0)), chosen(terms, None)).all()
