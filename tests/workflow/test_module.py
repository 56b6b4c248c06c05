"""The workflow as a module of the user's own, as docs/clusters.md shows it."""

import re
import shutil
import subprocess
import sys

import pytest
from workflow.project import ROOT, jobs_in

MANUAL = (ROOT / "docs" / "clusters.md").read_text()
[EXAMPLE] = re.findall(r"^```text\n(from stageboot.*?)^```$", MANUAL, re.MULTILINE | re.DOTALL)
CONFIG = """
bootstrap:
  analyses:
    inflation:
      data: {path: macrodata.csv, columns: [infl]}
      model: mean
      bootstraps: {b: {method: fast, replications: 30}}
"""


@pytest.fixture
def run(tmp_path):
    shutil.copy(ROOT / "data" / "macrodata.csv", tmp_path)
    (tmp_path / "config.yaml").write_text(CONFIG)

    def run(snakefile, *arguments):
        (tmp_path / "Snakefile").write_text(snakefile)
        command = [sys.executable, "-m", "snakemake", "--cores", "1", *arguments]
        ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert ended.returncode == 0, ended.stdout + ended.stderr
        return jobs_in(ended.stdout + ended.stderr)

    return run


def test_the_users_target_is_made_under_the_prefix_and_kept_current(run, tmp_path):
    assert not [job for job in run(EXAMPLE) if "report" in job]
    assert (tmp_path / "inference/results/inflation/inference.parquet").is_file()
    assert not (tmp_path / "results").exists()
    shutil.rmtree(tmp_path / ".snakemake")
    (tmp_path / "config.yaml").write_text(CONFIG + "      levels: 0.8\n")
    assert run(EXAMPLE, "--dry-run") == {"stageboot_aggregate inflation"}


def test_a_user_with_no_rule_gets_everything(run):
    assert "stageboot_index" in run(EXAMPLE.partition("rule all:")[0], "--dry-run")
