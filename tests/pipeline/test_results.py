import shutil
from pathlib import Path

import numpy as np
import pytest
from pipeline.steps import planned, run_analysis, run_fit, run_gather, run_shards

import stageboot as sb
from stageboot.resampling.schemes import Scheme
from stageboot.sources import ROOT

FORMAT_1 = Path(__file__).with_name("format_1") / "results"


@pytest.mark.parametrize("name", ["equity", "consumption"])
def test_results_of_format_1_open_whole(name):
    results = sb.load(FORMAT_1 / name)
    fit, bootstraps = results
    assert results.record("estimates")["format_version"] == 1
    assert list(fit.params) == list(results.estimates["estimate"])
    assert bootstraps
    rows = results.inference.set_index("parameter")
    for source, bootstrap in bootstraps.items():
        draws = results.table(f"bootstraps/{source}/draws")
        np.testing.assert_array_equal(bootstrap.draws, draws[list(fit.names)])
        stored = rows[(rows["source"] == source) & (rows["interval"] == "percentile")]
        found = bootstrap.conf_int(0.95, "percentile")
        np.testing.assert_allclose(found, stored.loc[found.index, ["lower", "upper"]], rtol=1e-6)
    assert not results.tests.empty


def test_a_stored_length_outlives_its_rule(regression, tmp_path, monkeypatch):
    folder = run_analysis(tmp_path, regression).folder
    before = sb.load(folder).bootstraps["full"]
    monkeypatch.setattr(Scheme, "_by_rule", lambda *_: 40.0)
    after = sb.load(folder).bootstraps["full"]
    assert (after.length, after.length_rules) == (before.length, before.length_rules)
    assert after.scheme.length == "auto"


def test_a_users_model_is_needed_only_for_the_fit(regression, tmp_path):
    file = Path(shutil.copy(ROOT / "examples" / "my_model.py", tmp_path))
    regression |= {"model": {"type": f"{file}:MyModel"}, "bootstraps": {}}
    folder = run_analysis(tmp_path, regression).folder
    moved = file.rename(tmp_path / "moved.py")
    results = sb.load(folder)
    with pytest.raises(sb.InputError, match=r"my_model.py is not found.*model_file="):
        _ = results.fit
    assert list(sb.load(folder, model_file=moved).fit.params) == list(results.estimates["estimate"])
    moved.write_text(moved.read_text() + "\n")
    with pytest.warns(sb.StagebootWarning, match="has changed"):
        _ = sb.load(folder, model_file=moved).fit


def test_files_of_two_runs_do_not_mix(regression, tmp_path):
    first = Path(run_analysis(tmp_path / "first", regression).folder)
    regression["data"]["scale"] = 2
    second = Path(run_analysis(tmp_path / "second", regression).folder)
    shutil.copy(second / "bootstraps/full/draws.parquet", first / "bootstraps/full")
    with pytest.raises(sb.InputError, match=r"draws.parquet was made from another estimates"):
        _ = sb.load(first).bootstraps
    shutil.copy(second / "data.parquet", first)
    with pytest.raises(sb.InputError, match=r"estimates.parquet was made from another data"):
        sb.load(first)


def test_a_wrong_folder_suggests_the_right_one():
    with pytest.raises(
        sb.InputError, match=r"not the folder of an analysis. Did you mean .*equity"
    ):
        sb.load(FORMAT_1 / "equty")


@pytest.mark.parametrize("draws_deleted", [False, True])
def test_new_estimates_do_not_pair_with_old_intervals(regression, tmp_path, draws_deleted):
    plan = run_analysis(tmp_path, regression)
    if draws_deleted:
        Path(plan.draws_files[0]).unlink()
    assert len(sb.load(plan.folder).inference)
    regression["data"]["end"] = 2000
    run_fit(planned(tmp_path, regression))
    with pytest.raises(sb.InputError, match=r"inference.parquet was made from another estimates"):
        sb.load(plan.folder)


def test_new_draws_do_not_pair_with_old_intervals(regression, tmp_path):
    run_analysis(tmp_path, regression)
    regression["bootstraps"]["full"]["seed"] = 9
    run_shards(plan := planned(tmp_path, regression), "full")
    run_gather(plan, "full")
    with pytest.raises(sb.InputError, match=r"inference.parquet was made from .*draws.parquet"):
        sb.load(plan.folder)
