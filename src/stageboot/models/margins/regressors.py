"""Columns that explain a margin's mean or variance, and are not modelled themselves."""

from collections.abc import Mapping, Sequence

import numpy as np

from stageboot.arrays import Floats
from stageboot.models.margins.spec import column_and_lag


def regressor_rows(terms: Sequence[str], columns: Mapping[str, Floats], n: int) -> Floats:
    """The terms' values (k, n) in the last n rows."""
    parts = ((columns[name], lag) for name, lag in map(column_and_lag, terms))
    return np.array([x[len(x) - n - lag : len(x) - lag] for x, lag in parts]).reshape(-1, n)


def padded_rows(terms: Sequence[str], columns: Mapping[str, Floats], n: int) -> Floats:
    """The same if n may exceed the rows at hand, before which a column stands at its mean."""
    used = {name: columns[name] for name, _ in map(column_and_lag, terms)}
    longer = {name: np.append(np.full(n + 1, x.mean()), x) for name, x in used.items()}
    return regressor_rows(terms, longer, n)


def future_rows(
    terms: Sequence[str], columns: Mapping[str, Floats], horizon: int, *, persist: bool
) -> Floats:
    """(k, horizon) after the sample, where a column keeps its last value or else its mean."""
    if not terms:
        return np.empty((0, horizon))
    used = {name: columns[name] for name, _ in map(column_and_lag, terms)}
    longer = {
        name: np.append(x[-1], np.full(horizon, x[-1] if persist else x.mean()))
        for name, x in used.items()
    }
    return regressor_rows(terms, longer, horizon)
