"""The kernels that most models share. The server loads them, or has them compiled on the side."""

import os
import signal
import threading
from collections.abc import Collection
from pkgutil import resolve_name
from typing import Any, NoReturn

LIFELINE = 0
"""Standard input: a pipe that only Snakemake holds open."""

# The slowest come first. The first jobs compile their own model's kernels meanwhile.
_SHARED = (
    ("stageboot.estimation.newton", ("maximize", "evaluate")),
    ("stageboot.compiled.linalg", ("solve_each", "invert_each")),
    ("stageboot.estimation.linear_kernels", ("cross_products",)),
    ("stageboot.resampling.kernels", ("draw_starts", "total_blocks", "fill_blocks")),
)


def prepare_kernels(modules: Collection[str], *, has_spare_core: bool) -> None:
    """Load the shared kernels among `modules`, and start to compile those that the cache lacks."""
    from numba.core.registry import cpu_target

    kernels = [
        resolve_name(f"{module}:{name}")
        for module, names in _SHARED
        for name in names
        if module in modules
    ]
    missing = [kernel for kernel in kernels if kernel.is_missing]
    if missing:
        cpu_target.target_context.refresh()  # It imports the compiler, once for every job.
        if has_spare_core and os.fork() == 0:
            _compile_and_exit(missing)
    _load([kernel for kernel in kernels if kernel not in missing])


def _load(kernels: list[Any]) -> list[Any]:
    return [kernel.compiled for kernel in kernels]


def _compile_and_exit(kernels: list[Any]) -> NoReturn:
    """A job that needs one of them waits for its lock. After a fault, it compiles its own."""
    try:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        os.closerange(3, os.sysconf("SC_OPEN_MAX"))  # The server's socket must end with the server.
        threading.Thread(target=_exit_with_snakemake, daemon=True).start()
        _load(kernels)
    finally:
        os._exit(0)


def _exit_with_snakemake() -> NoReturn:
    os.read(LIFELINE, 1)
    os._exit(0)
