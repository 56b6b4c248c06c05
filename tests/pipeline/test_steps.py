import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from pipeline.steps import planned, run_analysis, run_fit, run_gather, run_shards
from scipy.special import chdtrc

import stageboot as sb
from stageboot.pipeline.steps import runner
from stageboot.pipeline.steps.job import Job
from stageboot.sources import ROOT

EXAMPLES = yaml.safe_load((ROOT / "config" / "examples.yaml").read_text())["analyses"]


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_example_is_stored_as_python_computes_it(name, tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    fewer = {"replications": 40, "shard_size": 25, "seed": 3}
    bootstraps = {key: keys | fewer for key, keys in EXAMPLES[name]["bootstraps"].items()}
    plan = run_analysis(tmp_path, EXAMPLES[name] | {"bootstraps": bootstraps})
    results = sb.load(plan.folder)
    fit = plan.config.estimator.estimate(results.data)
    assert results.fit.params.equals(fit.params)
    for key, given in plan.config.bootstraps.items():
        functions = plan.functions if given.options.studentize else {}
        options = given.options.model_copy(update={"functions": functions})
        direct = fit.replicator(given.resampling, options).run(3, 0, 40)
        stored = results.bootstraps[key].replicates
        np.testing.assert_array_equal(stored.values, direct.values)
        assert key in set(results.inference["source"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.drop(columns="b"), "has no column 'b'"),
        (lambda t: t.assign(b=5.0), "column 'b' is constant"),
        (lambda t: t[:20], "column 'a' has too few rows"),
        (lambda t: t.assign(b=t["b"].mask(t.index == 7, 0)), "column 'b' has a price of 0"),
    ],
)
def test_bad_data_names_the_column_and_leaves_no_estimates(change, message, tmp_path):
    steps = np.random.default_rng(1).normal(0, 0.01, (200, 2))
    change(pd.DataFrame(np.exp(steps.cumsum(0)), columns=["a", "b"])).to_csv(
        tmp_path / "p.csv", index=False
    )
    data = {"path": str(tmp_path / "p.csv"), "columns": ["a", "b"], "transform": "log_return"}
    with pytest.raises(sb.InputError, match=message):
        run_fit(planned(tmp_path / "out", {"data": data, "model": "copula_garch"}))
    assert {file.name for file in tmp_path.glob("out/one/**/*")} <= {"data.parquet"}


def test_an_analysis_tests_without_a_bootstrap(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    analysis = EXAMPLES["fisher_effect"] | {"bootstraps": {}, "sandwich": {"bandwidth": 9.0}}
    results = sb.load(run_analysis(tmp_path, analysis).folder)
    expected = results.fit.tests(analysis["tests"], bandwidth=9.0)
    assert len(expected) == 2
    pd.testing.assert_frame_equal(results.tests.set_index("test")[list(expected)], expected)


def test_implied_probabilities_are_stored(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    given, drawn = EXAMPLES["consumption"], {"probabilities": "implied", "replications": 9}
    analysis = given | {"model": given["model"] | {"estimator": "el"}, "bootstraps": {"b": drawn}}
    results = sb.load(run_analysis(tmp_path, analysis).folder)
    by_row, by_block = map(results.table, ("implied_probabilities", "bootstraps/b/probabilities"))
    np.testing.assert_allclose(by_row["probability"] @ results.fit.smoothed, 0, atol=1e-9)
    assert by_row["date"].tolist() == results.data.index[3:].tolist()
    length = results.bootstraps["b"].length
    sums = pd.DataFrame(results.fit.scores).rolling(length).sum().dropna()
    np.testing.assert_allclose(by_block["probability"].to_numpy() @ sums, 0, atol=1e-9)
    assert by_block["start"].tolist() == by_row["date"][: len(sums)].tolist()


def test_a_missing_file_suggests_the_nearest(regression, tmp_path):
    regression["data"]["path"] = regression["data"]["path"].replace("nasdaq", "nasdac")
    with pytest.raises(sb.InputError, match=r"one: there is no data file .*Did you mean .*nasdaq"):
        planned(tmp_path, regression)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"bootstraps": {"b": {"length": 200}}}, "bootstrap 'b': a length of 200"),
        ({"bootstraps": {"b": {"tests": ["sp50 = 1"]}}}, "bootstrap 'b': test .*'sp500'"),
        ({"bootstraps": {"b": {"method": "moving_average"}}}, "bootstrap 'b': the method"),
        ({"functions": {"f": "2 * sp50"}}, "sp50"),
        ({"tests": ["sp50 = 1"]}, "test 'sp50 = 1': .*'sp500'"),
        ({"intervals": ["studentized"]}, "no bootstrap offers 'studentized'"),
    ],
)
def test_what_needs_only_the_fit_stops_before_the_shards(keys, message, regression, tmp_path):
    with pytest.raises(sb.StagebootError, match=message):
        run_fit(planned(tmp_path, regression | keys))


def test_a_parameter_cannot_hide_a_column_of_the_draws(regression, tmp_path):
    regression["data"]["columns"] = {"y": "nasdaq", "status": "sp500"}
    regression["model"]["formula"] = "y ~ status"
    with pytest.raises(sb.InputError, match="a parameter is called 'status'"):
        run_fit(planned(tmp_path, regression))


def test_series_keep_the_order_of_their_mapping(regression, tmp_path):
    regression["data"]["columns"] = {"z": "nasdaq", "a": "sp500"}
    regression["model"]["formula"] = "z ~ a"
    assert list(sb.load(run_analysis(tmp_path, regression).folder).data) == ["z", "a"]


def test_kinds_functions_and_tests_reach_the_tables(regression, tmp_path):
    regression["bootstraps"]["t"] = {"studentize": True, "tests": {"one": "sp500 = 1"}}
    regression |= {"intervals": ["studentized"], "functions": {"twice": "2 * sp500"}}
    results = sb.load(run_analysis(tmp_path, regression).folder)
    rows = results.inference.set_index(["source", "interval", "parameter"])[["lower", "upper"]]
    kinds = {("naive", "normal"), ("sandwich", "normal"), ("full", "symmetric")}
    kinds.add(("robust sandwich", "robust"))
    assert set(rows.index.droplevel("parameter")) == kinds | {
        ("t", "studentized"),
        ("robust sandwich", "robust"),
    }
    once, twice = rows.loc["t", "studentized", "sp500"], rows.loc["t", "studentized", "twice"]
    np.testing.assert_allclose(twice, 2 * once)
    tests = results.tests.set_index("source")
    assert list(tests.index) == ["asymptotic", "t"]
    assert tests["p_value"]["asymptotic"] == chdtrc(1, tests["statistic"]["t"])
    draws = results.table("bootstraps/t/draws")
    beyond = (draws.filter(like="statistic:").squeeze() >= tests["statistic"]["t"]).mean()
    assert tests["p_value"]["t"] == pytest.approx(beyond, abs=1 / 999)


class TestGather:
    @pytest.fixture
    def plan(self, regression, tmp_path):
        plan = planned(tmp_path, regression)
        run_fit(plan)
        run_shards(plan, "full")
        return plan

    @pytest.fixture
    def shards(self, plan):
        return [Path(file) for file in plan.shard_files("full")]

    def refused(self, plan, shard, why, shards=None):
        with pytest.raises(sb.InputError, match=f"{re.escape(str(shard))} .*{why}"):
            run_gather(plan, "full", shards)
        assert not Path(plan.draws_files[0]).exists()

    def test_missing(self, plan, shards):
        self.refused(plan, shards[1], "is missing", shards[::2])
        shards[1].unlink()
        self.refused(plan, shards[1], "is missing")

    def test_truncated(self, plan, shards):
        shards[1].write_bytes(shards[1].read_bytes()[:-40])
        self.refused(plan, shards[1], "truncated")

    def test_duplicated(self, plan, shards):
        self.refused(plan, shards[1], "repeats", [*shards, shards[1]])
        shutil.copy(shards[0], shards[1])
        self.refused(plan, shards[1], "a copy of another shard")

    @pytest.mark.parametrize(
        ("section", "keys", "what"),
        [
            ("full", {"seed": 1}, "seed"),
            ("full", {"length": 9}, "settings"),
            ("data", {"scale": 2}, "input"),
        ],
    )
    def test_foreign(self, section, keys, what, plan, shards, regression, tmp_path):
        (regression["bootstraps"] | regression)[section] |= keys
        other = run_analysis(tmp_path / "other", regression)
        shutil.copy(other.shard_files("full")[1], shards[1])
        self.refused(plan, shards[1], f"another run: it differs in its {what}")


def test_a_failure_is_one_line_that_names_the_analysis(tmp_path):
    job = Job({"model": {"type": "mean"}}, {"data": tmp_path / "none"}, {}, {"analysis": "mine"})
    problem = runner.run("fit:first_stage", job, tmp_path / "log")
    assert problem == f"mine: {tmp_path / 'none'} is missing. Run the workflow to make it."
    assert problem in (tmp_path / "log").read_text()


def test_a_bug_leaves_its_traceback_in_the_log(tmp_path):
    problem = runner.run("fit:first_stage", Job({}), tmp_path / "log")
    assert problem.startswith("unexpected KeyError")
    assert "Traceback" in (tmp_path / "log").read_text()
