"""Hand a user's step to the compiler."""

from collections.abc import Mapping

import numpy as np

from stageboot.arrays import Floats
from stageboot.compiled.tracing.program import OBJECTIVE, Named, Program, Recursion
from stageboot.errors import InputError
from stageboot.estimation.concerns import kinks
from stageboot.estimation.recurrent import Arrays, Recurrent
from stageboot.estimation.stage import Inputs
from stageboot.models.user.guard import user_code
from stageboot.models.user.reading import Reading
from stageboot.models.user.stage import RecursionStage, limits

_MOST_PARAMETERS = 24
_KINKED_SHARE = 0.5


class UserRecursion(Recurrent):
    def __init__(self, given: RecursionStage, reading: Reading, n: int) -> None:
        self.given, self.reading, self.n = given, reading, n
        self.name, self.needs = given.name, reading.needs
        self.shorts = self.parameters = tuple(given.starts[0])
        if len(self.shorts) > _MOST_PARAMETERS:
            raise InputError(
                f"stage {self.name!r} has {len(self.shorts)} parameters, and a recursion may have "
                f"{_MOST_PARAMETERS}. Split it into stages, or write it as a LikelihoodStage."
            )
        self._starts = np.array(
            [[one[name] for name in self.shorts] for one in given.starts], float
        )
        self.lower, self.upper = np.array([limits(given, name) for name in self.shorts], float).T
        self.typical = np.where(self._starts[0] == 0, 0.01, 0.1 * np.abs(self._starts[0]))
        rows = dict.fromkeys(given.series, True)
        with user_code(f"stage {self.name!r}"):
            self._program = Program(
                self.recursion(), self.shorts + reading.names, len(self.shorts), rows
            )
        self.is_kinked = self._program.has_kinks
        self.states = self._program.walks[-1].state_names
        used = self._program.parameters_of[self._program.walks[-1].values[OBJECTIVE]]
        if unused := [name for place, name in enumerate(self.shorts) if place not in used]:
            raise InputError(f"stage {self.name!r}: the log-likelihood does not use {unused[0]!r}.")

    def recursion(self) -> Recursion:
        def step(p: Named, state: Named, row: Named) -> tuple[Named, Named]:
            states = {f"state {name}": value for name, value in state.items()}
            found = self.given.step(p, state, row)
            if not (isinstance(found, tuple) or state):
                found = found, {}
            if not (isinstance(found, tuple) and len(found) == 2 and isinstance(found[1], Mapping)):
                raise InputError(
                    f"stage {self.name!r}: step must return the row's log-likelihood and a dict "
                    "with the next state, as in `return loglik, {'f': f}`."
                )
            return {OBJECTIVE: found[0], **states}, found[1]

        initial = self.given.initial
        return Recursion(step, initial if callable(initial) else lambda p: initial or {})

    def rows(self, inputs: Inputs) -> Arrays:
        return self.reading.series(inputs)

    def constants(self, inputs: Inputs) -> Arrays:
        return dict(zip(self.reading.names, self.reading.estimates(inputs).T, strict=True))

    def starts(self, inputs: Inputs) -> Floats:
        return self._starts

    def roughness(self, params: Floats, inputs: Inputs) -> str | None:
        """Exact derivatives miss what kinks add to the curvature. A wide difference shows it."""
        if not self.is_kinked:
            return None
        weights, k = np.ones((1, self.n)), len(self.shorts)
        _, _, hessian, scores = self.derivatives(params, inputs, weights, scores=True)
        with np.errstate(all="ignore"):
            moves = np.diag(2 / np.linalg.norm(np.asarray(scores)[0], axis=1))
            ends = np.clip(params + np.vstack([moves, -moves]), self.lower, self.upper)
            copies = [one.take(np.zeros(2 * k, dtype=np.int64)) for one in inputs]
            slopes = self.gradient(ends, copies, weights)
            wide = np.diag(slopes[:k] - slopes[k:]) / np.diag(ends[:k] - ends[k:])
            rough = np.abs(np.diag(hessian[0])) < _KINKED_SHARE * -wide
        names = [name for name, one in zip(self.shorts, rough, strict=True) if one]
        return kinks.objective_message(names) if names else None

    def diagnose(self, params: Floats, inputs: Inputs, weights: Floats) -> str | None:
        terms = self.path(self._starts[:1], inputs, OBJECTIVE)[0]
        if not np.isfinite(terms).all():
            row = int(np.argmin(np.isfinite(terms)))
            return f"at the starting values, step gives {terms[row]} for observation {row}."
        return self.roughness(params, inputs)
