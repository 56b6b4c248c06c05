"""Our cells beside the published ones. No other module reads a published number.

A cell agrees when the difference is within 3 of its standard errors, or within a floor if that is
wider, plus an allowance for the paper's rounding.

- A rate in percent has a floor of 2 points, and half a point is allowed where the paper prints
  whole points. Each side's error is binomial.
- Any other number has a floor of 5% of the published value, and half of the last printed digit is
  allowed. The paper's error is ours, rescaled to its number of trials.

The strict rule has no floor: it allows 3 standard errors and half of the last printed digit. Its
share counts only distinct cells, and none that an identity makes a copy of another.
"""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from stageboot.studies.base import Study
from stageboot.studies.cells import Cell

KEYS = ["table", "design", "method", "metric"]
COLUMNS = [
    *(*KEYS, "published", "value", "mc_std_error", "trials", "agrees", "tolerance"),
    *("agrees_strictly", "strict_tolerance", "repeats"),
]

STANDARD_ERRORS = 3
FLOOR_POINTS = 2.0
FLOOR_SHARE = 0.05
TRIALS_IF_UNSTATED = 1000

_COVERAGE_OR_REJECTION = "coverage|rejection"
_IN_PERCENT = f"{_COVERAGE_OR_REJECTION}|_percent$"


def read_published(file: Path) -> pd.DataFrame:
    """The cells, with the paper's trials and the most decimals that it prints in each column."""
    cells = pd.read_csv(file, dtype={"value": str})
    decimals = cells["value"].str.partition(".")[2].str.len()
    return cells[KEYS].assign(
        published=cells["value"].astype(float),
        published_trials=cells["trials"].fillna(TRIALS_IF_UNSTATED),
        decimals=decimals.groupby([cells["table"], cells["metric"]]).transform("max"),
    )


def compare(cells: Iterable[Cell], published: pd.DataFrame | None) -> pd.DataFrame:
    """A row for each cell of either side, in the paper's order. `agrees` is null without both."""
    rows = [(*cell[: len(KEYS)], *cell.measured, cell.repeats) for cell in cells]
    numbers = {"value": float, "mc_std_error": float, "trials": int}
    both = pd.DataFrame(rows, columns=[*KEYS, *numbers, "repeats"])
    both = both.astype({"table": int, **numbers})
    if published is None:
        both = both.assign(published=np.nan, tolerance=np.nan, strict_tolerance=np.nan)
    else:
        order = pd.concat([published[KEYS], both[KEYS]]).drop_duplicates()
        both = order.merge(published, how="left").merge(both, how="left", validate="one_to_one")
        both = both.join(_tolerances(both)[both["value"].notna()])
    gap = (both["value"] - both["published"]).abs()
    for verdict, limit in (("agrees", "tolerance"), ("agrees_strictly", "strict_tolerance")):
        both[verdict] = (gap <= both[limit] + 1e-9).astype("boolean").mask(gap.isna())
    both = both.assign(
        trials=both["trials"].fillna(0).astype(int), repeats=both["repeats"].eq(True)
    )
    return both.sort_values("table", kind="stable", ignore_index=True)[COLUMNS]


def _tolerances(both: pd.DataFrame) -> pd.DataFrame:
    is_rate = both["metric"].str.contains(_IN_PERCENT)
    published, ours = both["published"], both["mc_std_error"].fillna(0.0) ** 2
    spread = (published * (100 - published)).where(is_rate, ours * both["trials"])
    noise = STANDARD_ERRORS * np.sqrt(ours + spread / both["published_trials"])
    floor = (FLOOR_SHARE * published.abs()).mask(is_rate, FLOOR_POINTS)
    rounding = 0.5 * 10.0 ** -both["decimals"]
    usual = np.maximum(noise, floor) + rounding.mask(is_rate & (both["decimals"] > 0), 0.0)
    return pd.DataFrame({"tolerance": usual, "strict_tolerance": noise + rounding})


def shares_that_agree(comparison: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Published cells by group: how many there are, were computed, and agree under each rule."""
    cells = comparison[comparison["published"].notna()]
    rates = cells["metric"].str.contains(_COVERAGE_OR_REJECTION)
    groups = {"Coverage and rejection rates": rates}
    if study.judged_methods:
        judged = rates & cells["method"].isin(study.judged_methods)
        groups = {f"Rates of {', '.join(study.judged_methods)}": judged, **groups}
    groups["Other cells"] = ~rates
    groups |= {f"Table {table}": cells["table"] == table for table in cells["table"].unique()}
    distinct = cells["agrees_strictly"].mask(cells["repeats"])
    rows = [
        (name, int(chosen.sum()), *_tally(cells["agrees"][chosen]), *_tally(distinct[chosen]))
        for name, chosen in groups.items()
        if chosen.any()
    ]
    strict = ["distinct", "agree_strictly", "strict_percent"]
    return pd.DataFrame(
        rows, columns=["cells", "published", "compared", "agree", "percent", *strict]
    )


def _tally(verdicts: pd.Series) -> tuple[int, int, float]:
    judged, agree = int(verdicts.count()), int(verdicts.sum())
    return judged, agree, 100 * agree / judged if judged else np.nan
