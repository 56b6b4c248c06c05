import re
from pathlib import Path

import pytest

import stageboot as sb

PACKAGE = Path(sb.__file__).parent
LAYERS = [
    "pipeline",
    "reporting",
    "studies",
    "models",
    "results",
    "inference",
    "estimation",
    "resampling",
    "longrun",
    "data",
    "compiled",
]


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down(layer):
    above = "|".join(LAYERS[: LAYERS.index(layer)]) or "nothing"
    upward = re.compile(rf"^\s*from stageboot\.({above})\b", re.MULTILINE)
    # The one documented exception, which names reporting's classes in its annotations.
    files = set((PACKAGE / layer).rglob("*.py")) - {PACKAGE / "inference" / "presentation.py"}
    assert not [file for file in files if upward.search(file.read_text(encoding="utf-8"))]


def test_imports_have_the_form_that_digests_follow():
    other = re.compile(r"^\s*(import stageboot|from \.)", re.MULTILINE)
    assert not [f for f in PACKAGE.rglob("*.py") if other.search(f.read_text(encoding="utf-8"))]


@pytest.mark.parametrize("name", sb.__all__)
def test_every_exported_name_exists(name):
    assert getattr(sb, name).__name__ == name
