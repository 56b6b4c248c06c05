"""A working directory with a config, and Snakemake run on it as a user would."""

import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import yaml

ROOT = Path(__file__).parents[2]
PATIENCE = 1800


class Printed(str):
    """What a run printed, with Snakemake's log of it."""

    log = ""


class Project:
    def __init__(self, folder, config):
        self.folder, self.config, self.environment = folder, config, {}

    def copy(self, folder):
        shutil.copytree(self.folder, folder)
        return Project(folder, yaml.safe_load(yaml.safe_dump(self.config, sort_keys=False)))

    def start(self, *arguments, cores=2, **options):
        file = self.folder / "mine.yaml"
        file.write_text(yaml.safe_dump(self.config, sort_keys=False))
        command = [sys.executable, "-m", "snakemake", *arguments, "--configfile", file]
        command += ["--snakefile", ROOT / "Snakefile", "--directory", self.folder]
        return subprocess.Popen(
            [*command, "--cores", str(cores)],
            env=os.environ | self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
            **options,
        )

    def run(self, *arguments, succeeds=True, **options):
        """What the run printed."""
        logs = self.folder / ".snakemake" / "log"
        earlier = set(logs.glob("*"))
        printed = Printed(finish(self.start(*arguments, **options), succeeds))
        printed.log = "".join(file.read_text() for file in set(logs.glob("*")) - earlier)
        return printed

    def stale(self):
        """The jobs that a run would start."""
        return jobs_in(self.run("--dry-run"))

    def edit_source(self, *files):
        """Switch to a copy of the package in which these files have changed."""
        package = self.folder / "src" / "stageboot"
        shutil.copytree(ROOT / "src" / "stageboot", package, dirs_exist_ok=True)
        (self.folder / "data").symlink_to(ROOT / "data")
        for file in files:
            (package / file).write_text((package / file).read_text() + "\n# edited\n")
        self.environment["PYTHONPATH"] = str(package.parent)


def finish(process, succeeds=True):
    try:
        printed, _ = process.communicate(timeout=PATIENCE)
    finally:
        if process.poll() is None:
            os.killpg(process.pid, 9)
    assert (process.returncode == 0) == succeeds, printed
    return printed


def jobs_in(printed):
    """Each job as its rule and wildcards, such as `gather equity full`."""
    found, account = set(), printed + getattr(printed, "log", "")
    for rule, body in re.findall(r"^(?:local)?rule (\w+):\n((?:    .*\n)*)", account, re.MULTILINE):
        wildcards = re.search(r"wildcards: (.*)", body)
        values = re.findall(r"=([^,]*)", wildcards[1]) if wildcards else []
        found.add(" ".join([rule, *values]))
    return found - {"all"}


def wait_for(find, process):
    """The first true value of `find()`, while `process` runs."""
    deadline = time.monotonic() + PATIENCE
    while not (found := find()):
        assert process.poll() is None, process.stdout.read() if process.stdout else process.args
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def running_shard(process):
    """The command of a shard under this Snakemake, if there is one now."""
    for child in psutil.Process(process.pid).children(recursive=True):
        with suppress(psutil.Error):
            if "fit:bootstrap_shard" in child.cmdline():
                return child
    return None
