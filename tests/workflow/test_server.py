"""Local jobs are forked from one server, which must never outlive the run or run old code."""

import os
import shutil
import signal
import stat
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from workflow.project import PATIENCE, ROOT, Project, finish, wait_for

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has a server")

ESTIMATES = "results/own/estimates.parquet"

# A model's file is run by Snakemake too. In a job, this one says where it is, and waits if told to.
PROBE = """
import os, sys, time
from pathlib import Path

if "stageboot.pipeline.steps.fit" in sys.modules:
    Path("partial").write_text(f"{os.getpid()} {os.environ.get('STAGEBOOT_SERVER')}")
    Path("partial").replace("job")
    sys.unclosed = open("unclosed", "w")
    sys.unclosed.write("kept")
    while Path("hold").exists():
        time.sleep(0.02)
"""


@pytest.fixture
def small(tmp_path):
    shutil.copy(ROOT / "data" / "sp500_nasdaq.csv", tmp_path)
    model = (ROOT / "examples" / "my_model.py").read_text()
    (tmp_path / "my_model.py").write_text(model + PROBE)
    own = {
        "data": {"path": "sp500_nasdaq.csv", "columns": ["sp500"], "transform": "log_return"},
        "model": {"type": "my_model.py:MyModel", "column": "sp500"},
        "bootstraps": {},
    }
    return Project(tmp_path, {"analyses": {"own": own}})


class Held:
    """A run that is in the middle of a forked job."""

    def __init__(self, project):
        self.hold = project.folder / "hold"
        self.hold.touch()
        self.run = project.start(ESTIMATES)
        wait_for((project.folder / "job").exists, self.run)
        worker, address = (project.folder / "job").read_text().split(" ", 1)
        self.worker, self.folder = psutil.Process(int(worker)), Path(address).parent
        self.server = self.worker.parent().parent()
        self.processes = psutil.Process(self.run.pid).children(recursive=True)
        [self.client] = [one for one in self.processes if has_word(one, ".warm.client")]

    def assert_nothing_is_left(self):
        deadline = time.monotonic() + PATIENCE
        while any(map(is_alive, self.processes)):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        assert not self.folder.exists()


def has_word(process, ending):
    with suppress(psutil.Error):
        return any(word.endswith(ending) for word in process.cmdline())
    return False


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.fixture
def held(small):
    held = Held(small)
    yield held
    held.hold.unlink(missing_ok=True)


def test_a_forked_job_gives_what_a_fresh_one_does(small, held):
    assert has_word(held.worker, ".warm.server")
    assert stat.S_IMODE(held.folder.stat().st_mode) == 0o700
    held.hold.unlink()
    finish(held.run)
    held.assert_nothing_is_left()
    assert (small.folder / "unclosed").read_text() == "kept"
    forked = (small.folder / ESTIMATES).read_bytes()
    small.environment["STAGEBOOT_FRESH_JOBS"] = "1"
    small.run(ESTIMATES, "--force")
    assert (small.folder / "job").read_text().endswith(" None")
    assert (small.folder / ESTIMATES).read_bytes() == forked


@pytest.mark.parametrize(
    ("send", "number"),
    [(os.kill, signal.SIGKILL), (os.killpg, signal.SIGKILL), (os.killpg, signal.SIGINT)],
)
def test_everything_ends_with_snakemake(held, send, number):
    send(held.run.pid, number)
    assert "Traceback" not in finish(held.run, succeeds=False)
    held.assert_nothing_is_left()


@pytest.mark.parametrize("victim", ["shell", "client", "worker"])
def test_a_job_dies_whole_and_is_reported(small, held, victim):
    {"shell": held.client.parent(), "client": held.client, "worker": held.worker}[victim].kill()
    assert "own` was killed" in finish(held.run, succeeds=False)
    held.assert_nothing_is_left()
    assert not (small.folder / ESTIMATES).exists()


@pytest.fixture
def two_jobs(small):
    """The second starts only when the first, which is held, has ended."""
    small.edit_source()
    small.config["analyses"]["own"]["bootstraps"] = {"b": {"method": "fast", "replications": 20}}
    small.start = lambda _: Project.start(small, "results/own/bootstraps/b/draws.parquet")
    held = Held(small)
    yield held
    held.hold.unlink(missing_ok=True)


def test_an_edit_during_the_run_reaches_the_next_job(small, two_jobs):
    file = small.folder / "src/stageboot/pipeline/steps/fit.py"
    before = file.stat()
    file.write_text(file.read_text() + "\nprint('the edited code')\n")
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    two_jobs.hold.unlink()
    finish(two_jobs.run)
    assert (
        "the edited code" in (small.folder / "results/own/logs/bootstraps/b/0-20.log").read_text()
    )


def test_the_run_goes_on_without_its_server(small, two_jobs):
    two_jobs.server.kill()
    two_jobs.hold.unlink()
    finish(two_jobs.run)
    assert (small.folder / "results/own/bootstraps/b/draws.parquet").is_file()
    two_jobs.assert_nothing_is_left()


def test_shared_kernels_are_compiled_on_the_side_only_with_a_core_to_spare(tmp_path):
    code = (
        "import os, sys; from stageboot.compiled.linalg import solve_each as kernel; "
        "from stageboot.pipeline.warm.kernels import prepare_kernels; "
        "prepare_kernels([kernel.__module__], has_spare_core=False); print(kernel.is_missing); "
        "prepare_kernels([kernel.__module__], has_spare_core=True); os.wait(); "
        "print(kernel.is_missing, 'compiled' in vars(kernel))"
    )
    environment = {**os.environ, "STAGEBOOT_CACHE": str(tmp_path)}
    pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", code], env=environment, **pipes) as server:
        assert server.stdout.read().split() == [b"True", b"False", b"False"]
