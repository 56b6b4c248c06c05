"""Make Snakemake rerun our jobs by their receipts, in place of its dates and `.snakemake/`.

Snakemake has no public way to be told that a job is stale, or that it is not. All our use of its
internals is in this file, but for its logging, which is in `terminal.py`.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError
from snakemake.jobs import Reason

from stageboot.pipeline.plan.staleness import Task, stale_tasks
from stageboot.pipeline.plan.terminal import quieten
from stageboot.pipeline.warm.service import Server


class _Verdict(Reason):
    """A job runs if it is stale, is forced, lacks a needed output, or follows one that runs."""

    def __init__(self, why: str | None) -> None:
        super().__init__()
        self.why = why

    def clear(self) -> None:
        super().clear()
        self.why = None

    @property
    def updated_input(self) -> set[str]:
        return set()

    def is_provenance_triggered(self) -> bool:
        return False

    def get_names(self) -> Iterator[str]:
        yield from ["out of date"] if self.why else super().get_names()

    def __bool__(self) -> bool:
        causes = self.why, self.forced, self.missing_output, self.updated_input_run
        return not self.finished and any(causes)

    def __str__(self) -> str:
        return self.why or super().__str__()


def supervise(workflow: Any) -> None:
    """Judge every rule whose params come from `step`, in any module of this workflow."""
    if hasattr(workflow, "stageboot_supervises") or not workflow.is_main_process:
        return
    workflow.stageboot_supervises = True
    build_dag, create_report = workflow._build_dag, workflow.create_report
    reporting = False

    def judged_dag() -> None:
        dag, update_needrun = workflow.dag, workflow.dag.update_needrun

        async def judged_update(*values: Any, **named: Any) -> None:
            tasks = _tasks(dag)
            stale = stale_tasks(tasks.values())
            if reporting and stale:
                why = next(iter(stale.values()))
                raise WorkflowError(f"The results are out of date: {why}. Run the workflow first.")
            for job, task in tasks.items():
                if not dag.finished(job):
                    dag._reason[job] = _Verdict(stale.get(task))
            await update_needrun(*values, **named)

        dag.update_needrun = judged_update
        build_dag()

    def current_report(*values: Any, **named: Any) -> Any:
        nonlocal reporting
        reporting = True
        return create_report(*values, **named)

    workflow._build_dag, workflow.create_report = judged_dag, current_report


def early_server(workflow: Any) -> Server | None:
    """Start a server, in case this is a local run. Snakemake says so only after it has read us."""
    is_ours = workflow.is_main_process and workflow.modifier.is_main_snakefile()
    return Server() if is_ours and not workflow.output_settings.dryrun else None


def attend_local_runs(workflow: Any, server: Server | None, models: Sequence[str]) -> None:
    """Quieten and serve a run on this machine. `models` are the modules of the config's models."""
    if server is None:
        return
    execute = workflow.execute

    def attended(executor_plugin: Any, *values: Any, **named: Any) -> Any:
        kind = executor_plugin.common_settings
        if not kind.local_exec or kind.dryrun_exec or kind.touch_exec:
            server.stop()
            return execute(executor_plugin, *values, **named)
        quieten(workflow)
        with server.serving(models, int(workflow.resource_settings.cores or 1)):
            return execute(executor_plugin, *values, **named)

    workflow.execute = attended


def current_outputs(workflow: Any) -> set[Path]:
    """Of the files that this run was asked for or needed, those that are now up to date."""
    tasks = _tasks(workflow.dag).values()
    stale = stale_tasks(tasks)
    return {path for task in tasks if task not in stale for path in task.outputs if path.exists()}


def offer_default_target(workflow: Any, before: str | None) -> None:
    """As a module, be the default target only if the user's workflow has no rule of its own.

    `before` is the default target as it stood before our rules were read.
    """
    if workflow.modifier.is_main_snakefile():
        return
    ours, workflow.default_target = workflow.default_target, before
    prepare_dag = workflow._prepare_dag

    def with_target(*values: Any, **named: Any) -> None:
        workflow.default_target = workflow.default_target or ours
        prepare_dag(*values, **named)

    workflow._prepare_dag = with_target


def _tasks(dag: Any) -> dict[Any, Task]:
    jobs = (job for level in dag.toposorted() for job in level)
    ours = {"step", "settings", "recipe", "call"}
    return {job: _task(job) for job in jobs if ours <= set(job.rule.params.keys())}


def _task(job: Any) -> Task:
    inputs, outputs = (tuple(Path(str(file)) for file in one) for one in (job.input, job.output))
    return Task(job.params.recipe, inputs, outputs)
