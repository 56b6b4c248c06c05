"""An analysis's report: its figures, its tables, and one page that holds them all."""

import base64
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from stageboot.data.notes import counted, some
from stageboot.files import write_text
from stageboot.reporting.answers import fit_statistics
from stageboot.reporting.figures.settings import Figures
from stageboot.reporting.figures.sheets import analysis_sheets
from stageboot.reporting.figures.style import save_figures
from stageboot.reporting.findings import Findings
from stageboot.reporting.pages import render
from stageboot.reporting.tables import answer_tables, result_tables
from stageboot.reporting.tables.rendering import write_table
from stageboot.reporting.text import advice
from stageboot.reporting.text.methods_paragraph import methods_paragraph, model_call

ROWS_AT_A_GLANCE = 24

_LONGEST_FURTHER_TABLE = 60


def write_report(
    findings: Findings,
    folder: Path,
    title: str,
    figures: Figures,
    provenance: Mapping[str, str],
    settings: str,
) -> None:
    """Write figures/, tables/ and report.html in `folder`. `settings` is shown as it is."""
    images, sheets = [], analysis_sheets(findings, figures)
    save_figures({folder / "figures" / sheet.name: sheet.figure for sheet in sheets})
    for sheet in sheets:
        png = (folder / "figures" / f"{sheet.name}.png").read_bytes()
        images.append((sheet.caption, base64.b64encode(png).decode()))
    tables = _write_tables(findings, folder / "tables")
    leading, estimates = findings.leading(ROWS_AT_A_GLANCE), tables["estimates"]
    calibrated = findings.calibration
    methods, references = methods_paragraph(findings)
    page = render(
        "report.html",
        title=title,
        subtitle=subtitle(findings),
        quoted=advice.quoted_interval(findings),
        reason=advice.reason_for_quote(findings),
        level=result_tables.percent(findings.quote.level),
        tables=tables,
        statistics=fit_statistics(findings.estimate),
        model_tables={
            result_tables.in_words(k).capitalize(): x for k, x in findings.answers.tables.items()
        },
        leading=estimates[estimates["parameter"].isin(leading)]
        if len(leading) < len(estimates)
        else None,
        intervals=result_tables.intervals(findings, leading),
        interval_notes=findings.interval_notes,
        robust_notes=advice.robust_notes(findings),
        sources=advice.source_notes(findings),
        cautions=advice.cautions(findings),
        rules=_length_rules(findings),
        can_calibrate=findings.fit.model.can_simulate,
        quoted_calibration=result_tables.calibration(
            findings, calibrated if calibrated.empty else findings.quote.rows(calibrated)
        ),
        further=_further_tables(findings),
        images=images,
        sample=_sample(findings),
        notes=findings.notes,
        provenance=provenance,
        settings=settings,
        methods=methods,
        references=references,
    )
    write_text(folder / "report.html", page)


def subtitle(findings: Findings) -> str:
    fit = findings.fit
    size = f"{counted(len(fit.params), 'parameter')}, {counted(fit.n, 'observation')}"
    return f"{model_call(fit.model)}: {size}"


def _write_tables(findings: Findings, folder: Path) -> dict[str, pd.DataFrame]:
    """Write each table rounded as LaTeX and with every digit as CSV. Return the rounded ones."""
    inference, calibration = findings.inference, findings.calibration
    bootstraps = result_tables.bootstraps(findings)
    pairs = {
        "estimates": (result_tables.estimates(findings), findings.quote.rows(inference)),
        "std_errors": (
            result_tables.std_errors(findings),
            findings.errors.reset_index(allow_duplicates=True),
        ),
        "intervals": (result_tables.intervals(findings, list(findings.estimates.index)), inference),
        "bootstraps": (bootstraps, bootstraps),
        "tests": (result_tables.tests(findings), findings.tests),
        "checks": (result_tables.checks(findings), findings.checks),
        "calibration": (result_tables.calibration(findings, calibration), calibration),
    }
    answers = findings.answers
    if not answers.forecasts.empty:
        pairs["forecasts"] = answer_tables.forecasts(answers.forecasts), answers.forecasts
    if not answers.risk.empty:
        pairs["risk"] = answer_tables.risk(answers.risk), answers.risk
    pairs |= {name: (table, table) for name, table in answers.tables.items()}
    pairs = {name: pair for name, pair in pairs.items() if not pair[0].empty}
    for name, (rounded, exact) in pairs.items():
        write_table(rounded, folder / f"{name}.tex")
        write_table(exact, folder / f"{name}.csv")
    return {name: rounded for name, (rounded, _) in pairs.items()}


def _length_rules(findings: Findings) -> list[str]:
    """What the rules proposed, said once for bootstraps that agree."""
    by_proposal: dict[str, list[str]] = {}
    for name, boot in findings.bootstraps.items():
        if rules := boot.length_rules:
            proposal = ", ".join(f"{rule} gave {value:.3g}" for rule, value in rules.items())
            by_proposal.setdefault(proposal, []).append(name)
    return [f"Length rules for {some(names)}: {text}." for text, names in by_proposal.items()]


def _further_tables(findings: Findings) -> dict[str, pd.DataFrame]:
    return {
        result_tables.in_words(name).capitalize() + f" ({source})" * bool(source): table
        for (source, name), table in findings.further.items()
        if 0 < len(table) <= _LONGEST_FURTHER_TABLE
    }


def _sample(findings: Findings) -> str:
    data = pd.DataFrame(findings.fit.data)
    text = f"{counted(len(data), 'row')} of {some(list(data.columns), 12)}"
    if isinstance(data.index, pd.DatetimeIndex):
        text += f", from {data.index[0]:%Y-%m-%d} to {data.index[-1]:%Y-%m-%d}"
    return f"{text}."
