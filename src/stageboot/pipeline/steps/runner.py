"""Run one step, in a process of its own or in one that `warm/` has forked for it.

The job's settings and files come as two lines of JSON on its command's standard input. So no text
of the user's is ever read by a shell, and a long list of shards meets no limit on arguments.
"""

import gc
import io
import json
import os
import resource
import sys
import time
import traceback
from collections.abc import Iterator, Sequence
from contextlib import (
    AbstractContextManager,
    contextmanager,
    nullcontext,
    redirect_stderr,
    redirect_stdout,
)
from importlib import import_module
from pathlib import Path
from typing import Any

from stageboot.errors import StagebootError
from stageboot.pipeline.steps.failures import EXPLAINED, leave_failure
from stageboot.pipeline.steps.job import Job
from stageboot.pipeline.store import receipts

THREAD_LIMITS = (
    "GOTO_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)


def run(
    step: str, job: Job[Any], log: Path, around: AbstractContextManager[None] | None = None
) -> str | None:
    """Call the step with its output going to `log`. Returns what went wrong, if anything."""
    began, printed, problem = time.monotonic(), io.StringIO(), None
    with redirect_stdout(printed), redirect_stderr(printed):
        try:
            module, function = step.split(":")
            with around or nullcontext():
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


@contextmanager
def _with_receipts(
    job: Job[Any], recipe: str, inputs: Sequence[Path], outputs: Sequence[Path]
) -> Iterator[None]:
    """Inputs are hashed first, so that an edit during the job leaves its outputs stale."""
    lineage = receipts.lineage_of(recipe, map(receipts.origin, inputs))
    read = receipts.hashes(inputs)
    yield
    undeclared = [path for path in job.written if path not in outputs]
    for output in outputs:
        receipts.write_receipt(output, recipe, lineage, read, undeclared)


def _peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def _paths(named: dict[str, Any]) -> dict[str, Any]:
    return {
        name: [Path(one) for one in value] if isinstance(value, list) else Path(value)
        for name, value in named.items()
    }


def _flat(named: dict[str, Any]) -> list[Path]:
    return [path for one in named.values() for path in (one if isinstance(one, list) else [one])]


def run_job(step: str, log: str, *lines: str) -> int:
    """The whole life of a job's process. Returns its exit status."""
    settings, call = map(json.loads, lines)
    os.environ.update(dict.fromkeys(THREAD_LIMITS, str(call["threads"])))
    os.environ["STAGEBOOT_PROCESSES"] = str(call["processes"])  # For saving figures.
    # Imports make many objects and no garbage, and are most of a short job.
    gc.set_threshold(200_000)
    files = _paths(call["input"]), _paths(call["output"])
    job = Job(settings, *files, call["wildcards"], call["context"])
    around = _with_receipts(job, call["recipe"], *map(_flat, files))
    if problem := run(step, job, Path(log), around):
        leave_failure(problem)
    return EXPLAINED if problem else 0
