"""The short account of an analysis that a terminal prints and a notebook shows."""

import html
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from stageboot.reporting.answers import about_pairs, fit_statistics
from stageboot.reporting.findings import Findings
from stageboot.reporting.tables import answer_tables, result_tables
from stageboot.reporting.tables.rendering import as_html, as_latex, as_text
from stageboot.reporting.text import advice
from stageboot.reporting.text.methods_paragraph import bootstrap_phrase, model_call

_LINE = 96


@dataclass(frozen=True, repr=False, eq=False)
class Summary:
    """Print it, or leave it as the last line of a notebook's cell."""

    _title: str
    _tables: Sequence[pd.DataFrame]
    _notes: Sequence[str]
    _cautions: Sequence[str]

    def __repr__(self) -> str:
        notes = [_wrapped(note, "") for note in self._notes]
        cautions = [_wrapped(text, "Warning: ") for text in self._cautions]
        tables = [as_text(table) for table in self._tables]
        parts = [_wrapped(self._title, ""), *tables, "\n".join(notes), "\n".join(cautions)]
        return "\n\n".join(filter(None, parts))

    def _repr_html_(self) -> str:
        notes = "<br>".join(map(html.escape, self._notes))
        cautions = (f"<p><b>Warning:</b> {html.escape(text)}</p>" for text in self._cautions)
        parts = [f"<p><b>{html.escape(self._title)}</b></p>", *map(as_html, self._tables)]
        # These classes stop a notebook from reading text between dollar signs as mathematics.
        body = "\n".join([*parts, f"<p>{notes}</p>", *cautions])
        return f'<div class="tex2jax_ignore mathjax_ignore">\n{body}\n</div>'

    def to_latex(self) -> str:
        """The tables, each a `tabular` for the booktabs package."""
        return "\n".join(map(as_latex, self._tables))


def summarise(findings: Findings, name: str = "", most: int | None = None) -> Summary:
    """Estimates, every source's standard errors, the quoted interval, tests and warnings."""
    fit = findings.fit
    table = result_tables.estimates(findings, list(findings.errors))
    notes = [fit_statistics(findings.estimate), f"Interval: {advice.quoted_interval(findings)}."]
    notes += [f"{source}: {text}." for source, text in advice.source_notes(findings).items()]
    notes += [f"{key}: {bootstrap_phrase(boot)}." for key, boot in findings.bootstraps.items()]
    notes += advice.robust_notes(findings)
    if not findings.answers.forecasts.empty:
        notes.append("The forecasts are in the report, and in tables/forecasts.csv beside it.")
    if most is None and (pairs := about_pairs(findings.estimate, table["parameter"])).any():
        notes.insert(0, f"{pairs.sum():,} rows for pairs of series are left out: see conf_int().")
        table = table[~pairs]
    if most is not None and len(table) > most:
        shown = findings.leading(most)
        notes.insert(0, f"{len(table) - len(shown):,} more rows are in the report.")
        table = table[table["parameter"].isin(shown)]
    tables = [table] if findings.tests.empty else [table, result_tables.tests(findings)]
    tables += [] if findings.answers.risk.empty else [answer_tables.risk(findings.answers.risk)]
    title = f"{name}: " * bool(name) + f"{model_call(fit.model)} on {fit.n:,} observations"
    return Summary(title, tables, notes, advice.cautions(findings))


def _wrapped(text: str, label: str) -> str:
    printable = re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)
    return textwrap.fill(label + printable, _LINE, subsequent_indent="  ", break_on_hyphens=False)
