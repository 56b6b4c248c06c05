"""The step that checks an analysis and reports it."""

import platform
import warnings
from dataclasses import replace
from importlib.metadata import version
from typing import Any, TypedDict

import pandas as pd
import yaml

from stageboot.errors import BootstrapWarning
from stageboot.files import write_text
from stageboot.inference.options import Sandwich
from stageboot.outputs.described import has_paths
from stageboot.pipeline.steps.job import Job
from stageboot.pipeline.store.loading import Results
from stageboot.pipeline.store.parquet import read_table
from stageboot.reporting import answers
from stageboot.reporting.answers import Answers
from stageboot.reporting.figures.settings import Figures
from stageboot.reporting.findings import Findings
from stageboot.reporting.report import ROWS_AT_A_GLANCE, write_report
from stageboot.reporting.text.summary import summarise
from stageboot.results.wrapper import inner

_LIBRARIES = ("numpy", "scipy", "numba", "pandas")


class Reporting(TypedDict):
    figures: dict[str, Any]
    bootstrap: str | None
    """The one that gives the bands."""


def report(job: Job[Reporting]) -> None:
    name, results = job.wildcards["analysis"], Results(job.output["page"].parent)
    figures = Figures(**job.settings["figures"])
    findings = _findings(results, job)
    findings = replace(findings, answers=_answers(findings, figures, job))
    job.write(job.output["checks"], findings.checks)
    settings = yaml.safe_dump(results.settings, allow_unicode=True, sort_keys=False)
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
        own_tests=results.tests[results.tests["bootstrap"].isna()].set_index("test"),
        notes=results.notes,
        fit_cautions=results.record("estimates")["warnings"],
        **optional,
    )


def _answers(findings: Findings, figures: Figures, job: Job[Reporting]) -> Answers:
    """It also stores the paths, and the bands of those that are drawn."""
    fit, level = findings.estimate, findings.quote.level
    boot = findings.bootstraps.get(job.settings["bootstrap"] or "")
    table = findings.fit.paths() if has_paths(fit) else pd.DataFrame()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BootstrapWarning)
        bands = answers.path_bands(fit, boot, answers.drawn_paths(fit, figures.series), level)
    said, stored = [str(one.message) for one in caught], {}
    for path in job.input.get("answers", []):
        rows, record = read_table(path)
        said += record.get("warnings", [])
        is_past = path.stem == "past_risk"
        stored[path.stem] = (
            rows.set_index(rows.columns[0]) if is_past else rows[rows["level"] == level]
        )
    job.write(job.output["paths"], table.reset_index())
    flat = [rows.rename_axis(columns=None).assign(path=name) for name, rows in bands.items()]
    pointwise = pd.concat(flat).assign(level=level) if flat else pd.DataFrame()
    job.write(job.output["bands"], pointwise.reset_index())
    has_copula = "quantile_dependence" in set(findings.checks["check"])
    return Answers(
        bands,
        quantile_dependence=findings.fit.quantile_dependence(level)
        if has_copula
        else pd.DataFrame(),
        correlations=answers.mean_correlations(answers.modelled_series(fit), table),
        tables=findings.fit.tables(),
        cautions=list(dict.fromkeys(said)),
        **stored,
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
