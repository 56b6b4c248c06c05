import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import stageboot as sb
from stageboot.sources import ROOT

PACKAGE = Path(sb.__file__).parent
LAYERS = [
    "pipeline",
    "reporting",
    "studies",
    "models",
    "results",
    "outputs",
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
    files = (PACKAGE / layer).rglob("*.py")
    assert not [file for file in files if upward.search(file.read_text(encoding="utf-8"))]


def test_imports_have_the_form_that_digests_follow():
    other = re.compile(r"^\s*(import stageboot|from \.)", re.MULTILINE)
    assert not [f for f in PACKAGE.rglob("*.py") if other.search(f.read_text(encoding="utf-8"))]


def imports_of(file):
    """Wherever they stand: inside functions and under TYPE_CHECKING too."""
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_no_files_import_each_other():
    graph = {
        ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts): set(imports_of(file))
        for file in PACKAGE.rglob("*.py")
    }
    order = list(TopologicalSorter(graph).static_order())  # A CycleError names the circle.
    assert order.index("stageboot.inference.estimate") < order.index("stageboot.results.fit")


@pytest.mark.parametrize("name", sb.__all__)
def test_every_exported_name_exists(name):
    assert getattr(sb, name).__name__ == name


def test_the_example_is_planned_without_the_heavy_libraries(tmp_path):
    """pandas is not among them, because Snakemake's Slurm plugin imports it."""
    code = (
        "import sys; from snakemake.cli import args_to_api, parse_args; "
        "parser, args = parse_args(sys.argv[1:]); assert args_to_api(args, parser); "
        "print('loaded:', *{'numba', 'scipy', 'matplotlib'} & set(sys.modules))"
    )
    dry_run = ["--snakefile", ROOT / "Snakefile", "--directory", tmp_path, "--dry-run"]
    printed = subprocess.check_output([sys.executable, "-c", code, *dry_run], text=True)
    assert printed.splitlines()[-1] == "loaded:"
