"""One whole run, and runs that must stop."""

import subprocess
import sys

import pandas as pd
import pytest
from workflow.project import ROOT, Project, jobs_in

import stageboot as sb
from stageboot.pipeline.store.parquet import read_record

DRAWS = "results/equity/bootstraps/full/draws.parquet"


def test_the_run_ends_with_the_table_and_the_files(finished):
    ending = finished.printed[finished.printed.rindex("] done") :]
    assert "copula.theta" in ending
    assert "results/equity/report.html" in ending
    assert {"first_stage equity 0", "first_stage equity 1"} < jobs_in(finished.printed)


def test_every_table_records_its_origin(finished):
    files = list(finished.folder.glob("results/**/*.parquet"))
    assert len(files) > 15
    for file in files:
        record = read_record(file)
        assert record["format_version"] == 1
        assert record["package_version"] == sb.__version__
        assert record["settings"]
        assert "seed" in record
        assert len(record["input_hash"]) == 64


def test_results_equal_those_from_python_to_the_bit(finished):
    data = sb.read_table(finished.folder / "prices.csv", transform="log_return")
    fit = sb.CopulaGarch("clayton").fit(data)
    full = fit.bootstrap(sb.MovingBlock(), "full", 30, seed=5)
    fast = fit.bootstrap(sb.MovingBlock(8), "fast", 1500, seed=11)
    loaded, bootstraps = sb.load(finished.folder / "results" / "equity")
    assert loaded.params.equals(fit.params)
    assert bootstraps["full"].draws.equals(full.draws)
    assert bootstraps["fast"].draws.equals(fast.draws)
    stored = pd.read_parquet(finished.folder / "results/equity/inference.parquet")
    rows = stored.query("source == 'full' and interval == 'basic' and level == 0.9")
    found = rows.set_index("parameter").loc[list(fit.names), ["lower", "upper"]]
    assert found.equals(full.conf_int(0.9, "basic"))


def test_draws_do_not_depend_on_shards_or_cores(finished, project):
    project.config["analyses"]["equity"]["bootstraps"]["full"]["shard_size"] = 100
    ran = jobs_in(project.run(DRAWS, cores=1))
    assert ran == {"bootstrap_shard equity full 0 30", "gather equity full"}
    assert (project.folder / DRAWS).read_bytes() == (finished.folder / DRAWS).read_bytes()


def test_awkward_names_stay_text(finished):
    [column] = finished.config["analyses"]["own"]["data"]["columns"]
    assert list(sb.load(finished.folder / "results" / "own").data) == [column]
    assert not list(finished.folder.rglob("hit"))
    assert "<i>" not in (finished.folder / "results/own/report.html").read_text()


def test_snakemake_report(project):
    project.run("--report", str(project.folder / "snakemake.html"))
    assert "bootstrap_shard" in (project.folder / "snakemake.html").read_text()


def test_the_example_runs_from_any_directory(tmp_path):
    command = [sys.executable, "-m", "snakemake", "--dry-run", "--directory", tmp_path]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    shards = {"bootstrap_shard equity full 0 999", "bootstrap_shard equity fast 0 9999"}
    assert shards < jobs_in(printed)


@pytest.mark.parametrize(
    ("keys", "message", "left"),
    [
        ({"colums": 1}, "analyses.bad.data.colums: unknown key. Did you mean 'columns'?", []),
        ({}, "bad: column 'b' is constant", ["data.parquet"]),
    ],
)
def test_bad_input_stops_with_one_message(tmp_path, returns, keys, message, left):
    pd.DataFrame({"a": returns["sp500"][:200], "b": 1.0}).to_csv(tmp_path / "flat.csv")
    data = {"path": "flat.csv", "columns": ["a", "b"], **keys}
    config = {"analyses": {"bad": {"data": data, "model": {"type": "copula_garch"}}}}
    printed = Project(tmp_path, config).run(succeeds=False)
    assert printed.count(message) == 1
    assert "Traceback" not in printed
    files = [file for file in tmp_path.glob("results/**/*") if file.is_file()]
    assert [file.name for file in files if file.suffix == ".parquet"] == left
