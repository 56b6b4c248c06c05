"""What every rule is made of: its call into the package, its resources and its shards."""

import json
import math
import sys
from collections.abc import Callable, Mapping
from functools import cache
from itertools import pairwise
from typing import Any

from stageboot.pipeline.store.parquet import as_json
from stageboot.pipeline.store.receipts import recipe_of
from stageboot.sources import source_digest

ByWildcards = Callable[[Any], Any]

# The shell command of every rule. -P keeps the user's files from shadowing a module.
RUN_STEP = (
    r"printf '%s\n' {params.settings:q} {params.call:q}"
    " | {params.python:q} -P -m stageboot.pipeline.warm.client {params.step} {log:q}"
)

# The ways from an estimate or a draw to intervals. No estimate or draw depends on them.
INTERVALS = (
    *("stageboot.results", "stageboot.outputs", "stageboot.pipeline.steps.rehearsal"),
    *("stageboot.models.margins.portfolio", "stageboot.models.dependence.joint"),
)

_START_UP_MEGABYTES = 600
_START_UP_MINUTES = 10  # Enough to compile every kernel on a slow node.
_TIME_MARGIN = 4
_EARLY_SHARDS = 20
_MOST_DRAWING_CORES = 4

_digest = cache(source_digest)


def step(
    name: str,
    settings: ByWildcards = lambda wildcards: {},
    *,
    uses: ByWildcards = lambda wildcards: (),
    intervals: bool = True,
    context: ByWildcards = lambda wildcards: {},
    forks: bool = False,
) -> dict[str, Any]:
    """The `params` of a rule that calls `name`, a MODULE:FUNCTION of this package, with a Job.

    The job reruns when its `settings` change, or the source of MODULE, of the modules that it
    `uses` by name, or of anything that these import. Without `intervals`, the code that forms
    them does not count. The rule must name each of its inputs and outputs. A step that
    `forks` spends the rule's threads on processes, so that its arithmetic is that of one thread.
    """
    module = f"stageboot.pipeline.steps.{name.split(':')[0]}"
    skip = () if intervals else INTERVALS

    def text(wildcards: Any) -> str:
        return as_json(settings(wildcards))

    def code(wildcards: Any) -> str:
        return _digest((module, *uses(wildcards)), skip)

    def recipe(wildcards: Any) -> str:
        return recipe_of(name, text(wildcards), code(wildcards), dict(wildcards.items()))

    # Snakemake does not track a function that takes `input`, which suits these two.
    def call(wildcards: Any, input: Any, output: Any, threads: int) -> str:
        files = {"input": dict(input.items()), "output": dict(output.items())}
        rest = {"wildcards": dict(wildcards.items()), "context": context(wildcards)}
        cores = {"threads": 1 if forks else threads, "processes": threads if forks else 1}
        return json.dumps({**files, **rest, **cores, "recipe": recipe(wildcards)})

    def python(wildcards: Any, input: Any) -> str:
        return sys.executable

    return {
        "step": name,
        "settings": text,
        "recipe": recipe,
        "call": call,
        "python": python,
    }


def needs(cost: Callable[[Any], tuple[float, float]]) -> Mapping[str, Any]:
    """The `resources` of a rule, from a job's expected megabytes and seconds after start-up.

    Both double with each retry.
    """

    def mem_mb(wildcards: Any, attempt: int) -> int:
        return math.ceil(_START_UP_MEGABYTES + cost(wildcards)[0]) * 2 ** (attempt - 1)

    def runtime(wildcards: Any, attempt: int) -> int:
        minutes = _START_UP_MINUTES + _TIME_MARGIN * cost(wildcards)[1] / 60
        return math.ceil(minutes) * 2 ** (attempt - 1)

    return {"mem_mb": mem_mb, "runtime": runtime}


def drawing_cores(workflow: Any, reports: int) -> int:
    """A report's share of this machine. On a cluster, a wider job would only queue for longer."""
    if not (workflow.is_main_process and workflow.local_exec):
        return 1
    return max(1, min(_MOST_DRAWING_CORES, int(workflow.resource_settings.cores or 1) // reports))


def shard_ranges(count: int, size: int, growth: int = 1) -> list[tuple[int, int]]:
    """The start and stop of each shard. A larger count changes only the last of them.

    After the first few, which keep a laptop's cores evenly busy, shards are `growth` times as
    long, so that a long run spends little on starting jobs.
    """
    early = min(_EARLY_SHARDS * size, count)
    starts = [*range(0, early, size), *range(early, count, growth * size)]
    return list(pairwise([*starts, count]))


def shard_files(folder: str, count: int, size: int, growth: int = 1) -> list[str]:
    ranges = shard_ranges(count, size, growth)
    return [f"{folder}/{start}-{stop}.parquet" for start, stop in ranges]
