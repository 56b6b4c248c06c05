"""The three lists of dependencies agree."""

import tomllib

import pytest
import yaml
from packaging.requirements import Requirement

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


@pytest.mark.parametrize("name", ["run", "test", "benchmark"])
def test_every_dependency_is_pinned_within_its_range(name):
    pinned = pins("run") | pins(name)
    for requirement in map(Requirement, EXTRAS.get(name, TO_RUN)):
        assert pinned[requirement.name] in requirement.specifier
