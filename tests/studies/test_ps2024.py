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


def test_seeded_rates_agree_with_the_paper():
    cells = compared(Ps2024(trials=100, replications=99, designs=["model=1 n=64 rho=0.9"]))
    rates = cells[cells["metric"].str.endswith("rejection_10")].dropna(subset="value")
    assert len(rates) == 58
    assert rates["agrees"].mean() >= 0.9


def test_the_second_model_has_garch_shocks_of_unit_variance():
    y = simulate(2, 100_000, 0.5, np.random.default_rng(0))["y"]
    shocks = y[1:] - 0.5 * y[:-1]
    variance, standardised = 1.0, []
    for shock in shocks:
        standardised.append(shock / variance**0.5)
        variance = 0.1 + 0.3 * shock**2 + 0.6 * variance
    assert np.mean(np.power(standardised, 2)) == pytest.approx(1, abs=0.02)
    assert np.mean(np.power(standardised, 4)) == pytest.approx(3, abs=0.15)
