"""The tables of an analysis as people read them: cells are text, rounded to suit their errors."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from stageboot.inference.intervals.from_draws import ROBUST
from stageboot.lazy import special
from stageboot.reporting.findings import Findings
from stageboot.reporting.tables.rendering import MISSING, fixed, number
from stageboot.resampling.schemes import SCHEMES

_NO_INTERVAL = {
    "on_bound": "on a bound",
    "not_identified": "not identified",
    "empty": "empty",
    "failed": "not found",
}
_SCHEME_KEYS = {scheme: key for key, scheme in SCHEMES.items()}
_CHECKS = {
    "residuals": "autocorrelation of residuals",
    "squares": "autocorrelation of squares",
    "uniformity": "uniformity of transforms",
    "quantile_dependence": "quantile dependence",
    "constant_dependence": "constant dependence",
}


def percent(share: float) -> str:
    return MISSING if math.isnan(share) else f"{100 * share:.4g}%"


def in_words(key: str) -> str:
    return key.replace("_", " ")


def p_text(p_value: float) -> str:
    return "<0.0001" if p_value < 1e-4 else fixed(p_value, 4)


def decimals(findings: Findings) -> dict[str, int]:
    """Places that give each standard error two digits or more; the same for all, if they can."""
    scales = findings.errors.where(findings.errors > 0).min(axis=1).dropna()
    needed = {name: 1 - math.floor(math.log10(scale)) for name, scale in scales.items()}
    most = max(needed.values(), default=4)
    shared = min(most + (most < 4), 5)
    places = {}
    for name, estimate in findings.estimates.items():
        sized = math.isfinite(estimate) and estimate != 0
        own = needed.get(name, 1 - math.floor(math.log10(abs(estimate))) if sized else shared)
        places[name] = shared if shared - 4 <= own <= shared else own + 1
    return places


def interval_text(rows: pd.DataFrame, places: dict[str, int]) -> dict[str, str]:
    """Each parameter's interval, from the rows of one source, kind and level."""
    pieces: dict[str, list[str]] = {}
    for row in rows.itertuples():
        if math.isnan(row.lower) or math.isnan(row.upper):
            text = _NO_INTERVAL.get(row.status, "undefined")
        else:
            lower, upper = (fixed(end, places[row.parameter]) for end in (row.lower, row.upper))
            opens, closes = "[("[math.isinf(row.lower)], "])"[math.isinf(row.upper)]
            text = f"{opens}{lower}, {upper}{closes}"
        pieces.setdefault(row.parameter, []).append(text)
    return {name: " or ".join(texts) for name, texts in pieces.items()}


def estimates(findings: Findings, sources: Sequence[str] | None = None) -> pd.DataFrame:
    """Estimates, the quoted interval, and the standard errors of `sources` or else its own."""
    places, quote, errors = decimals(findings), findings.quote, findings.errors
    columns = {"estimate": _rounded(findings.estimates, places)}
    if sources is not None:
        columns |= {f"se {source}": _rounded(errors[source], places) for source in sources}
    quoted = quote.rows(findings.inference)
    if quote.kind == ROBUST:
        own = quoted.set_index("parameter")
        columns["std. error" if sources is None else "se robust"] = _rounded(
            own["std_error"], places
        )
        columns["df"] = {name: fixed(df, 0) for name, df in own["df"].items()}
    elif sources is None and quote.source in errors:
        columns["std. error"] = _rounded(errors[quote.source], places)
    columns["p-value"] = _p_values(findings, quoted)
    intervals = interval_text(quoted, places)
    if not columns["p-value"]:
        del columns["p-value"]
    return _by_parameter(findings, columns | {f"{percent(quote.level)} interval": intervals})


def _p_values(findings: Findings, quoted: pd.DataFrame) -> dict[str, str]:
    """Of the hypothesis that a quantity is zero, by the standard error beside it."""
    fit = findings.estimate
    # A bound such as omega's only stands in for zero, whereas nu's rules it out.
    never_zero = np.array(fit.names)[fit.bounds[0] > 1e-3 * np.abs(fit.estimates)]
    rows = quoted[(quoted["std_error"] > 0) & ~quoted["parameter"].isin(never_zero)]
    sizes = -(rows["estimate"] / rows["std_error"]).abs()
    df = rows.reindex(columns=["df"])["df"].fillna(np.inf)
    return dict(zip(rows["parameter"], map(p_text, 2 * special.stdtr(df, sizes)), strict=True))


def std_errors(findings: Findings) -> pd.DataFrame:
    """Every source's standard errors, with the Monte Carlo errors of a bootstrap's."""
    places, columns = decimals(findings), {}
    rows = findings.inference.dropna(subset="std_error")
    drawn = (rows["interval"] == ROBUST) & rows["source"].isin(list(findings.bootstraps))
    rows = rows.assign(source=rows["source"].mask(drawn, "robust " + rows["source"]))
    rows = rows.drop_duplicates(["parameter", "source"])
    for source, own in rows.groupby("source", sort=False):
        noise = own.get("std_error_mc_error", np.full(len(own), np.nan))
        columns[source] = {
            name: _with_error(value, error, places[name])
            for name, value, error in zip(own["parameter"], own["std_error"], noise, strict=True)
        }
    return _by_parameter(findings, columns)


def intervals(findings: Findings, names: Sequence[str]) -> pd.DataFrame:
    """Every interval of `names` at the quoted level, with the Monte Carlo error of each end."""
    places, table = decimals(findings), findings.inference
    table = table[table["parameter"].isin(names) & (table["level"] == findings.quote.level)]
    order = {name: place for place, name in enumerate(names)}
    table = table.sort_values("parameter", key=lambda names: names.map(order), kind="stable")
    rows = [
        {"parameter": row["parameter"], "source": row["source"], "kind": in_words(row["interval"])}
        | {
            end: _with_error(row[end], row.get(f"{end}_mc_error", np.nan), places[row["parameter"]])
            for end in ("lower", "upper")
        }
        for row in table.to_dict("records")
    ]
    return pd.DataFrame(rows)


def bootstraps(findings: Findings) -> pd.DataFrame:
    rows = [
        {
            "bootstrap": name,
            "method": in_words(boot.options.method),
            "scheme": in_words(_SCHEME_KEYS[type(boot.scheme)]),
            "length": boot.length,
            "replications": boot.replications,
            "redraws": boot.redraws,
            "failed": boot.failures,
            "seed": boot.seed,
        }
        for name, boot in findings.bootstraps.items()
    ]
    return pd.DataFrame(rows)


def tests(findings: Findings) -> pd.DataFrame:
    rows = [
        {
            "test": row.test,
            "statistic": number(row.statistic),
            "df": row.df,
            "asymptotic p": p_text(row.asymptotic_p_value),
            "bootstrap": row.bootstrap,
            "bootstrap p": _with_error(row.p_value, row.p_value_mc_error, 4),
            "robust p": p_text(row.robust_p_value),
        }
        for row in findings.tests.itertuples()
    ]
    unused = ["bootstrap", "bootstrap p"] if findings.tests["bootstrap"].isna().all() else []
    unused += ["robust p"] if findings.tests["robust_p_value"].isna().all() else []
    return pd.DataFrame(rows).drop(columns=unused, errors="ignore")


def checks(findings: Findings) -> pd.DataFrame:
    rows = [
        {
            "series": row.series,
            "check": _CHECKS[row.check],
            "statistic": number(row.statistic),
            "p-value": p_text(row.p_value),
            "verdict": "rejected" if row.rejected else "not rejected",
        }
        for row in findings.checks.itertuples()
    ]
    return pd.DataFrame(rows)


def calibration(findings: Findings, rows: pd.DataFrame) -> pd.DataFrame:
    """Some `rows` of the calibration."""
    places = decimals(findings)
    shown = [
        {
            "parameter": row.parameter,
            "source": row.source,
            "kind": in_words(row.interval),
            "level": percent(row.level),
            "coverage, %": _with_error(100 * row.coverage, 100 * row.mc_std_error, 1),
            "length": fixed(row.length, places.get(row.parameter, 4)),
            "level that covers": percent(round(row.calibrated_level, 3)),
        }
        for row in rows.itertuples()
    ]
    return pd.DataFrame(shown)


def _rounded(values: pd.Series, places: dict[str, int]) -> dict[str, str]:
    return {name: fixed(value, places[name]) for name, value in values.items()}


def _with_error(value: float, error: float, places: int) -> str:
    """An error too small to show is rounded up, so that it does not pass for none."""
    if not (math.isfinite(value) and math.isfinite(error)):
        return fixed(value, places)
    return f"{fixed(value, places)} ± {fixed(max(error, 10.0**-places), places)}"


def _by_parameter(findings: Findings, columns: dict[str, dict[str, str]]) -> pd.DataFrame:
    table = pd.DataFrame(columns, index=findings.estimates.index).fillna(MISSING)
    return table.rename_axis("parameter").reset_index(allow_duplicates=True)
