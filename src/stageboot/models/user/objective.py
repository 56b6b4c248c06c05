"""Hand a user's log-likelihoods to the Newton solver, with numerical derivatives."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, cast

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.compiled.objective import Out, PythonObjective
from stageboot.errors import EstimationError, InputError
from stageboot.estimation.concerns import kinks
from stageboot.estimation.newton_stage import NewtonStage
from stageboot.estimation.problem import Problem
from stageboot.estimation.stage import FIT, Derivatives, Effort, Inputs
from stageboot.inference.staged_estimate import StagedEstimate
from stageboot.models.user.differences import STEP, Stencil, choose_steps
from stageboot.models.user.guard import user_code
from stageboot.models.user.stage import LikelihoodStage, limits

_PILOT_FITS = 2
_WIDENINGS = 7  # Of an earlier parameter's step, which then spans that parameter's whole scale.


def bound_problem(given: Sequence[LikelihoodStage]) -> Problem:
    """Each stage is tuned on an unweighted fit, so its steps depend on the data alone."""
    stages: list[UserStage] = []
    estimates: dict[str, float] = {}
    for one in given:
        stages.append(stage := UserStage(one, stages, np.array(list(estimates.values()))))
        problem = Problem(stages, stage.n)
        stage.tune(problem.at(np.array([[*estimates.values(), *stage.pilot]]))[stage.name].inputs)
        estimates = problem.estimate(np.ones(stage.n), estimates)
    return problem


class UserStage(NewtonStage):
    """Maximises `scale` times the user's function.

    The solver's tolerance is in units of log-likelihood. `scale` makes the Hessian about as large
    as the variance of the scores, as it is for a log-likelihood, whatever the function's own units.
    """

    skips_zero_weights = False

    def __init__(
        self, given: LikelihoodStage, earlier: Sequence["UserStage"], estimates: Floats
    ) -> None:
        self.given, self.name, self.parameters = given, given.name, tuple(given.start)
        self.needs = tuple(stage.name for stage in earlier)
        self._names = (*self.parameters, *(name for one in earlier for name in one.parameters))
        if repeated := set(self.parameters) & set(self._names[len(self.parameters) :]):
            raise InputError(f"stage {self.name!r}: an earlier stage has {min(repeated)!r} too.")
        self._box = np.array([limits(given, name) for name in self.parameters], dtype=float).T
        self.lower, self.upper = self._box.copy()
        self.pilot = np.array(list(given.start.values()), dtype=float)
        self.objective = PythonObjective(self._objective)
        self.scale = 1.0
        self._error: BaseException | None = None
        with self._running():
            self.n: int = self._checked_length(estimates, earlier[0].n if earlier else None)

    def tune(self, inputs: Inputs) -> None:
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
        if not inputs:
            return super().constants(inputs)
        return np.ascontiguousarray(np.concatenate([one.params for one in inputs], axis=1))

    def difference_steps(self, params: Floats) -> Floats:
        return np.broadcast_to(self._steps, params.shape)

    def solve(
        self, start: Floats, inputs: Inputs, weights: Floats, effort: Effort, drift: Floats
    ) -> tuple[Floats, Ints]:
        with self._running():
            return super().solve(start, inputs, weights, effort, drift)

    def derivatives(
        self, params: Floats, inputs: Inputs, weights: Floats, *, scores: bool = False
    ) -> Derivatives:
        with self._running():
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
            scores = self._running()(lambda moved: slopes(moved, point))
            steps = np.concatenate([one.stage.difference_steps(one.params)[0] for one in inputs])
            box = np.hstack([[one.stage.lower, one.stage.upper] for one in inputs])
            jumps = kinks.broken(scores, earlier, steps, box, order=1, widenings=_WIDENINGS)
            found = [len(point) + j for j in jumps]
        return kinks.objective_message([self._names[j] for j in found]) if found else None

    def diagnose(self, params: Floats, inputs: Inputs, weights: Floats) -> str | None:
        return self.roughness(params, inputs)

    @contextmanager
    def _running(self) -> Iterator[None]:
        """Around every call of the user's functions. Raises what the solver could not pass on."""
        self._error = None
        with user_code(f"stage {self.name!r}"), np.errstate(all="ignore"):
            yield
            if self._error is not None:
                raise self._error

    def _objective(self, theta: Floats, data: Floats, weights: Floats, out: Out) -> float:
        if self._error is None:
            try:
                return self._evaluate(theta, self.scale * weights, out)
            except BaseException as error:
                self._error = error
        return math.nan

    def _evaluate(self, theta: Floats, weights: Floats, out: Out) -> float:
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
        # A copy, in case the function fills one buffer again and again.
        return np.array(function(dict(zip(self._names, (*point, *earlier), strict=True))), float)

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


class UserEstimate(StagedEstimate):
    def naive_errors(self) -> Floats:
        """From the Hessian of the function as the user wrote it, without the solver's scale."""
        return super().naive_errors() * math.sqrt(cast(UserStage, self.problem.stages[-1]).scale)
