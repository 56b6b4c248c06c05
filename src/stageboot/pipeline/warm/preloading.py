"""What the server imports, in the order in which a run's jobs come to need it."""

import json
import sys
from collections.abc import Iterator
from importlib import import_module

from stageboot.pipeline.warm.kernels import prepare_kernels
from stageboot.sources import PACKAGE, source_files

_STEPS = "stageboot.pipeline.steps"


def preload() -> Iterator[None]:
    """Import, and pause wherever a waiting job may start. It reads nothing of the user's."""
    _import(f"{_STEPS}.runner", f"{_STEPS}.ingest", "pandas", "pyarrow.parquet")
    models, cores = json.loads(sys.stdin.readline())  # Sent when the run begins.
    yield
    _import("scipy.special", "scipy.fft")
    yield
    _import(*_with_imports(f"{_STEPS}.fit", *models))
    prepare_kernels(_with_imports(*models), has_spare_core=cores > 1)
    yield
    later = (f"{_STEPS}.{name}" for name in ("gather", "aggregate", "sensitivity", "report"))
    backends = (f"matplotlib.backends.backend_{name}" for name in ("agg", "pdf"))
    for module in (*later, *backends):
        _import(module)
        yield


def _import(*modules: str) -> None:
    for module in modules:
        import_module(module)


def _with_imports(*modules: str) -> list[str]:
    """Also those that are imported inside functions."""
    files = (file.relative_to(PACKAGE.parent) for file in source_files(modules))
    return [".".join(file.with_suffix("").parts) for file in files]
