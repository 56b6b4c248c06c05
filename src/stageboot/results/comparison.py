"""Several fits to the same data, side by side."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from stageboot.errors import InputError
from stageboot.outputs import comparison
from stageboot.results.fit import Fit
from stageboot.results.wrapper import inner


class Comparison(pd.DataFrame):
    """A row for each model: its parameters, n, loglik, aic and bic."""

    _metadata = ["_fits"]  # noqa: RUF012
    _fits: Mapping[str, Fit[Any]]

    def tests(self) -> pd.DataFrame:
        """For each pair, the Rivers-Vuong test that they fit equally well, under HAC.

        A positive `statistic` favours the `first`. `robust_p_value` allows for dependence of any
        length. If one model is a special case of the other, test that restriction instead.
        """
        return comparison.pairwise_tests({name: inner(fit) for name, fit in self._fits.items()})


def compare(fits: Mapping[str, Fit[Any]]) -> Comparison:
    """Log-likelihoods and information criteria of fits to the same rows of the same series.

    Parameters
    ----------
    fits : dict
        Two or more fits by name.
    """
    if not (isinstance(fits, Mapping) and len(fits) > 1):
        raise InputError("compare takes two or more fits by name: {'clayton': fit, 't': other}.")
    for name, fit in fits.items():
        if not isinstance(fit, Fit):
            raise InputError(f"{name!r} must be a fit, but is a {type(fit).__name__}.")
    table = Comparison(comparison.criteria({name: inner(fit) for name, fit in fits.items()}))
    (first, one), *others = fits.items()
    for name, other in others:
        if difference := _difference(one, other):
            raise InputError(
                f"{first!r} and {name!r} cannot be compared, as they were fitted to different "
                f"{difference}"
            )
    table._fits = dict(fits)
    return table


def _difference(one: Fit[Any], other: Fit[Any]) -> str | None:
    if one.n != other.n:
        return (
            f"rows: {one.n:,} and {other.n:,}. Lags cost rows, so give the model with fewer lags a "
            "later start."
        )
    if not np.array_equal(vars(inner(one))["weights"], vars(inner(other))["weights"]):
        return "weights."
    first, second = _explained(one), _explained(other)
    if first is None or second is None:  # Only the user knows which columns are explained.
        tables = [pd.DataFrame(inner(fit).data).iloc[-one.n :] for fit in (one, other)]
        shared = tables[0].columns.intersection(tables[1].columns)
        same = len(shared) and np.array_equal(tables[0][shared], tables[1][shared])
    else:
        same = sorted(x.tobytes() for x in first) == sorted(x.tobytes() for x in second)
    return None if same else "rows or series, or to the same ones in other units."


def _explained(fit: Fit[Any]) -> list[Any] | None:
    """The series whose density the model gives, if that is known."""
    problem: Any = inner(fit).space
    if margins := getattr(problem, "margins", ()):
        return [one.columns[one.series][-fit.n :] for one in margins]
    return (
        None
        if hasattr(problem, "margins")
        else [getattr(problem.stages[0], "inner", problem.stages[0]).response()]
    )
