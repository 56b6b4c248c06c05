"""Hand a user's log-likelihoods to the Newton solver, with numerical derivatives."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, cast

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.compiled.callback import PythonObjective
from stageboot.compiled.objective import Out
from stageboot.errors import EstimationError, InputError
from stageboot.estimation.concerns import kinks
from stageboot.estimation.newton_stage import NewtonStage
from stageboot.estimation.stage import FIT, Derivatives, Effort, Inputs
from stageboot.models.user.differences import STEP, Stencil, choose_steps
from stageboot.models.user.guard import user_code
from stageboot.models.user.reading import Reading
from stageboot.models.user.stage import LikelihoodStage, limits

_PILOT_FITS = 2
_WIDENINGS = 7  # Of an earlier parameter's step, which then spans that parameter's whole scale.


class UserStage(NewtonStage):
    """Maximises `scale` times the user's function.

    The solver's tolerance is in units of log-likelihood. `scale` makes the Hessian about as large
    as the variance of the scores, as it is for a log-likelihood, whatever the function's own units.
    """

    skips_zero_weights, calls_user = False, True
    objective: PythonObjective

    def __init__(
        self, given: LikelihoodStage, reading: Reading, inputs: Inputs, n: int | None
    ) -> None:
        """`inputs` are the earlier stages at their estimates, and `n` is their number of rows."""
        self.given, self.name, self.parameters = given, given.name, tuple(given.start)
        self.reading, self.needs = reading, reading.needs
        self._names = (*self.parameters, *reading.names)
        self._series = list(reading.series(inputs))
        self._box = np.array([limits(given, name) for name in self.parameters], dtype=float).T
        self.lower, self.upper = self._box.copy()
        self.pilot = np.array(list(given.start.values()), dtype=float)
        self.objective = PythonObjective(self._evaluate)
        self.scale = 1.0
        with self._running():
            self.n: int = self._checked_length(self.constants(inputs)[0], n)
        self._tune(inputs)

    def _tune(self, inputs: Inputs) -> None:
        """Choose the steps and the scale at the start, and again as the estimate is approached."""
        weights, no_drift = np.ones((1, self.n)), np.zeros(len(self.parameters))
        for round_ in range(_PILOT_FITS + 1):
            with self._running():
                loglik = partial(self._loglik, self.constants(inputs)[0])
                self._steps = choose_steps(loglik, self.pilot, self._box)
                if self.given.scores and round_ in (0, _PILOT_FITS):
                    self._check_scores(inputs)
            self.typical = self._steps / STEP
            found = self.derivatives(self.pilot[None], inputs, weights, scores=True)
            spread = np.sum((cast(Floats, found.scores)[0].T * self.typical) ** 2)
            curvature = np.abs(np.diag(found.hessian[0])) @ self.typical**2
            if 0 < curvature < math.inf and 0 < spread < math.inf:
                self.scale *= curvature / spread
            if round_ < _PILOT_FITS:
                self.pilot = self.solve(self.pilot[None], inputs, weights, FIT, no_drift)[0][0]

    def starts(self, inputs: Inputs) -> Floats:
        return self.pilot[None]

    def rows(self, inputs: Inputs) -> Floats:
        return np.empty((1, 0, self.n))

    def constants(self, inputs: Inputs) -> Floats:
        """The earlier estimates, and then the `series` end to end."""
        estimates = self.reading.estimates(inputs)
        series = self.reading.series(inputs).values()
        rows = (np.broadcast_to(x, (len(estimates), x.shape[-1])) for x in series)
        return np.ascontiguousarray(np.hstack([estimates, *rows]))

    def contributions(self, params: Floats, inputs: Inputs) -> Floats:
        """For one replicate, as the user's function gives them."""
        with self._running():
            return self._loglik(self.constants(inputs)[0], params[0])

    def difference_steps(self, params: Floats) -> Floats:
        return np.broadcast_to(self._steps, params.shape)

    def solve(
        self, start: Floats, inputs: Inputs, weights: Floats, effort: Effort, drift: Floats
    ) -> tuple[Floats, Ints]:
        with self._running(), self.objective.raising():
            return super().solve(start, inputs, weights, effort, drift)

    def derivatives(
        self, params: Floats, inputs: Inputs, weights: Floats, *, scores: bool = False
    ) -> Derivatives:
        with self._running(), self.objective.raising():
            return super().derivatives(params, inputs, weights, scores=scores)

    def gradient(self, params: Floats, inputs: Inputs, weights: Floats) -> Floats:
        constants = self.constants(inputs)
        constants = np.broadcast_to(constants, (len(params), constants.shape[1]))
        slopes = self._supplied if self.given.scores else self._differenced
        with self._running():
            scores = np.array([slopes(*pair) for pair in zip(constants, params, strict=True)])
        return self.scale * (scores * weights[:, None]).sum(axis=2)

    def roughness(self, params: Floats, inputs: Inputs) -> str | None:
        point, earlier = params[0], self.constants(inputs)[0]
        loglik = self._running()(partial(self._loglik, earlier))
        found = kinks.broken(loglik, point, self._steps, self._box, order=2)
        if inputs and not found:
            # In earlier parameters only the scores need a derivative, so abs() does no harm.
            slopes = self._supplied if self.given.scores else self._differenced
            earlier, series = np.split(earlier, [len(self.reading.names)])
            scores = self._running()(lambda moved: slopes(np.append(moved, series), point))
            steps = np.concatenate([one.stage.difference_steps(one.params)[0] for one in inputs])
            box = np.hstack([[one.stage.lower, one.stage.upper] for one in inputs])
            jumps = kinks.broken(scores, earlier, steps, box, order=1, widenings=_WIDENINGS)
            found = [len(point) + j for j in jumps]
        return kinks.objective_message([self._names[j] for j in found]) if found else None

    def diagnose(self, params: Floats, inputs: Inputs, weights: Floats) -> str | None:
        return self.roughness(params, inputs)

    @contextmanager
    def _running(self) -> Iterator[None]:
        """Around every call of the user's functions."""
        with user_code(f"stage {self.name!r}"), np.errstate(all="ignore"):
            yield

    def _evaluate(self, theta: Floats, data: Floats, weights: Floats, out: Out) -> float:
        weights = self.scale * weights
        point, earlier = theta[: len(self.parameters)], theta[len(self.parameters) :]
        terms = self._loglik(earlier, point)
        value = float((terms * weights).sum())
        if not math.isfinite(value):
            for array in out:
                array.fill(math.nan)
            return math.nan
        if self.given.scores:
            scores = self._supplied(earlier, point)
            stencil = self._stencil(self._supplied, earlier, point, scores)
            hessian = (stencil.slopes() * weights).sum(axis=2)
            out[1][:] = (hessian + hessian.T) / 2
        else:
            stencil = self._stencil(self._loglik, earlier, point, terms)
            scores, out[1][:] = stencil.slopes(), stencil.hessian(weights)
        out[0][:] = (scores * weights).sum(axis=1)
        if len(out[2]):
            out[2][:, : self.n] = self.scale * scores
        return value

    def _stencil(
        self, function: Callable[..., Floats], earlier: Floats, point: Floats, centre: Floats
    ) -> Stencil:
        return Stencil(partial(function, earlier), point, centre, self._steps, self._box)

    def _call(self, function: Any, earlier: Floats, point: Floats) -> Floats:
        known = len(self.reading.names)
        given = [dict(zip(self._names, (*point, *earlier[:known]), strict=True))]
        if self._series:
            rows = earlier[known:].reshape(len(self._series), -1)
            rows.flags.writeable = False
            given.append(dict(zip(self._series, rows, strict=True)))
        # A copy, in case the function fills one buffer again and again.
        return np.array(function(*given), float)

    def _loglik(self, earlier: Floats, point: Floats) -> Floats:
        terms = self._call(self.given.loglik, earlier, point)
        return np.full(self.n, np.nan) if terms.ndim == 0 and not np.isfinite(terms) else terms

    def _supplied(self, earlier: Floats, point: Floats) -> Floats:
        scores = self._call(self.given.scores, earlier, point)
        scores = scores[:, None] if scores.ndim == 1 else scores
        if scores.shape != (wanted := (self.n, len(point))):
            raise InputError(
                f"stage {self.name!r}: scores must have a row for each observation and a column "
                f"for each parameter, {wanted}, but has shape {scores.shape}."
            )
        return np.ascontiguousarray(scores.T)

    def _differenced(self, earlier: Floats, point: Floats) -> Floats:
        return self._stencil(self._loglik, earlier, point, self._loglik(earlier, point)).slopes()

    def _checked_length(self, earlier: Floats, wanted: int | None) -> int:
        terms = self._call(self.given.loglik, earlier, self.pilot)
        if terms.ndim != 1 or len(terms) <= len(self.parameters):
            raise InputError(
                f"stage {self.name!r}: loglik must return one number for each observation, not "
                f"their sum, and more of them than parameters, but its shape is {terms.shape}."
            )
        if wanted not in (None, len(terms)):
            raise InputError(
                f"stage {self.name!r} has {len(terms)} observations, and the stages before it have "
                f"{wanted}. They share their weights, so drop the same first rows in each."
            )
        if not np.isfinite(terms).all():
            row = int(np.argmin(np.isfinite(terms)))
            raise InputError(
                f"stage {self.name!r}: at the starting values, loglik is {terms[row]} for "
                f"observation {row}. Choose other starting values."
            )
        return len(terms)

    def _check_scores(self, inputs: Inputs) -> None:
        earlier = self.constants(inputs)[0]
        numerical = self._differenced(earlier, self.pilot)
        gaps = np.linalg.norm(self._supplied(earlier, self.pilot) - numerical, axis=1)
        # The largest column sets the tolerance, as one may be zero at the start.
        size = np.max(np.linalg.norm(numerical, axis=1) * self._steps)
        for name, gap in zip(self.parameters, gaps * self._steps, strict=True):
            if np.isfinite(size) and not gap <= 1e-3 * size:
                # On a kink, correct scores differ from numerical ones too.
                if rough := self.roughness(self.pilot[None], inputs):
                    raise EstimationError(f"stage {self.name!r} cannot be estimated: {rough}")
                raise InputError(
                    f"stage {self.name!r}: the scores for {name!r} are not the derivative of "
                    "loglik. Correct them, or leave scores out."
                )
