"""Which jobs are stale, judged by the receipts of their outputs and never by dates."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from stageboot.pipeline.store import receipts


@dataclass(frozen=True)
class Task:
    """A job as the config now asks for it."""

    recipe: str
    inputs: tuple[Path, ...]
    outputs: tuple[Path, ...]


def stale_tasks(tasks: Iterable[Task]) -> dict[Task, str]:
    """Why each stale task is so. Every task must come after those that make its inputs.

    A task with no outputs at all is not stale: deleted shards are made again only if needed.
    """
    lineages: dict[Path, str] = {}
    stale: dict[Task, str] = {}
    doubted: set[Path] = set()
    for task in tasks:
        origins = (lineages.get(path) or receipts.origin(path) for path in task.inputs)
        lineage = receipts.lineage_of(task.recipe, origins)
        lineages |= dict.fromkeys(task.outputs, lineage)
        after = [f"{path} is out of date" for path in task.inputs if path in doubted]
        if any(path.exists() for path in task.outputs):
            own = (_fault(task, path, lineage) for path in task.outputs)
            if why := next(filter(None, [*own, *after]), None):
                stale[task] = why
        if after or task in stale:
            doubted.update(task.outputs)
    return stale


def _fault(task: Task, output: Path, lineage: str) -> str | None:
    if not output.exists():
        return f"{output} is missing"
    if (receipt := receipts.receipt_of(output)) is None:
        return f"nothing records how {output} was made"
    if receipt.recipe != task.recipe:
        return f"{output} was made with other settings, data or code"
    if receipt.lineage != lineage or receipts.replaced_inputs(output, receipt, task.inputs):
        return f"{output} was made from other inputs"
    for file in receipts.altered(output, receipt):
        return f"{file} was changed or deleted after it was made"
    return None
