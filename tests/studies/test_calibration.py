import math
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

import stageboot as sb
from stageboot.inference.intervals.from_draws import normal_quantile
from stageboot.inference.options import Options
from stageboot.studies.calibration import (
    Inference,
    Recipe,
    _scored,
    run_calibration,
    summarise_calibration,
)
from stageboot.studies.calibration_settings import Calibration
from stageboot.studies.processes import gaussian_series

RHO, N = 0.5, 400


class PersistentMean(sb.Mean):
    def simulate(self, fit, rng):
        return {"y": fit.estimates[0] + gaussian_series(rng, 1, fit.n, RHO)[0]}


def test_an_interval_that_is_too_short_is_detected():
    fit = PersistentMean().fit({"y": 3 + np.sin(np.arange(N))})
    recipes = {"short": Recipe(sb.MovingBlock(1), Options(method="fast"), 199)}
    trials = run_calibration(fit, Inference(recipes, [0.8], ["symmetric"]), 2019, range(250))
    found = summarise_calibration(trials).set_index("source")

    # Blocks of one, like the naive error, miss this factor of the standard error.
    shortfall, z = math.sqrt((1 + RHO) / (1 - RHO)), normal_quantile(0.8)
    for source in ("naive", "short"):
        row = found.loc[source]
        expected = 2 * NormalDist().cdf(z / shortfall) - 1
        assert row["coverage"] == pytest.approx(expected, abs=3 * row["mc_std_error"])
        assert row["coverage"] < 0.8 - 5 * row["mc_std_error"]
        assert row["length"] == pytest.approx(2 * z / math.sqrt(N), rel=0.03)
        assert normal_quantile(row["calibrated_level"]) == pytest.approx(z * shortfall, rel=0.15)
    assert found.loc["sandwich", "coverage"] == pytest.approx(0.8, abs=0.1)
    assert set(found["trials"]) == {250}


def test_sets_in_pieces_empty_sets_and_missing_intervals():
    rows = [
        ("between", 0.9, -np.inf, -1.0, "disconnected"),
        ("between", 0.9, 1.0, 2.0, "disconnected"),
        ("inside", 0.9, -0.5, 0.5, "disconnected"),
        ("inside", 0.9, 1.0, 3.0, "disconnected"),
        ("empty", 0.9, np.nan, np.nan, "empty"),
        ("held", 0.9, np.nan, np.nan, "on_bound"),
    ]
    table = pd.DataFrame(rows, columns=["source", "level", "lower", "upper", "status"])
    scores = _scored(table.assign(parameter="a", interval="profile"), {"a": 0.0}, [0.9], [0.9])
    needs_covers_length = np.reshape([value for _, value in scores], (4, 3))
    expected = [[np.inf, 0, np.inf], [0.9, 1, 3], [np.inf, 0, 0], [np.nan] * 3]
    np.testing.assert_allclose(needs_covers_length, expected)


def test_a_built_in_model_with_a_test_and_a_function(returns):
    fit = sb.Garch().fit(returns[["sp500"]][:800])
    options = Options(method="fast", tests="sp500.alpha = 0.1")
    inference = Inference(
        {"fast": Recipe(sb.MovingBlock(), options, 49)}, functions={"f": "2 * sp500.const"}
    )
    found = summarise_calibration(run_calibration(fit, inference, 1, range(4)))
    lengths = found[found["source"] == "fast"].groupby("parameter")["length"].sum()
    assert set(lengths.index) == {*fit.names, "sp500.persistence", "f"}
    assert lengths["f"] == pytest.approx(2 * lengths["sp500.const"])


def test_unusable_samples_are_discarded_with_the_reason():
    class Constant(sb.Mean):
        def simulate(self, fit, rng):
            return {"y": np.ones(fit.n)}

    trials = run_calibration(Constant().fit({"y": np.arange(9.0)}), Inference({}), 1, range(3))
    with pytest.raises(sb.EstimationError, match=r"discard all 3 trials.*is constant"):
        summarise_calibration(trials)


def test_refusals():
    with pytest.raises(sb.InputError, match="Ols does not define a full process"):
        Calibration().check(sb.Ols("y ~ x"), [])
    with pytest.raises(sb.InputError, match="Did you mean 'fast'"):
        Calibration(bootstraps=["fats"]).check(sb.Garch(), ["fast"])
