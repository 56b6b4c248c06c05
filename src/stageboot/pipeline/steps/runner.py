"""Run one step: `python -m stageboot.pipeline.steps.runner MODULE:FUNCTION LOG`.

Standard input holds two lines of JSON, the job's settings and its files. So no text of the user's
is ever read by a shell, and a long list of shards meets no limit on arguments.
"""

import gc
import hashlib
import io
import json
import os
import resource
import shutil
import sys
import time
import traceback
from contextlib import redirect_stderr, redirect_stdout, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from stageboot.errors import StagebootError
from stageboot.pipeline.steps.job import Job

# Failed jobs leave their message here, for the main process to print last, and once.
FAILURES = Path(".snakemake", "stageboot-failures")

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)


def run(step: str, job: Job[Any], log: Path) -> str | None:
    """Call the step with its output going to `log`. Returns what went wrong, if anything."""
    began, printed, problem = time.monotonic(), io.StringIO(), None
    with redirect_stdout(printed), redirect_stderr(printed):
        try:
            module, function = step.split(":")
            getattr(import_module(f"stageboot.pipeline.steps.{module}"), function)(job)
        except (StagebootError, OSError) as error:
            problem = str(error)
        except MemoryError:
            problem = f"{step} ran out of memory. Give it more, or lower shard_size."
        except Exception as error:
            traceback.print_exc()
            problem = f"unexpected {type(error).__name__}: {error}. The traceback is in {log}."
    if problem:
        names = [job.wildcards[key] for key in ("analysis", "study") if key in job.wildcards]
        problem = ": ".join([*names, problem])
        print(problem, file=printed)
    wall, cpu = time.monotonic() - began, time.process_time()
    print(f"{step}: {wall:.2f} s, {cpu:.2f} s of CPU, {_peak_megabytes():.0f} MB", file=printed)
    try:
        log.write_text(printed.getvalue(), encoding="utf-8")
    except OSError:
        sys.stderr.write(printed.getvalue())
    return problem


def forget_failures() -> None:
    shutil.rmtree(FAILURES, ignore_errors=True)


def print_failures() -> None:
    for file in sorted(FAILURES.glob("*")):
        print(f"\nError: {file.read_text(encoding='utf-8')}\n", file=sys.stderr)


def _leave_failure(problem: str) -> None:
    file = FAILURES / hashlib.sha256(problem.encode()).hexdigest()[:16]
    try:
        FAILURES.mkdir(parents=True, exist_ok=True)
        file.write_text(problem, encoding="utf-8")
    except OSError:
        print(problem, file=sys.stderr)
        with suppress(OSError):
            file.unlink()


def _peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def _paths(named: dict[str, Any]) -> dict[str, Any]:
    return {
        name: [Path(one) for one in value] if isinstance(value, list) else Path(value)
        for name, value in named.items()
    }


def main() -> int:
    settings, call = map(json.loads, sys.stdin)
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, str(call["threads"])))
    # Imports make many objects and no garbage, and are most of a short job.
    gc.set_threshold(200_000)
    files = _paths(call["input"]), _paths(call["output"])
    job = Job(settings, *files, call["wildcards"], call["context"])
    if problem := run(sys.argv[1], job, Path(sys.argv[2])):
        _leave_failure(problem)
    gc.freeze()
    return 1 if problem else 0


if __name__ == "__main__":
    sys.exit(main())
