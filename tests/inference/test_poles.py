"""A function with a pole near the estimate has no symmetric interval."""

import warnings

import numpy as np
import pytest

import stageboot as sb
from stageboot.errors import EstimationWarning

HALF_LIFE = "log(0.5) / log(sp500.persistence)"


def mean_that_is(errors_from_zero):
    noise = np.random.default_rng(0).normal(size=2500)
    return sb.Mean().fit({"x": noise - noise.mean() + errors_from_zero / 50})


@pytest.mark.parametrize("function", ["1 / x.mean", "x.mean ^ -2", lambda p: 1 / p["x.mean"]])
def test_a_pole_is_named_only_if_it_lies_within_the_interval(function):
    near, far = mean_that_is(1.5), mean_that_is(3)
    assert near.conf_int()["lower"].item() < 0 < far.conf_int()["lower"].item()
    for result in (near, near.bootstrap(method="fast")):
        with pytest.warns(EstimationWarning, match="interval for ratio .* pole"):
            result.conf_int(of={"ratio": function, "double": "2 * x.mean"})
    with warnings.catch_warnings(action="error"):
        far.conf_int(of={"ratio": function})


def test_the_summary_warns_of_a_half_life_whose_persistence_may_reach_1(returns):
    fit = sb.Garch("gjr").fit(returns[["sp500"]])
    assert fit.conf_int(of="sp500.persistence")["upper"].item() > 1
    boot = fit.bootstrap(method="fast", functions={"half_life": HALF_LIFE})
    assert "The interval for half_life cannot be trusted" in str(boot.summary())
    assert "cannot be trusted" not in str(fit.summary())
