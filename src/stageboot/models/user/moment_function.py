"""A user's moment function, called once for each row of a batch."""

from collections.abc import Mapping

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import InputError
from stageboot.estimation.moments.function import Moments
from stageboot.models.user.differences import STEP, choose_steps
from stageboot.models.user.guard import user_code
from stageboot.models.user.stage import LikelihoodStage, limits


class UserMoments(Moments):
    """The user's moments stand in the place of the `loglik` of a stage."""

    calls_user = True

    def __init__(self, checked: LikelihoodStage) -> None:
        self._function, self._what = checked.loglik, f"{checked.name}.moments"
        self.parameters = tuple(checked.start)
        self._start = np.array(list(checked.start.values()), dtype=float)
        box = np.array([limits(checked, one) for one in self.parameters], dtype=float).T.copy()
        self.lower, self.upper = box
        self.conditions, at_start = self._called(self._start)
        self.n = at_start.shape[1]
        if not np.isfinite(at_start).all():
            condition, row = np.argwhere(~np.isfinite(at_start))[0]
            raise InputError(
                f"{self._what} is {at_start[condition, row]} at the starting values, in row {row} "
                f"of the condition {self.conditions[condition]!r}. Choose another start."
            )
        sizes = np.linalg.norm(at_start, axis=1, keepdims=True)
        sizes[sizes == 0] = 1.0
        with np.errstate(all="ignore"):
            steps = choose_steps(lambda x: self.values(x[None])[0] / sizes, self._start, box)
        self.typical = steps / STEP

    def values(self, params: Floats) -> Floats:
        values = np.full((len(params), len(self.conditions), self.n), np.nan)
        for row in np.flatnonzero(np.isfinite(params).all(axis=1)):
            conditions, found = self._called(params[row])
            if conditions != self.conditions or found.shape[1] != self.n:
                raise InputError(
                    f"{self._what} must return the same conditions and rows for all parameters."
                )
            values[row] = found
        return values

    def starts(self) -> Floats:
        return self._start[None].copy()

    def _called(self, point: Floats) -> tuple[tuple[str, ...], Floats]:
        """The conditions' names, and their values (q, n)."""
        with user_code(self._what), np.errstate(all="ignore"):
            found = self._function(dict(zip(self.parameters, point, strict=True)))
        try:
            if isinstance(found, Mapping):
                names, values = tuple(map(str, found)), np.array(list(found.values()), dtype=float)
            else:
                values = np.atleast_2d(np.asarray(found, dtype=float).T)
                names = tuple(f"moment{i + 1}" for i in range(len(values)))
        except (TypeError, ValueError):
            values = np.empty(0)
        if values.ndim != 2 or len(values) >= values.shape[1]:
            raise InputError(
                f"{self._what} must return a dict of arrays of one length, or an array with a row "
                "for each observation and a column for each condition, and more rows than columns."
            )
        return names, values
