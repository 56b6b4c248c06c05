"""Settings that would mislead are corrected, warned of or refused."""

import numpy as np
import pytest

import stageboot as sb

FORMULA = "y ~ 1 + [x ~ z + w]"


@pytest.fixture(scope="module")
def data():
    z, w, u, v = np.random.default_rng(0).normal(size=(4, 400))
    x = z + w + u / 2 + v
    return {"y": x + u, "x": x, "z": z, "w": w}


def test_a_function_is_spread_around_the_estimate_whatever_the_null(data):
    fit = sb.LinearIv(FORMULA).fit(data)
    with pytest.warns(sb.BootstrapWarning, match="its test rejects it"):
        boot = fit.bootstrap(sb.KernelBlock(), probabilities="restricted", tests="x = 0")
    slope, square = boot.std_errors(["x", "x^2"])
    assert square == pytest.approx(2 * fit.params["x"] * slope, rel=0.05)


def test_blocks_cannot_correct_a_statistic_that_ignores_dependence(data):
    fit = sb.LinearIv(FORMULA, smoothing=None).fit(data)
    with pytest.warns(sb.BootstrapWarning, match="treats its moments as uncorrelated"):
        fit.bootstrap(sb.MovingBlock(5), replications=19)
    assert not fit.bootstrap(sb.MovingBlock(1), replications=19).cautions
    assert not sb.LinearIv(FORMULA).fit(data).bootstrap(sb.MovingBlock(5), replications=19).cautions


def test_statistics_that_ignore_bounds_are_refused_when_one_binds(data):
    class Falling(sb.MomentModel):
        def start(self, data):
            return {"a": 0.0, "b": -1.0}

        def bounds(self, data):
            return {"b": (-np.inf, 0.0)}

        def moments(self, p, data):
            residual = data["y"] - p["a"] - p["b"] * data["x"]
            return {"one": residual, "z": residual * data["z"], "w": residual * data["w"]}

    fit = Falling().estimate(data)
    null = f"a = {fit.params['a']}"
    with pytest.raises(sb.EstimationError, match="'wald' ignores bounds"):
        fit.tests(null)
    found = fit.tests({"h": {"restrictions": null, "statistics": "distance"}})
    assert found.loc["h:distance", "statistic"] == pytest.approx(0, abs=1e-6)


def test_the_moving_average_method_refuses_a_choice_of_statistics(data):
    tests = {"h": {"restrictions": "x = 1", "statistics": "lr"}}
    with pytest.raises(sb.InputError, match="cannot use a test's statistics"):
        sb.LinearIv(FORMULA).fit(data).bootstrap(method="moving_average", tests=tests)
