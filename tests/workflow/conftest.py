import shutil
from pathlib import Path

import pandas as pd
import pytest
from workflow.project import ROOT, Project

# Text that a shell, Snakemake, a path, HTML or LaTeX would each take for its own.
AWKWARD_COLUMN = "a'b\"$(touch hit);<i>{c}../%_\\"
AWKWARD_FILE = "it's {my} $data.csv"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep tests that share a run on one worker, so that it is made once."""
    for item in items:
        if Path(__file__).parent in item.path.parents:
            group = "finished" if "finished" in item.fixturenames else item.path.stem
            item.add_marker(pytest.mark.xdist_group(group))


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A small project after one whole run. Read it, or change a copy: `project`."""
    folder = tmp_path_factory.mktemp("finished")
    prices = pd.read_csv(ROOT / "data" / "sp500_nasdaq.csv", index_col=0)[2200:2600]
    prices[["sp500", "nasdaq"]].to_csv(folder / "prices.csv")
    prices["sp500"].rename(AWKWARD_COLUMN).to_csv(folder / AWKWARD_FILE)
    shutil.copy(ROOT / "examples" / "my_model.py", folder)
    equity = {
        "data": {"path": "prices.csv", "columns": ["sp500", "nasdaq"], "transform": "log_return"},
        "model": {"type": "copula_garch", "copula": "clayton"},
        "bootstraps": {
            "full": {"method": "full", "replications": 30, "shard_size": 17, "seed": 5},
            "fast": {"method": "fast", "length": 8, "replications": 1500},
        },
        "levels": [0.9, 0.95],
    }
    own = {
        "data": {"path": AWKWARD_FILE, "columns": [AWKWARD_COLUMN], "transform": "log_return"},
        "model": {"type": "my_model.py:MyModel", "column": AWKWARD_COLUMN},
        "bootstraps": {},
        "sensitivity": False,
        "calibrate": {"trials": 3, "shard_size": 3},
    }
    project = Project(folder, {"seed": 11, "analyses": {"equity": equity, "own": own}})
    project.printed = project.run()
    return project


@pytest.fixture
def project(finished, tmp_path):
    return finished.copy(tmp_path / "project")
