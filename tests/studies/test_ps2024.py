import numpy as np
import pytest

from stageboot.studies.base import kept_values
from stageboot.studies.comparison import compare, read_published
from stageboot.studies.ps2024 import Ps2024
from stageboot.studies.ps2024_trial import simulate
from stageboot.studies.registry import published_file


def compared(study):
    (shard,) = study.shards()
    cells = study.summarise({"main": kept_values(study.run(shard, 2019))})
    return compare(cells, read_published(published_file("ps2024")))


def test_the_cells_are_the_published_ones():
    cells = compared(Ps2024(trials=2, replications=9))
    assert len(cells) == 1712
    assert cells[["published", "value"]].notna().all(axis=None)


def test_the_cells_that_repeat_others_do_so_in_the_paper_too():
    cells = compared(Ps2024(trials=4, replications=19))
    assert cells["repeats"].sum() == 384
    t_tests = cells[cells["metric"].str.startswith("t_")].set_index(["design", "method", "metric"])
    copies = cells[cells["repeats"]]
    keys = [copies["method"].str.removesuffix("-C"), copies["metric"].str.replace("distance", "t")]
    originals = t_tests.loc[list(zip(copies["design"], *keys, strict=True))]
    np.testing.assert_array_equal(copies["value"], originals["value"])
    # One printed pair differs, by one trial in 5,000.
    assert np.abs(copies["published"].to_numpy() - originals["published"]).sum() == pytest.approx(
        0.02
    )


def test_seeded_rates_agree_with_the_paper():
    cells = compared(Ps2024(trials=400, replications=99, designs=["model=1 n=64 rho=0.9"]))
    rates = cells[cells["metric"].str.endswith("rejection_10")].dropna(subset="value")
    assert len(rates) == 58
    assert rates["agrees_strictly"].all()
    # The paper's rates run from 4% to 40%, and ours must follow them up and down.
    assert rates["value"].corr(rates["published"]) > 0.95


def test_the_second_model_has_garch_shocks_of_unit_variance():
    y = simulate(2, 100_000, 0.5, np.random.default_rng(0))["y"]
    shocks = y[1:] - 0.5 * y[:-1]
    variance, standardised = 1.0, []
    for shock in shocks:
        standardised.append(shock / variance**0.5)
        variance = 0.1 + 0.3 * shock**2 + 0.6 * variance
    assert np.mean(np.power(standardised, 2)) == pytest.approx(1, abs=0.02)
    assert np.mean(np.power(standardised, 4)) == pytest.approx(3, abs=0.15)
