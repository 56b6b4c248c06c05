"""Every study through the Snakefile, at a tiny size."""

import pandas as pd
import pytest
import yaml
from workflow.project import ROOT, Project

from stageboot.pipeline.config.schema import parse_config
from stageboot.studies.registry import STUDIES, published_file, study_class

TINY = {
    "coverage": {"designs": ["case=logit_wrong n=300"], "truth_trials": 2},
    "ghps2019": {"designs": ["nu=6 n=200"], "truth_trials": 2},
    "gw2002": {
        "designs": ["model=logit k=2 n=100 rho=0.5", "model=arch alpha=0.5 n=200 rho=0.0"],
    },
    "ps2011": {"designs": [f"model={name} n=100 rho=0.3" for name in ("mean", "ols", "logit")]},
    "lms": {
        "designs": ["model=acd10 n=250 bandwidth=3"],
        "wald_trials": 2,
        "wald_replications": 19,
    },
    "ps2024": {"designs": ["model=1 n=128 rho=0.5"]},
}


@pytest.fixture(scope="module")
def studied(tmp_path_factory):
    size = {"trials": 2, "replications": 19, "shard_size": 2}
    config = {"seed": 1, "studies": {name: size | TINY[name] for name in STUDIES}}
    project = Project(tmp_path_factory.mktemp("studied"), config)
    project.run()
    return project


@pytest.mark.parametrize("name", STUDIES)
def test_each_study_fills_the_published_cells_of_its_designs(studied, name):
    folder = studied.folder / "results" / "studies" / name
    comparison = pd.read_parquet(folder / "comparison.parquet")
    ran = comparison[comparison["design"].isin(TINY[name]["designs"])]
    assert set(ran["design"]) == set(TINY[name]["designs"])
    assert ran["value"].notna().all()
    if study_class(name).has_published_tables:
        assert comparison["published"].count() == len(pd.read_csv(published_file(name)))
        assert ran["agrees"].notna().any()
    assert len(pd.read_csv(folder / "comparison.csv")) == len(comparison)
    assert (pd.read_parquet(folder / "trials.parquet")["trials"] == 2).all()
    for table in ran["table"].unique():
        assert (folder / f"tables/table_{table}.tex").read_text().startswith(r"\begin{table}")
        assert (folder / f"tables/table_{table}.md").read_text().startswith(f"Table {table}.")
    assert list(folder.glob("figures/*.png"))


def test_raising_trials_runs_only_the_new_ones(studied, tmp_path):
    project = studied.copy(tmp_path / "project")
    project.config["studies"]["ghps2019"]["trials"] = 3
    assert project.stale() == {"study_shard ghps2019 main 2 3", "study_tables ghps2019", "index"}


def test_the_shipped_configs_cover_every_design_and_the_full_one_is_the_default():
    full, quick = (
        parse_config(yaml.safe_load((ROOT / "config" / file).read_text())).studies
        for file in ("replication.yaml", "replication-quick.yaml")
    )
    for name in STUDIES:
        assert full[name] == study_class(name)()
        assert quick[name].designs is None
        parts = quick[name].parts().values()
        if quick[name].has_published_tables:
            cells = pd.read_csv(published_file(name))
            rates = cells[cells["metric"].str.contains("coverage|rejection")]
            assert set(rates["design"]) <= {one.label for part in parts for one in part.designs}
