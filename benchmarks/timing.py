"""What the benchmarks share. Import it before NumPy, so that every library uses one core."""

import os
import shutil
import statistics
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

PEERS = Path(__file__).with_name("peers")
DATA = Path(__file__).parents[1] / "data"


def seconds_each(work: Callable[[], object], count: int = 1, rounds: int = 5) -> float:
    """The median CPU time of `work` over `rounds`, after a warm-up, divided by its `count`."""
    work()
    times = []
    for _ in range(rounds):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return statistics.median(times) / count


def run_r(script: str, packages: list[str], *arguments: object) -> list[float] | None:
    """The numbers that an R script in peers/ prints, or None if R or a package is missing."""
    if not shutil.which("Rscript"):
        return None
    check = "; ".join(f"find.package('{package}')" for package in packages)
    if subprocess.run(["Rscript", "-e", check], capture_output=True).returncode:
        return None
    command = ["Rscript", str(PEERS / script), *map(str, arguments)]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return [float(word) for word in printed.split()]


def show(label: str, seconds: float | None, ours: float | None = None) -> None:
    """One line of results; with `ours`, how many times as long the peer takes."""
    if seconds is None:
        print(f"{label:<58} not installed")
        return
    scale, unit = next(
        pair
        for pair in ((1, "s"), (1e3, "ms"), (1e6, "us"))
        if seconds * pair[0] >= 1 or pair[1] == "us"
    )
    ratio = f"  {seconds / ours:8.1f} x" if ours else ""
    print(f"{label:<58} {seconds * scale:8.2f} {unit:<2}{ratio}", flush=True)
