"""A user's model may import the user's own modules, and they are watched."""

import sys

import pytest
from pipeline.steps import planned, run_analysis

import stageboot as sb
from stageboot.models.user.imports import own_modules
from stageboot.models.user.loading import load_model_class

MODEL = """
import numpy as np
import stageboot as sb
from my_units import SCALE

class Scaled(sb.LikelihoodModel):
    scale: float = SCALE

    def stages(self, data):
        y = SCALE * data["sp500"]
        return [sb.LikelihoodStage("mean", lambda p: -0.5 * (y - p["mu"]) ** 2, {"mu": 0.0})]
"""


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def test_every_way_to_import_is_followed(tmp_path, monkeypatch):
    model = "import os, numpy, absent, kit.a\ndef f():\n    from bare import b\n    import far\n"
    files = {
        "model.py": model + "importlib.import_module('named')",
        "kit/__init__.py": "from . import c",
        "kit/a.py": "from .deep.d import x\nimport kit",
        **dict.fromkeys(["kit/c.py", "kit/deep/d.py", "bare/b.py", "named.py"], ""),
        **dict.fromkeys(["kit/unused.py", "unused.py", "numpy.py", "os.py", "lib/far.py"], ""),
    }
    write(tmp_path, files)
    monkeypatch.syspath_prepend(tmp_path / "lib")
    found = own_modules(tmp_path / "model.py")
    watched = {name for name, path in found.items() if path.is_file()}
    assert watched == {"kit", "kit.a", "kit.c", "kit.deep.d", "bare.b", "named", "far"}


def test_two_projects_keep_their_own_modules_of_one_name(tmp_path):
    path = list(sys.path)
    for name, scale in [("one", 2), ("two", 3), ("one", 4)]:
        units = {"my_units/__init__.py": "from .parts.size import SCALE"}
        write(
            tmp_path / name, {"m.py": MODEL, "my_units/parts/size.py": f"SCALE = {scale}"} | units
        )
        assert load_model_class(f"{tmp_path / name}/m.py:Scaled")().scale == scale
    assert sys.path == path


def test_an_edited_module_changes_the_job_and_is_not_paired_with_old_estimates(
    regression, tmp_path
):
    write(tmp_path, {"m.py": MODEL, "my_units.py": "SCALE = 1.0"})
    regression |= {"model": {"type": f"{tmp_path}/m.py:Scaled", "scale": 1}, "bootstraps": {}}
    plan = run_analysis(tmp_path, regression)
    before = sb.load(plan.folder).fit.params["mu"]
    write(tmp_path, {"my_units.py": "SCALE = 3.0"})
    assert planned(tmp_path, regression).model_settings != plan.model_settings
    with pytest.raises(sb.InputError, match=r"has changed .*its module my_units"):
        _ = sb.load(plan.folder).fit
    run_analysis(tmp_path, regression)
    assert sb.load(plan.folder).fit.params["mu"] == pytest.approx(3 * before)
