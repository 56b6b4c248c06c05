"""Notice that a file of code has been written to since it was imported."""

import hashlib
import os
import sys

from stageboot.sources import PACKAGE


def package_stamp() -> str:
    """It changes when any of our modules is edited, added or removed."""
    files = sorted(map(str, PACKAGE.rglob("*.py")))
    return hashlib.sha256(repr([(file, _stamp(file)) for file in files]).encode()).hexdigest()


class Imported:
    """The files behind this process's modules. `package` is a stamp from before it started."""

    def __init__(self, package: str) -> None:
        self._package = package
        self._stamps: dict[str, tuple[int, ...]] = {}

    def note(self) -> None:
        """Call this after importing."""
        for module in list(sys.modules.values()):
            file = getattr(module, "__dict__", {}).get("__file__")
            if isinstance(file, str) and file not in self._stamps:
                self._stamps[file] = _stamp(file)

    def is_current(self) -> bool:
        unchanged = all(_stamp(file) == stamp for file, stamp in self._stamps.items())
        return unchanged and package_stamp() == self._package


def _stamp(file: str) -> tuple[int, ...]:
    """Restoring a file can set its date back, but not the time of its last change."""
    try:
        found = os.stat(file)  # noqa: PTH116
    except OSError:
        return ()
    return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns
