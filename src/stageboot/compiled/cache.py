"""Where compiled code is kept.

numba's own cache misses edits to functions in other files. So each kernel gets a folder named
for everything that shapes its code. A folder holds one entry, whose files appear whole, so reading
needs no lock. Compiling takes one if it can, only to spare other processes the same work.
"""

import hashlib
import os
import pickle
import sys
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
from filelock import FileLock
from numba.core.caching import Cache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from stageboot.errors import StagebootWarning
from stageboot.sources import PACKAGE, source_digest

# Several times what the slowest kernel takes to compile.
LOCK_SECONDS = 120


@contextmanager
def cached(name: str, modules: Iterable[str]) -> Iterator[bool]:
    """Point numba at the folder of one kernel. Yields whether there is such a folder."""
    folder = _folder(name, modules)
    if folder is None:
        yield False
        return
    folder.mkdir(parents=True, exist_ok=True)
    held = ExitStack()

    def load_or_lock(self: Any, signature: Any, context: Any) -> Any:
        if (found := _load_overload(self, signature, context)) is not None:
            return found
        # A lock file in place of flock would outlive a killed job. A timeout is an OSError too.
        with suppress(OSError, NotImplementedError):
            held.enter_context(FileLock(folder / "lock", LOCK_SECONDS, fallback_to_soft=False))
        return _load_overload(self, signature, context)

    # The settings below are global, and so is the lock that numba compiles under.
    with global_compiler_lock, held:
        previous = numba.config.CACHE_DIR, Cache.load_overload
        numba.config.CACHE_DIR, Cache.load_overload = str(folder), load_or_lock
        try:
            yield True
        finally:
            numba.config.CACHE_DIR, Cache.load_overload = previous


def lacks(name: str, modules: Iterable[str]) -> bool:
    """Whether the cache could hold this kernel, and does not yet."""
    folder = _folder(name, modules)
    return folder is not None and not any(folder.rglob("*.nbc"))


def _folder(name: str, modules: Iterable[str]) -> Path | None:
    root = writable_root()
    return root and root / _machine() / f"{name}-{source_digest(modules)}"


def _load_overload(self: Any, signature: Any, context: Any) -> Any:
    """numba's method, without first importing the whole compiler, which takes a second.

    Finished code needs only the runtime. After a miss, compiling imports the rest.
    """
    rtsys.initialize(context)
    try:
        return self._load_overload(signature, context)
    except (EOFError, pickle.UnpicklingError):
        self.flush()  # A crash of the machine cut the entry short.
        return None


@cache
def writable_root() -> Path | None:
    """STAGEBOOT_CACHE, or else stageboot/ in the user's cache folder."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    root = Path(os.environ.get("STAGEBOOT_CACHE") or Path(home, "stageboot"))
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError as error:
        warnings.warn(
            f"cannot keep compiled code in {root} ({error.strerror}), so every process compiles "
            "its own. Set STAGEBOOT_CACHE to a folder that you can write to.",
            StagebootWarning,
            stacklevel=2,
        )
        return None
    return root


@cache
def _machine() -> str:
    processor = numba.config.CPU_NAME or llvm.get_host_cpu_name()
    features = numba.config.CPU_FEATURES or llvm.get_host_cpu_features().flatten()
    details = repr((features, numba.__version__, sys.version, str(PACKAGE)))
    return f"{processor}-{hashlib.sha256(details.encode()).hexdigest()[:8]}"
