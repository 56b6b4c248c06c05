"""Wald and LM tests of restrictions (Gonçalves and White, 2002, section 3).

In the bootstrap world the restriction that holds is r(theta) = r(estimate), so that is what
every replicate tests.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.errors import EstimationError, InputError
from stageboot.estimation import sandwich
from stageboot.estimation.constrained import maximize_subject_to
from stageboot.estimation.expressions import Restrictions
from stageboot.estimation.jacobian import bread
from stageboot.estimation.quantities import delta_method
from stageboot.inference.estimate import Estimate
from stageboot.inference.methods.replicates import Statistic
from stageboot.inference.methods.studentize import quadratic_form
from stageboot.inference.options import Hypothesis, Sandwich
from stageboot.inference.staged_estimate import StagedEstimate


def refuse_bounds(test: str, used: Iterable[int], fit: Estimate) -> None:
    """Stop a test whose restrictions use a parameter that is on a bound."""
    used = list(used)
    if lost := [fit.names[index] for index in used if fit.unidentified[index]]:
        raise EstimationError(
            f"test {test!r} involves {lost[0]!r}, which is not identified, since another estimate "
            "is on a bound. Remove the test."
        )
    if held := [fit.names[index] for index in used if fit.held[index]]:
        raise EstimationError(
            f"test {test!r} involves {held[0]!r}, whose estimate is on a bound. Neither the "
            "chi-square nor the bootstrap distribution holds there. Remove the test."
        )


def nulls_on_bounds(tests: Mapping[str, Hypothesis], fit: Estimate) -> list[str]:
    """A caution for each restriction that puts a parameter on one of its bounds, or beyond."""
    found = []
    for name, test in tests.items():
        point = np.append(fit.estimates, list(test.parameters.values()))
        for text in test.restrictions:
            function = Restrictions([text]).bind((*fit.names, *test.parameters))
            if len(function.used) != 1 or (index := function.used[0]) >= len(fit.names):
                continue
            # A monotone restriction has no root inside if it moves away from 0 going inwards.
            ends = np.array([point, point])
            ends[:, index] = [bound[index] for bound in fit.bounds]
            with np.errstate(all="ignore"):
                gaps, slopes = function.value(ends)[:, 0], function.jacobian(ends)[:, 0, index]
                outside = (gaps * slopes * [1, -1] >= 0).any() and slopes[0] * slopes[1] > 0
            if outside:
                found.append(
                    f"test {name!r}: {text!r} lies on or beyond a bound of {fit.names[index]!r}. "
                    "The usual theory fails there, so its p-values are only a guide."
                )
    return found


def staged_statistics(
    fit: StagedEstimate, tests: Mapping[str, Hypothesis], settings: Sandwich
) -> dict[str, Statistic]:
    """Each TEST:STATISTIC of the original sample, studentized by a HAC estimate."""
    found = {}
    for name, test in tests.items():
        for kind in test.statistics:
            found[f"{name}:{kind}"] = (
                LmTest(name, test.restrictions, fit).original_score(fit.variance_by(settings))
                if kind == "lm"
                else WaldTest(name, test.restrictions, fit).original(fit.long_run(settings).total)
            )
    return found


class WaldTest:
    """Restrictions on any parameters, across stages too."""

    def __init__(self, name: str, restrictions: Sequence[str], fit: Estimate) -> None:
        self.name, self.fit = name, fit
        try:
            self.function = Restrictions(restrictions).bind(fit.names)
        except InputError as error:
            raise InputError(f"test {name!r}: {error}") from None
        self.at_estimate = self.function.value(fit.estimates)
        slopes = self.function.jacobian(fit.estimates)
        if not (np.isfinite(self.at_estimate).all() and np.isfinite(slopes).all()):
            raise InputError(f"test {name!r}: its restrictions are undefined at the estimates.")
        refuse_bounds(name, self.function.used, fit)

    def original(self, covariance: Floats) -> Statistic:
        estimates = self.fit.estimates[None]
        return self._checked(self._form(self.function.value(estimates), estimates, covariance))

    def replicated(self, params: Floats, covariance: Floats) -> Floats:
        return self._form(self.function.value(params) - self.at_estimate, params, covariance)

    def _form(self, gap: Floats, params: Floats, covariance: Floats) -> Floats:
        return quadratic_form(gap, delta_method(self.function.jacobian(params), covariance))

    def _checked(self, statistic: Floats) -> Statistic:
        if not np.isfinite(statistic[0]):
            raise EstimationError(
                f"test {self.name!r}: its restrictions have a singular covariance. One may follow "
                "from the others; if so, drop it."
            )
        return Statistic(float(statistic[0]), self.function.size)


class LmTest(WaldTest):
    """Restrictions within one stage, tested by its score at the restricted estimate.

    The score's variance accounts for the stages before it.
    """

    fit: StagedEstimate

    def __init__(self, name: str, restrictions: Sequence[str], fit: StagedEstimate) -> None:
        super().__init__(name, restrictions, fit)
        stages = dict.fromkeys(fit.stage_names[index] for index in self.function.used)
        if len(stages) != 1:
            raise InputError(
                f"test {name!r} spans the stages {', '.join(stages)}. An LM test needs one "
                "objective to restrict, so across stages only the Wald test applies."
            )
        self.stage = fit.solved[next(iter(stages))].stage
        self.problem = fit.problem.up_to(self.stage)
        self.own = self.problem.columns[self.stage.name]

    def original_score(self, long_run: Callable[[Floats], Floats]) -> Statistic:
        """`long_run` takes centred terms (n, k) to the variance of their sum."""
        weights = self.fit.weights[None]

        def variance(scores: Floats) -> Floats:
            terms = (scores[0] * weights).T
            return long_run(terms - terms.mean(axis=0))[None]

        zeros = np.zeros(len(self.fit.names))
        target = np.zeros(self.function.size)
        restricted = self._restricted(self.fit.estimates[None], weights, zeros, target)
        if np.isnan(restricted).any():
            raise EstimationError(
                f"test {self.name!r}: stage {self.stage.name!r} has no maximum under the "
                "restrictions. They may contradict each other or the parameters' bounds."
            )
        return self._checked(self._score_form(restricted, weights, zeros, variance))

    def replicated_score(
        self, params: Floats, weights: Floats, drift: Floats, variance: Callable[[Floats], Floats]
    ) -> Floats:
        """`variance` takes scores (B, k, n) to the variance (B, k, k) of their weighted sum."""
        start = params.copy()
        start[:, self.own] = self.fit.estimates[self.own]
        restricted = self._restricted(start, weights, drift, self.at_estimate)
        lost = np.isnan(restricted).any(axis=1)
        restricted[lost] = start[lost]
        return np.where(lost, np.nan, self._score_form(restricted, weights, drift, variance))

    def _restricted(self, params: Floats, weights: Floats, drift: Floats, target: Floats) -> Floats:
        """`params` with this stage re-estimated under r = target; NaN where that fails."""
        own, stage = self.own, self.stage
        inputs = self.problem.at(params, weights)[stage.name].inputs

        def objective(points: Floats, rows: Ints) -> tuple[Floats, Floats, Floats]:
            found = stage.derivatives(points, [one.take(rows) for one in inputs], weights[rows])
            recentred = found.value - (points * drift[own]).sum(axis=1)
            return recentred, found.gradient - drift[own], found.hessian

        def restriction(points: Floats, rows: Ints) -> tuple[Floats, Floats]:
            theta = params[rows]
            theta[:, own] = points
            return self.function.value(theta) - target, self.function.jacobian(theta)[:, :, own]

        points, converged = maximize_subject_to(
            objective,
            restriction,
            params[:, own],
            stage.lower,
            stage.upper,
            self._tolerance(),
            kinked=stage.is_kinked,
        )
        restricted = params.copy()
        restricted[:, own] = np.where(converged[:, None], points, np.nan)
        return restricted

    def _tolerance(self) -> float:
        one = self.fit.solved[self.stage.name]
        return 1e-10 * self.stage.dispersion(one.params, one.inputs, self.fit.weights[None])

    def _score_form(
        self, params: Floats, weights: Floats, drift: Floats, variance: Callable[[Floats], Floats]
    ) -> Floats:
        size = self.own.stop
        held = self.fit.held[:size]
        scores, jacobian = sandwich.stacked(self.problem, params[:, :size], weights, held)
        # How a change in the stacked scores moves the restrictions.
        effect = self.function.jacobian(params)[:, :, :size] @ bread(jacobian.dense(), held)
        gradient = (scores[:, self.own] * weights[:, None]).sum(axis=2) - drift[self.own]
        gap = (effect[:, :, self.own] @ gradient[:, :, None])[:, :, 0]
        return quadratic_form(gap, variance(effect @ scores))
