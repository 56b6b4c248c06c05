"""The shipped example through a real Slurm: `make test-slurm`."""

import shutil
import tempfile
from ipaddress import ip_address
from pathlib import Path

import pytest
import yaml
from workflow.cluster import one_node_slurm
from workflow.project import ROOT, Project, finish, jobs_in, wait_for

pytestmark = pytest.mark.slurm

ON_SLURM = (
    *("--profile", ROOT / "profiles" / "slurm", "--slurm-status-command", "squeue"),
    *("--slurm-init-seconds-before-status-checks", "1", "--seconds-between-status-checks", "1"),
    *("--slurm-no-account", "--default-resources", "slurm_partition=debug"),
)
DRAWS = [f"results/equity/bootstraps/{name}/draws.parquet" for name in ("full", "fast")]


def example(folder):
    shutil.copytree(ROOT / "data", folder / "data")
    return Project(folder, yaml.safe_load((ROOT / "config" / "config.yaml").read_text()))


def test_a_cancelled_shard_is_rerun_to_the_draws_of_a_local_run(tmp_path):
    local, remote = example(tmp_path / "local"), example(tmp_path / "remote")
    local.run(*DRAWS)
    remote.config["analyses"]["equity"]["bootstraps"]["full"]["shard_size"] = 500
    addresses = set()

    # A socket's path must be short, which pytest's own folders are not.
    with tempfile.TemporaryDirectory() as scratch, one_node_slurm(Path(scratch)) as cluster:

        def running_shard():
            addresses.update(cluster.listening())
            jobs = cluster.call("squeue", "--noheader", "--states=RUNNING", "--format=%i %k")
            return next((job.split()[0] for job in jobs.splitlines() if "_shard" in job), None)

        remote.environment = cluster.environment
        process = remote.start(*ON_SLURM, "--retries", "0")
        cluster.call("scancel", wait_for(running_shard, process))
        assert "CANCELLED" in finish(process, succeeds=False)
        again = jobs_in(remote.run(*ON_SLURM))

    assert any(job.startswith("bootstrap_shard") for job in again)
    assert "second_stage equity" not in again
    for path in DRAWS:
        assert (remote.folder / path).read_bytes() == (local.folder / path).read_bytes()
    assert (remote.folder / "results" / "equity" / "report.html").is_file()
    assert addresses
    assert all(ip_address(address).is_loopback for address in addresses)
    assert all(daemon.poll() is not None for daemon in cluster.daemons)
