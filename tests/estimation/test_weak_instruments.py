"""The first-stage F, and the warning that rests on it."""

import numpy as np
import pytest
from scipy.signal import lfilter

import stageboot as sb
from stageboot.estimation.concerns.weak_instruments import first_stage_f
from stageboot.longrun.hac import Hac

N = 400


def test_one_instrument_gives_the_squared_hac_t_ratio():
    z, v, w = lfilter([1], [1, -0.6], np.random.default_rng(0).normal(size=(3, N)))
    x, exogenous = 0.3 * z + w + v, np.array([np.ones(N), w])
    z_left, x_left = (a - np.linalg.lstsq(exogenous.T, a)[0] @ exogenous for a in (z, x))
    terms = z_left * (x_left - z_left * (z_left @ x_left) / (z_left @ z_left))
    width = Hac().estimate(terms[:, None]).bandwidth
    bartlett = np.maximum(1 - np.abs(np.subtract.outer(range(N), range(N))) / width, 0)
    expected = (z_left @ x_left) ** 2 / (terms @ bartlett @ terms) * (N - 3) / N
    assert width > 2
    assert first_stage_f(x[None], exogenous, z[None])[0] == pytest.approx(expected)


def test_iid_errors_give_nearly_the_textbook_conditional_f():
    n, rng = 20_000, np.random.default_rng(0)
    z = rng.normal(size=(4, n))
    x = np.array([[1, 1, 0, 0], [1, 1, 0.05, 0]]) @ z + rng.normal(size=(2, n))
    fitted = np.linalg.lstsq(z.T, x[1])[0] @ z
    left = x[0] - x[1] * (fitted @ x[0]) / (fitted @ x[1])
    rss = np.linalg.lstsq(z.T, left)[1][0]
    expected = (left @ left - rss) / 3 / (rss / (n - 4))
    assert first_stage_f(x, np.empty((0, n)), z)[0] == pytest.approx(expected, rel=0.05)


def cautions(first, second, scale=1.0):
    rng = np.random.default_rng(0)
    z, v = rng.normal(size=(3, N)), rng.normal(size=(3, N))
    a, b = np.array([first, second]) @ z + v[:2]
    data = {"y": v.sum(axis=0), "a": a * scale, "b": b, "p": z[0] / scale, "q": z[1], "r": z[2]}
    return sb.LinearIv("y ~ 1 + [a + b ~ p + q + r]").estimate(data).cautions


def test_strong_instruments_pass():
    assert cautions([1, 0, 0.5], [0, 1, 0.5]) == []


def test_a_weak_regressor_is_named_in_any_units():
    found = cautions([1, 0, 0.5], [0, 0.02, 0])
    assert any("weak for 'b'" in text and 'method="moving_average"' in text for text in found)
    assert cautions([1, 0, 0.5], [0, 0.02, 0], scale=1e4) == found


def test_instruments_that_move_two_regressors_alike_are_weak_for_both():
    first, second = cautions([1, 1, 1], [2, 2, 2])
    assert "weak for 'a'" in first
    assert "weak for 'b'" in second
