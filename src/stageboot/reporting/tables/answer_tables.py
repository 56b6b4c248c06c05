"""Forecasts, risk and comparisons as people read them."""

import pandas as pd

from stageboot.reporting.tables.rendering import fixed, number
from stageboot.reporting.tables.result_tables import in_words, p_text, percent


def forecasts(table: pd.DataFrame) -> pd.DataFrame:
    """The first row ahead and the last."""
    rows = table[table["horizon"].isin([1, table["horizon"].max()])]
    return pd.DataFrame({"quantity": rows["quantity"], "ahead": rows["horizon"], **_banded(rows)})


def risk(table: pd.DataFrame) -> pd.DataFrame:
    labels = {"loss": table["quantity"].map(in_words), "tail": table["tail"].map(percent)}
    return pd.DataFrame({**labels, "horizon": table["horizon"], **_banded(table)})


def models(table: pd.DataFrame) -> pd.DataFrame:
    names = {"loglik": "log-likelihood", "aic": "AIC", "bic": "BIC"}
    rounded = {label: [fixed(x, 2) for x in table[key]] for key, label in names.items()}
    return table[["model", "parameters", "n"]].assign(**rounded)


def pairs(table: pd.DataFrame) -> pd.DataFrame:
    columns = {name: [fixed(x, 2) for x in table[name]] for name in ("difference", "statistic")}
    columns["p-value"] = list(map(p_text, table["p_value"]))
    columns["robust p"] = list(map(p_text, table["robust_p_value"]))
    return table[["first", "second"]].assign(**columns)


def _banded(rows: pd.DataFrame) -> dict[str, list[str]]:
    found = {"estimate": list(map(number, rows["estimate"]))}
    if rows["lower"].notna().any():
        ends = zip(rows["lower"], rows["upper"], strict=True)
        label = f"{percent(rows['level'].iloc[0])} interval"
        found[label] = [f"[{number(lower)}, {number(upper)}]" for lower, upper in ends]
    return found
