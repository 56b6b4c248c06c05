"""The compile cache, on a copy of the package with one small kernel added."""

import os
import shutil
import subprocess
import sys

import pytest
from filelock import FileLock

from stageboot.sources import PACKAGE

FACTOR = """
from stageboot.compiled.jit import inline

@inline
def factor():
    return 2.0
"""
SCALED = """
from stageboot.compiled.jit import kernel
from stageboot.factor import factor

@kernel("f")
def scaled(x):
    return factor() * x
"""
USE = """
from stageboot.scaled import scaled

value = scaled(1.5)
print(value, "loaded" if scaled.compiled.stats.cache_hits else "compiled")
"""


class Copy:
    def __init__(self, folder):
        self.folder, self.cache = folder, folder / "cache"

    def start(self, first="", **variables):
        own = {"PYTHONPATH": str(self.folder), "STAGEBOOT_CACHE": str(self.cache), **variables}
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.Popen(
            [sys.executable, "-c", first + USE], env=os.environ | own, **streams
        )

    def use(self, first="", **variables):
        return self.start(first, **variables).communicate()[0].strip()


@pytest.fixture
def copy(tmp_path):
    package = shutil.copytree(PACKAGE, tmp_path / "stageboot")
    (package / "factor.py").write_text(FACTOR)
    (package / "scaled.py").write_text(SCALED)
    return Copy(tmp_path)


def test_concurrent_first_runs_compile_once(copy):
    processes = [copy.start() for _ in range(3)]
    printed = sorted(process.communicate()[0].strip() for process in processes)
    assert printed == ["3.0 compiled", "3.0 loaded", "3.0 loaded"]


def test_an_edit_to_a_callee_in_another_file_is_noticed(copy):
    assert copy.use() == "3.0 compiled"
    (copy.folder / "stageboot" / "factor.py").write_text(FACTOR.replace("2.0", "10.0"))
    assert copy.use() == "15.0 compiled"


def test_each_processor_has_its_own_code(copy):
    assert copy.use() == "3.0 compiled"
    assert copy.use(NUMBA_CPU_NAME="generic") == "3.0 compiled"
    assert copy.use() == "3.0 loaded"
    assert len(list(copy.cache.iterdir())) == 2


def test_an_entry_that_was_cut_short_is_compiled_again(copy):
    copy.use()
    for file in copy.cache.rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:20])
    assert copy.use() == "3.0 compiled"
    assert copy.use() == "3.0 loaded"


def test_a_read_only_install_with_nowhere_to_write(copy):
    # Permissions do not bind root, but nobody can make a folder inside a file.
    copy.cache = copy.folder / "stageboot" / "factor.py" / "cache"
    before = set(copy.folder.rglob("*"))
    printed = copy.use(PYTHONDONTWRITEBYTECODE="1")
    assert printed.endswith("3.0 compiled")
    assert "Set STAGEBOOT_CACHE" in printed
    assert set(copy.folder.rglob("*")) == before


WITH_FLOCK = """
import errno, fcntl

def flock(*_):
    {}

fcntl.flock = flock
"""


def test_a_file_system_without_locks(copy):
    missing = WITH_FLOCK.format("raise OSError(errno.ENOSYS, 'no flock')")
    assert copy.use(missing) == "3.0 compiled"
    assert copy.use(WITH_FLOCK.format("raise SystemExit('reading took a lock')")) == "3.0 loaded"


def test_a_lock_that_is_never_released(copy):
    copy.use()
    [index] = copy.cache.rglob("*.nbi")
    index.unlink()
    impatient = "from stageboot.compiled import cache\ncache.LOCK_SECONDS = 0.1\n"
    with FileLock(index.parents[1] / "lock"):
        assert copy.use(impatient) == "3.0 compiled"
