"""The step that checks an analysis and reports it."""

import platform
from importlib.metadata import version
from typing import Any, TypedDict

import pandas as pd
import yaml

from stageboot.files import write_text
from stageboot.inference.options import Sandwich
from stageboot.pipeline.steps.job import Job
from stageboot.pipeline.store.loading import Results
from stageboot.pipeline.store.parquet import read_table
from stageboot.reporting.figures.settings import Figures
from stageboot.reporting.findings import Findings
from stageboot.reporting.report import ROWS_AT_A_GLANCE, write_report
from stageboot.reporting.text.summary import summarise
from stageboot.results.wrapper import inner

_LIBRARIES = ("numpy", "scipy", "numba", "pandas")


class Reporting(TypedDict):
    figures: dict[str, Any]


def report(job: Job[Reporting]) -> None:
    name, results = job.wildcards["analysis"], Results(job.output["page"].parent)
    findings = _findings(results, job)
    job.write(job.output["checks"], findings.checks)
    settings = yaml.safe_dump(results.settings, allow_unicode=True, sort_keys=False)
    figures = Figures(**job.settings["figures"])
    write_report(findings, results.folder, name, figures, _provenance(results), settings)
    write_text(job.output["summary"], f"{summarise(findings, name, ROWS_AT_A_GLANCE)}\n")


def _findings(results: Results, job: Job[Reporting]) -> Findings:
    # Only the job's inputs count: the folder may hold tables that the config no longer asks for.
    optional: dict[str, Any] = {
        name: read_table(path)[0]
        for name in ("sensitivity", "calibration")
        for path in job.input.get(name, [])
    }
    further: dict[tuple[str, str], pd.DataFrame] = {}
    for path in results.record("inference")["tables"]:
        source, _, name = path.removeprefix("bootstraps/").rpartition("/")
        further[source, name] = results.table(path)
    return Findings(
        results.fit,
        results.inference,
        {name: inner(boot) for name, boot in results.bootstraps.items()},
        Sandwich(**results.settings["sandwich"]),
        results.settings["functions"],
        checks=results.fit.checks(),
        further=further,
        notes=results.notes,
        fit_cautions=results.record("estimates")["warnings"],
        **optional,
    )


def _provenance(results: Results) -> dict[str, str]:
    made = results.record("inference")
    libraries = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    seeds = [f"{boot.seed} for {name}" for name, boot in results.bootstraps.items()]
    return {
        "Software": f"stageboot {made['package_version']}, file format {made['format_version']}",
        "Python": f"{platform.python_version()}, with {libraries}",
        "System": f"{platform.system()} on {platform.machine()}",
        "Hash of the input": results.record("data")["input_hash"],
        "Seeds": ", ".join(seeds) or "none needed",
    }
