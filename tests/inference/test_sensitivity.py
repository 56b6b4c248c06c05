import numpy as np
import pandas as pd
import pytest

import stageboot as sb
from stageboot.inference.intervals.sensitivity import Sensitivity
from stageboot.results.wrapper import inner


@pytest.fixture(scope="module")
def fit():
    noise = np.random.default_rng(0).normal(size=(2000, 2))
    data = pd.DataFrame(noise, columns=["white", "smooth"])
    return sb.Mean().fit(data.assign(smooth=data["smooth"].rolling(12, min_periods=1).mean()))


def test_each_length_gives_the_fast_bootstraps_standard_errors(fit):
    table = Sensitivity(replications=300).table(inner(fit), sb.MovingBlock(20), 7, {})
    assert list(table["length"].unique()) == [1, 2, 5, 10, 20, 40, 80, 160, 250]
    assert set(table.loc[table["chosen"], "length"]) == {20}
    expected = fit.bootstrap(sb.MovingBlock(40), "fast", 300, seed=7).std_errors()
    np.testing.assert_array_equal(table.loc[table["length"] == 40, "std_error"], expected)


def test_standard_errors_follow_the_bartlett_estimate(fit):
    table = Sensitivity(lengths=[3, 30]).table(inner(fit), sb.CircularBlock(5), 0, {})
    assert list(table["length"].unique()) == [3, 5, 10, 30]
    for length, rows in table.groupby("length"):
        np.testing.assert_allclose(rows["std_error"], fit.std_errors("bartlett", length), rtol=0.05)


@pytest.mark.parametrize(
    "scheme", [sb.MovingBlock(700, units=2), sb.StationaryBlock(2.5), sb.KernelBlock("taper", 0.7)]
)
def test_the_grid_suits_every_scheme_and_stays_within_the_sample(fit, scheme):
    table = Sensitivity(replications=100).table(inner(fit), scheme, 0, {})
    assert set(table.loc[table["chosen"], "length"]) == {getattr(scheme, scheme.size_key)}
    assert 4 <= table["length"].nunique() <= 14
    assert table["length"].max() <= fit.n / 2
    assert (table["std_error"] > 0).all()


@pytest.mark.parametrize("scheme", [sb.MovingBlock(1), sb.MovingBlock(), sb.KernelBlock("qs", 2.5)])
def test_the_curve_runs_to_an_eighth_of_the_sample(fit, scheme):
    assert (
        Sensitivity(replications=100).table(inner(fit), scheme, 0, {})["length"].max() == fit.n / 8
    )


def test_a_length_that_is_too_long_is_refused(fit):
    with pytest.raises(sb.InputError, match="fewer than two units"):
        Sensitivity(lengths=[1500]).table(inner(fit), sb.MovingBlock(4), 0, {})
