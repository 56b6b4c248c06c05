"""The package installed outside the checkout: `make test-install`."""

import os
import subprocess
import sys
import venv

import pandas as pd
import pytest
from workflow.project import ROOT

import stageboot as sb

pytestmark = pytest.mark.install

PINS = ("--constraint", ROOT / "requirements" / "run.txt")


def call(*command, folder):
    environment = {key: value for key, value in os.environ.items() if not key.startswith("PYTHON")}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def built_wheel(folder):
    call(sys.executable, "-m", "pip", "wheel", "--no-deps", ROOT, folder=folder)
    return next(folder.glob("stageboot-*.whl"))


def git_url(folder):
    """The last commit, so changes that are not committed go untested on this route."""
    return f"git+{ROOT.as_uri()}"


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """Only the declared dependencies get into it, so one that is not declared fails the run."""
    folder = tmp_path_factory.mktemp("environment")
    venv.create(folder, with_pip=True)
    return folder


@pytest.mark.parametrize("route", [built_wheel, git_url])
def test_init_and_run(route, environment, tmp_path):
    pip, stageboot = environment / "bin" / "pip", environment / "bin" / "stageboot"
    call(pip, "uninstall", "--yes", "stageboot", folder=tmp_path)
    call(pip, "install", *PINS, route(tmp_path), folder=tmp_path)
    [bundle] = environment.glob("lib/*/site-packages/stageboot/bundle")
    assert (bundle / "data" / "published" / "ghps2019.csv").is_file()
    assert call(stageboot, "--version", folder=tmp_path) == f"stageboot {sb.__version__}\n"

    call(stageboot, "init", "my project", folder=tmp_path)
    project = tmp_path / "my project"
    assert "copula.theta" in call(stageboot, "run", "--cores", "2", folder=project)
    draws = pd.read_parquet(project / "results/equity/bootstraps/full/draws.parquet")
    assert len(draws) == 999
    assert (project / "results/equity/report.html").is_file()
    passed_on = call(stageboot, "run", "--dry-run", "--forcerun", "aggregate", folder=project)
    assert "rule aggregate:" in passed_on
    assert "rule bootstrap_shard:" not in passed_on
