"""The three lists of dependencies agree."""

import sys
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

from stageboot.pipeline.plan import systems
from stageboot.sources import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
TO_RUN = PROJECT["dependencies"] + EXTRAS["slurm"]


def pins(name):
    lines = (ROOT / "requirements" / f"{name}.txt").read_text().splitlines()
    return dict(line.split("==") for line in lines if not line.startswith("#"))


def test_the_conda_environment_agrees_with_pyproject():
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    expected = [f"python{PROJECT['requires-python']}", *TO_RUN, "pip", {"pip": ["--editable ."]}]
    assert listed == expected


@pytest.mark.parametrize("name", ["run", "test", "docs", "benchmark"])
def test_every_dependency_is_pinned_within_its_range(name):
    pinned = pins("run") | pins(name)
    for requirement in map(Requirement, EXTRAS.get(name, TO_RUN)):
        assert pinned[requirement.name] in requirement.specifier


@pytest.mark.parametrize("minor", range(10, 16))
def test_the_workflow_accepts_the_pythons_that_pyproject_does(minor, monkeypatch):
    supported = f"3.{minor}" in SpecifierSet(PROJECT["requires-python"])
    with monkeypatch.context() as other:
        other.setattr(sys, "version_info", (3, minor, 0))
        if supported:
            systems.require_supported_system()
        else:
            with pytest.raises(SystemExit, match=f"needs Python 3.11 to .*this is 3.{minor}"):
                systems.require_supported_system()


def test_windows_is_told_what_to_do(monkeypatch):
    with monkeypatch.context() as other, pytest.raises(SystemExit, match="WSL"):
        other.setattr(sys, "platform", "win32")
        systems.require_supported_system()
