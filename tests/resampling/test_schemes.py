import numpy as np
import pytest
from scipy import signal

import stageboot as sb


def chosen(scheme, rho, n=4000):
    x = signal.lfilter([1], [1, -rho], np.random.default_rng(0).normal(size=n))
    return scheme.choose(n, lambda which: x[:, None])


@pytest.mark.parametrize(
    ("scheme", "constant", "order"),
    [
        (sb.MovingBlock("andrews"), 1.1447, 1),
        (sb.StationaryBlock("andrews"), 1.0, 1),
        (sb.KernelBlock("truncated", "andrews"), 0.572, 1),
        (sb.KernelBlock("triangular", "andrews"), 1.331, 2),
        (sb.KernelBlock("qs", "andrews"), 1.322, 2),
        (sb.KernelBlock("taper", "andrews"), 2.55, 2),
    ],
)
def test_each_scheme_has_its_own_optimal_size(scheme, constant, order):
    alpha = {1: (2 * 0.5 / (1 - 0.5**2)) ** 2, 2: (2 * 0.5 / (1 - 0.5) ** 2) ** 2}[order]
    optimal = constant * (alpha * 4000) ** (1 / (2 * order + 1))
    assert chosen(scheme, 0.5).value == pytest.approx(optimal, rel=0.06)


def test_auto_takes_the_larger_rule_and_reports_both(returns):
    boot = sb.CopulaGarch().fit(returns).bootstrap(method="fast", replications=9)
    assert boot.length_rules == pytest.approx({"andrews": 2.5, "politis_white": 19.7}, abs=0.05)
    assert boot.length == 20


def test_a_length_is_a_whole_number_of_at_least_one():
    choice = sb.MovingBlock().choose(50, lambda which: np.ones((50, 1)))
    assert (choice.value, choice.caution) == (1, None)


def test_a_cap_that_binds_is_reported():
    choice = sb.MovingBlock("andrews").choose(60, lambda which: np.arange(60.0)[:, None])
    assert choice.value == 20
    assert "cap" in choice.caution


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sb.MovingBlock(0), "length: should be greater than or equal to 1 or be 'auto'"),
        (lambda: sb.MovingBlock(2.5), "length: should be a valid integer"),
        (lambda: sb.MovingBlock(lenght=3), "lenght: unknown key. Did you mean 'length'"),
        (lambda: sb.KernelBlock("gaussian"), "kernel: should be 'truncated'"),
        (lambda: sb.KernelBlock("qs", float("nan")), "bandwidth: should be a finite number"),
        (lambda: sb.MovingBlock(31).choose(60, None), "fewer than two units in 60"),
    ],
)
def test_bad_settings_name_the_key_and_the_rule(make, message):
    with pytest.raises(sb.InputError, match=message):
        make()
