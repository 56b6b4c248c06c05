"""A few cells of each study, on enough trials that a wrong formula would show."""

from statistics import NormalDist

import numpy as np
import pytest

from stageboot.studies import processes
from stageboot.studies.base import kept_values
from stageboot.studies.comparison import compare, read_published
from stageboot.studies.registry import published_file, study_class


def run(name, design, **keys):
    study = study_class(name)(designs=[design], shard_size=10_000, **keys)
    results = {part: {} for part in study.parts()}
    results |= {shard.part: kept_values(study.run(shard, 2019)) for shard in study.shards()}
    published = read_published(published_file(name)) if study.has_published_tables else None
    cells = compare(study.summarise(results), published).dropna(subset="value")
    return cells, study.extras(results, 2019)


def assert_agree(cells, count):
    assert len(cells) == count
    assert cells["agrees"].all(), cells.to_string()


def test_processes_follow_their_recursions():
    shocks = np.random.default_rng(0).standard_normal((1, processes.BURN_IN + 30))
    kept = shocks[0, processes.BURN_IN + 1 :]
    (x,) = processes.autoregressive(shocks, 0.6)
    np.testing.assert_allclose(x[1:], 0.6 * x[:-1] + 0.8 * kept)
    e = processes.arch_errors(shocks[0], 0.1, 0.9)
    np.testing.assert_allclose(e[1:], kept * np.sqrt(0.1 + 0.9 * e[:-1] ** 2))


def test_ghps2019():
    cells, _ = run("ghps2019", "nu=6 n=500", trials=60, replications=59, truth_trials=200)
    # The mean squared errors need the paper's 999 draws.
    assert_agree(cells[cells["metric"] != "se_mse_x1000"], 15)


def test_gw2002_logit():
    cells, _ = run("gw2002", "model=logit k=2 n=100 rho=0.9", trials=500, replications=39)
    assert_agree(cells, 5)


def test_gw2002_misspecified_arch():
    design = "model=arch alpha=0.5 n=200 rho=0.9"
    cells, extras = run("gw2002", design, trials=300, replications=39, truth_trials=8)
    assert_agree(cells, 13)
    # The note to the paper's Table 2.
    omega, alpha = extras.tables["pseudo_true"].frame["value"]
    assert omega == pytest.approx(0.017, abs=0.001)
    assert alpha == pytest.approx(1.130, abs=0.02)


def test_gw2002_reports_block_lengths_which_without_dependence_exceed_the_bandwidths():
    cells, _ = run("gw2002", "model=arch alpha=0.9 n=200 rho=0.0", trials=500, replications=9)
    assert_agree(cells[cells["metric"] == "mean_bandwidth"], 1)


def test_ps2011_against_theory():
    cells, _ = run("ps2011", "model=mean n=300 rho=0.8", trials=200, replications=39)
    found = cells.set_index(["table", "method"])
    # Ignoring the dependence divides the standard error by sqrt((1 + rho) / (1 - rho)) = 3.
    expected = 100 * (2 * NormalDist().cdf(1.96 / 3) - 1)
    ignoring = found.loc[1, "OP"]
    assert ignoring["value"] == pytest.approx(expected, abs=3 * ignoring["mc_std_error"])
    assert found.loc[3, "value"].between(88, 99).all()
    assert found.loc[4, "value"].between(0.8, 1.25).all()


def test_coverage():
    cells, _ = run("coverage", "case=mean_drifting n=1000", trials=200, replications=99)
    found = cells.set_index(["table", "method"])["value"]
    # Blocks see little of a mean that drifts: its long-run variance is six times the variance.
    assert found[1, "symmetric"] < 75
    assert (found[1][["robust", "robust-fast", "robust-sandwich"]] > 90).all()
    assert (found[2] > 2).all()
    assert found[4, "moves"] > 30
