"""Results are judged by their receipts, whatever Snakemake remembers."""

import os
import random
import shutil

import pandas as pd
import pytest
import yaml
from workflow.project import ROOT, Project, jobs_in

import stageboot as sb

AGGREGATION = {"aggregate equity", "figures_and_report equity", "index"}


def contents(project):
    files = (file for file in (project.folder / "results").rglob("*") if file.is_file())
    return {file: (file.read_bytes(), file.stat().st_mtime_ns) for file in files}


def test_a_copy_without_snakemakes_folder_or_its_dates(project):
    shutil.rmtree(project.folder / ".snakemake")
    rng = random.Random(1)
    for file in sorted(project.folder.rglob("*")):
        os.utime(file, (date := rng.uniform(1e9, 1.1e9), date))
    project.config["analyses"]["equity"]["levels"] = [0.8]
    before = contents(project)
    printed = project.run("--dry-run")
    assert jobs_in(printed) == AGGREGATION
    assert "inference.parquet was made with other settings" in printed
    assert contents(project) == before


def test_no_flag_passes_old_results_off_as_current(project):
    project.config["analyses"]["equity"]["levels"] = [0.8]
    printed = project.run("--touch")
    assert "copula.theta" not in printed
    assert "equity: this run did not bring the report" in printed
    assert jobs_in(project.run("--dry-run", "--rerun-triggers", "mtime")) == AGGREGATION
    page = project.folder / "snakemake.html"
    assert "out of date" in project.run("--report", page, succeeds=False)
    assert not page.exists()


def test_damaged_files_are_made_again_and_deleted_pieces_are_not(project):
    results = project.folder / "results"
    for pieces in ("equity/first_stage", "equity/bootstraps/full/shards", "equity/logs"):
        shutil.rmtree(results / pieces)
    (results / "equity/tests.parquet").write_text("PAR1")
    next(results.glob("own/figures/*.png")).unlink()
    assert project.stale() == {*AGGREGATION, "figures_and_report own"}


def test_a_bad_analysis_costs_the_others_nothing(project):
    analyses = project.config["analyses"]
    analyses["equity"]["data"]["columns"] = ["sp500", "absent"]
    analyses["own"]["calibrate"] = False
    printed = project.run("--prioritize", "ingest", succeeds=False, cores=1)
    assert "Report: results/own/report.html" in printed
    assert "copula.theta" not in printed
    assert "Not finished: equity\n\nError: equity: prices.csv has no column 'absent'" in printed
    index = (project.folder / "results/index.html").read_text()
    assert "Failed: prices.csv has no column" in index
    assert "own/report.html" in index
    assert "equity/report.html" not in index


def test_a_table_that_left_the_config_does_not_pair_with_a_new_fit(project):
    project.config["analyses"]["own"] |= {"calibrate": False}
    project.config["analyses"]["own"]["data"]["scale"] = 2
    project.run("results/own/inference.parquet")
    with pytest.raises(sb.InputError, match=r"calibration.parquet was made from another data"):
        sb.load(project.folder / "results/own").table("calibration")


def test_results_of_the_first_release_run_again(tmp_path):
    old = ROOT / "tests/pipeline/format_1"
    shutil.copytree(old / "results", tmp_path / "results")
    (tmp_path / "data").symlink_to(ROOT / "data")
    config = yaml.safe_load((old / "config.yaml").read_text()) | {"output": "results"}
    Project(tmp_path, config).run("results/consumption/inference.parquet")
    now, then = (sb.load(one / "results/consumption") for one in (tmp_path, old))
    assert "model_modules" in now.record("estimates")["settings"]
    pd.testing.assert_series_equal(now.estimates["estimate"], then.estimates["estimate"])
