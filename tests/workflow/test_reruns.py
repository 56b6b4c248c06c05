"""A rerun redoes what is stale, and nothing else."""

import os

import pandas as pd
import pytest
from workflow.project import jobs_in

REPORT = {"figures_and_report equity", "index"}
AGGREGATION = {"aggregate equity", *REPORT}


def jobs_of(finished, analysis):
    jobs = jobs_in(finished.printed)
    return {job for job in jobs if job.split()[1:2] == [analysis]} | {"index"}


def reversed_keys(value):
    if not isinstance(value, dict):
        return value
    return {key: reversed_keys(value[key]) for key in reversed(value)}


@pytest.fixture
def equity(project):
    return project.config["analyses"]["equity"]


def test_nothing(project):
    assert "Nothing to be done" in project.run()


def test_reordered_keys_spelled_out_defaults_and_a_newer_date(project, equity):
    equity["bootstraps"]["full"] |= {"scheme": "moving_block", "length": "auto"}
    equity["sandwich"] = {"prewhiten": 0}
    equity["levels"].reverse()
    project.config = reversed_keys(project.config)
    (project.folder / "prices.csv").touch()
    assert project.stale() == set()


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"levels": [0.8]}, AGGREGATION),
        ({"intervals": ["percentile"], "sandwich": {"kernel": "qs"}}, AGGREGATION),
        ({"functions": {"gap": "sp500.beta - nasdaq.beta"}}, {"sensitivity equity", *AGGREGATION}),
        ({"figures": {"parameters": ["sp500.beta"]}}, REPORT),
    ],
    ids=["levels", "kinds", "functions", "figures"],
)
def test_what_is_reported(project, equity, change, expected):
    equity |= change
    assert project.stale() == expected


def test_more_replications(finished, project, equity):
    equity["bootstraps"]["full"]["replications"] = 40
    shards = {"bootstrap_shard equity full 17 34", "bootstrap_shard equity full 34 40"}
    assert project.stale() - {"sensitivity equity"} == {*shards, "gather equity full", *AGGREGATION}
    path = "results/equity/bootstraps/full/draws.parquet"
    project.run(path)
    more, fewer = pd.read_parquet(project.folder / path), pd.read_parquet(finished.folder / path)
    assert len(more) == 40
    assert more[:30].equals(fewer)


def test_more_trials(project):
    project.config["analyses"]["own"]["calibrate"]["trials"] = 5
    after = {"calibrate own", "figures_and_report own", "index"}
    assert project.stale() == {"calibration_shard own 3 5", *after}


def test_a_new_analysis(finished, project, equity):
    project.config["analyses"]["again"] = equity
    assert project.stale() == {j.replace("equity", "again") for j in jobs_of(finished, "equity")}


def test_one_bootstraps_settings(project, equity):
    equity["bootstraps"]["fast"]["length"] = 9
    own = {"bootstrap_shard equity fast 0 1500", "gather equity fast"}
    assert project.stale() - {"sensitivity equity"} == own | AGGREGATION


def test_the_datas_content_with_an_older_date(finished, project):
    file = project.folder / "prices.csv"
    file.write_text("".join(file.read_text().splitlines(keepends=True)[:-1]))
    os.utime(file, (1e9, 1e9))
    assert project.stale() == jobs_of(finished, "equity")


def test_the_users_model_file(finished, project):
    file = project.folder / "my_model.py"
    file.write_text(file.read_text().replace('"alpha": 0.1', '"alpha": 0.2'))
    assert project.stale() == jobs_of(finished, "own") - {"ingest own"}


def test_an_estimators_source(finished, project):
    project.edit_source(
        "models/dependence/copulas/archimedean_kernels.py", "models/dependence/dcc/model.py"
    )
    assert project.stale() == jobs_of(finished, "equity") - {"ingest equity"}


def test_plotting_and_report_source(project):
    files = (
        "reporting/figures/sheets.py",
        "reporting/figures/style.py",
        "reporting/interactive.py",
    )
    project.edit_source(*files)
    assert project.stale() - {"index"} == {"figures_and_report equity", "figures_and_report own"}


def test_an_interval_formulas_source(project):
    formulas = ("from_draws", "cosines", "first_order", "spread")
    project.edit_source(*(f"inference/intervals/{name}.py" for name in formulas), "results/fit.py")
    rules = {job.split()[0] for job in project.stale()}
    calibration = {"calibration_shard", "calibrate"}  # Its trials form intervals.
    assert rules == {"aggregate", "sensitivity", "figures_and_report", "index", *calibration}
