"""After any edits, interruptions and deletions, a rerun gives the results of a run from nothing.

Set STAGEBOOT_HISTORIES to try more than one history.
"""

import os
import random
import shutil
import signal
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pipeline.steps import run_analysis
from workflow.project import Project

TARGET = "results/one/inference.parquet"
ROUNDS = 4


class History:
    def __init__(self, folder, seed):
        self.rng, self.results = random.Random(seed), folder / "results"
        self.analysis = {
            "data": {"path": "data.csv", "columns": ["y", "x"]},
            "model": {"type": "ols", "formula": "y ~ x"},
            "bootstraps": {"b": {"method": "fast", "replications": 20, "shard_size": 25}},
        }
        self.project = Project(folder, {"analyses": {"one": self.analysis}})
        self.edit_data()

    def edit_data(self):
        values = np.random.default_rng(self.rng.randrange(1000)).normal(size=(80, 2))
        pd.DataFrame(values, columns=["y", "x"]).to_csv("data.csv", index=False)
        os.utime("data.csv", (1e9, 1e9))

    def edit_model(self):
        model = self.analysis["model"]
        model["formula"] = "y ~ x" if model["formula"] == "x ~ y" else "x ~ y"

    def edit_seed(self):
        self.analysis["bootstraps"]["b"]["seed"] = self.rng.randrange(1000)

    def edit_replications(self):
        self.analysis["bootstraps"]["b"]["replications"] = self.rng.randrange(20, 40)

    def edit_levels(self):
        self.analysis["levels"] = [self.rng.randrange(50, 90) / 100]

    def forget(self):
        shutil.rmtree(".snakemake", ignore_errors=True)

    def delete(self):
        for path in self.some("*"):
            shutil.rmtree(path) if path.is_dir() else path.unlink()

    def damage(self):
        for path in self.some("*.parquet"):
            path.write_bytes(path.read_bytes()[:-9])

    def some(self, pattern):
        found = sorted(self.results.rglob(pattern))
        return self.rng.sample(found, min(len(found), 1))

    def interrupt(self):
        """Kill everything as a job starts or ends."""
        process, events = self.project.start(TARGET, "--nolock"), self.rng.randrange(2, 7)
        for line in process.stdout:
            events -= line.startswith(("Finished job", "localrule"))
            if not events:
                break
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


@pytest.mark.parametrize("seed", range(int(os.environ.get("STAGEBOOT_HISTORIES", "1"))))
def test_a_rerun_equals_a_run_from_nothing(seed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    history, done = History(tmp_path, seed), []
    edits = [name for name in vars(History) if name.startswith("edit_")]
    faults = ["forget", "delete", "damage", "interrupt"]
    history.project.run(TARGET)
    for number, fault in enumerate(history.rng.sample(faults, ROUNDS)):
        after = history.rng.choice([*edits, "forget", "delete"])
        for action in (history.rng.choice(edits), fault, after):
            getattr(history, action)()
            done.append(action)
        history.project.run(TARGET, "--nolock")
        fresh = run_analysis(tmp_path / f"fresh{number}", history.analysis)
        for file in map(Path, fresh.result_files):
            kept = history.results / "one" / file.relative_to(fresh.folder)
            assert kept.read_bytes() == file.read_bytes(), done
