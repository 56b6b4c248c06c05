"""After a fault, the documented rerun gives the results of an undisturbed run."""

import os
import resource
import signal

import pytest
from workflow.project import finish, running_shard, wait_for

FOLDER = "results/equity/bootstraps/fast"
DRAWS, SHARD = f"{FOLDER}/draws.parquet", f"{FOLDER}/shards/0-1500.parquet"


@pytest.fixture
def unfinished(finished, project):
    """The project with one shard still to run. It must end with the same draws."""
    (project.folder / DRAWS).unlink()
    (project.folder / SHARD).unlink()
    yield project
    assert (project.folder / DRAWS).read_bytes() == (finished.folder / DRAWS).read_bytes()
    assert not list(project.folder.rglob(".partial*"))


def files_left(project):
    files = (file for file in (project.folder / FOLDER).rglob("*") if file.is_file())
    return [file.name for file in files if file.parent.name != ".receipts"]


def test_a_killed_shard(unfinished):
    process = unfinished.start(DRAWS)
    wait_for(lambda: running_shard(process), process).kill()
    printed = finish(process, succeeds=False)
    assert "Error: the job `bootstrap_shard equity fast 0 1500` was killed" in printed
    assert files_left(unfinished) == []
    unfinished.run(DRAWS)


def test_a_killed_snakemake(unfinished):
    process = unfinished.start(DRAWS)
    wait_for(lambda: running_shard(process), process)
    os.killpg(process.pid, signal.SIGKILL)
    finish(process, succeeds=False)
    # What a shard leaves if it is killed while it writes.
    (unfinished.folder / FOLDER / "shards" / ".partial-0a1b2c3d-0-1500.parquet").write_text("PAR1")
    unfinished.run(DRAWS, "--unlock")
    unfinished.run(DRAWS)


def test_a_full_disk(finished, unfinished):
    # A limit on the size of files makes a write fail half way, as a full disk does.
    room = (finished.folder / SHARD).stat().st_size // 2

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    printed = unfinished.run(DRAWS, succeeds=False, preexec_fn=limit)
    assert f"equity: cannot write {SHARD}" in printed
    assert "Traceback" not in printed
    assert files_left(unfinished) == []
    unfinished.run(DRAWS)
