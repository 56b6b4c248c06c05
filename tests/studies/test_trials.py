from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

from stageboot.errors import EstimationError, InputError
from stageboot.studies.base import Part, Study, grid, kept_values
from stageboot.studies.cells import coverage, mean, percent
from stageboot.studies.registry import study_class
from stageboot.studies.trials import Shard, count_trials


class Toy(Study):
    trials: int = 10
    replications: int = 9
    title: ClassVar[str] = "A toy"

    def parts(self):
        return {"main": Part(grid(size=(1, 2)), self.trials, 10.0)}

    def runner(self, part, design):
        def run(trial):
            trial.redraws += 2
            if (value := trial.rng.random()) < 0.25:
                raise EstimationError("too small.")
            return {"value": value}

        return run

    def summarise(self, results):
        return []


def values_of(study, seed=1):
    trials = pd.concat([study.run(shard, seed) for shard in study.shards()])
    return trials.set_index(["design", "trial"])["value"].sort_index()


def test_a_trial_depends_on_the_seed_the_design_and_its_number_alone():
    whole = values_of(Toy(trials=12))
    part = values_of(Toy(trials=7, shard_size=2, designs=["size=2"]))
    pd.testing.assert_series_equal(part, whole[part.index])
    assert whole.dropna().is_unique
    assert not set(whole.dropna()) & set(values_of(Toy(trials=12), seed=2))


def test_raising_trials_keeps_whole_shards_and_their_settings():
    short, long = Toy(trials=9), Toy(trials=14)
    assert short.shards() == [("main", 0, 4), ("main", 4, 8), ("main", 8, 9)]
    assert long.shards()[:2] == short.shards()[:2]
    assert long.trial_settings() == short.trial_settings()
    assert Toy(replications=5).trial_settings() != short.trial_settings()


def test_discarded_trials_are_counted_and_left_out():
    trials = Toy().run(Shard("main", 0, 40), seed=1)
    counts = count_trials(trials).set_index("design")
    for design, values in kept_values(trials).items():
        assert values["value"].min() >= 0.25
        assert 0 < counts.loc[design, "discarded"] == 40 - len(values["value"])
    assert list(counts["redraws"]) == [80, 80]
    assert set(counts["first_reason"]) == {"too small."}


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("gw2020", {}, "Did you mean 'gw2002'"),
        ("ghps2019", {"trials": 0}, "trials"),
        ("ghps2019", {"designs": ["nu=6 n=20"]}, "Did you mean 'nu=6 n=200'"),
        ("gw2002", {"designs": ["model=arch alpha=0.5 n=50000 rho=0.5"]}, "unknown design"),
        ("ps2011", {"trails": 5}, "Did you mean 'trials'"),
    ],
)
def test_bad_settings(name, keys, message):
    with pytest.raises(InputError, match=message):
        study_class(name)(**keys)


def test_a_trial_without_a_value_is_not_counted():
    assert mean(np.array([1.0, np.nan, 3.0])) == pytest.approx((2, 1, 2))
    assert percent(np.array([1, 0, 0, 0, np.nan])) == pytest.approx((25, 25 * 0.75**0.5, 4))
    found = coverage(np.array([-1.0, 3.0, 0.0]), np.array([2.0, 2.0, np.nan]))
    assert (found.value, found.trials) == (50, 2)
