"""The methods for models estimated in stages: what each computes from one draw."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.errors import InputError
from stageboot.estimation import sandwich
from stageboot.estimation.problem import Problem
from stageboot.estimation.quantities import delta_method
from stageboot.estimation.stage import REPLICATE, Effort
from stageboot.estimation.status import CONVERGED, FAILED
from stageboot.inference.estimate import Estimate
from stageboot.inference.hypotheses import LmTest, WaldTest
from stageboot.inference.methods.replicates import Replicator, Statistic
from stageboot.inference.methods.studentize import unit_variance
from stageboot.inference.options import Options
from stageboot.inference.staged_estimate import StagedEstimate
from stageboot.longrun.hac import weighted_autocovariances
from stageboot.resampling.resampler import Draw
from stageboot.resampling.schemes import Scheme


class ParameterMethod(Replicator):
    """A method that yields parameters and, where wanted, their standard errors and Wald tests."""

    def __init__(self, fit: Estimate, scheme: Scheme, options: Options) -> None:
        super().__init__(fit, scheme, options)
        self.tests = {
            f"{name}:{statistic}": self.make_test(name, statistic)
            for name, hypothesis in options.tests.items()
            for statistic in hypothesis.statistics
        }
        self.quantities = fit.all_quantities(options.functions)
        self.names = (
            *fit.names,
            *(f"std_error:{name}" for name in self.quantities.names if options.studentize),
            *(f"statistic:{name}" for name in self.tests),
        )
        self.needs_covariance = options.studentize or bool(self.tests)

    @cached_property
    def _totals(self) -> Callable[[Draw], Floats]:
        """Each replicate's weighted sum of the influence terms."""
        return self.resampler.totaller(self.fit.influence)

    def make_test(self, name: str, statistic: str) -> WaldTest:
        if statistic != "wald":
            raise InputError(
                f"test {name!r}: the method {self.options.method!r} offers no {statistic!r} "
                "statistic for this model. Use 'wald'; 'lm' needs a method that re-estimates."
            )
        return WaldTest(name, self.options.tests[name].restrictions, self.fit)

    @cached_property
    def statistics(self) -> dict[str, Statistic]:
        return {name: self.original_statistic(test) for name, test in self.tests.items()}

    def original_statistic(self, test: WaldTest) -> Statistic:
        return test.original(self.covariance)

    def with_errors(self, params: Floats, covariance: Floats) -> list[Floats]:
        """The columns that come before the statistics."""
        if not self.options.studentize:
            return [params]
        return [params, self.quantities.replicate_errors(params, covariance)]


class Fast(ParameterMethod):
    """Resample the influence terms, and estimate nothing (BOOT2 of Gonçalves et al., 2019)."""

    def __init__(self, fit: Estimate, scheme: Scheme, options: Options) -> None:
        super().__init__(fit, scheme, options)
        expected = self.resampler.mean_weights() if options.recentre else np.ones(fit.n)
        self._offset = np.einsum("t,ti->i", expected, fit.influence)

    @property
    def footprint(self) -> int:
        size = len(self.fit.names)
        count = self.resampler.count
        # Wide terms are read a strip at a time, and a larger batch reads each strip less often.
        return size * max(count, size) if self.needs_covariance else max(count, min(size, 512))

    @cached_property
    def _terms(self) -> Floats:
        return np.ascontiguousarray(self.fit.influence.T)[None]

    def compute(self, draw: Draw) -> tuple[Floats, Ints]:
        params = self.fit.estimates + self.resampler.rescale * (self._totals(draw) - self._offset)
        status = np.full(len(params), CONVERGED)
        if not self.needs_covariance:
            return params, status
        covariance = unit_variance(self.resampler, draw, self._terms)
        statistics = [test.replicated(params, covariance) for test in self.tests.values()]
        return np.column_stack([*self.with_errors(params, covariance), *statistics]), status


class Refit(ParameterMethod):
    """A method that goes back to the stages with each replicate's weights."""

    fit: StagedEstimate
    batch_numbers = 2**21  # Each stage costs calls from Python, and its kernels stream their data.

    @abstractmethod
    def estimate(self, draw: Draw, weights: Floats) -> tuple[Floats, Ints]:
        """The parameters (B, P) and statuses."""

    @property
    def footprint(self) -> int:
        size = len(self.fit.names)
        # Capped, since a model with many stages needs its batches all the more.
        return self.fit.n * (1 + size if self.needs_covariance else min(1 + size // 2, 16))

    @cached_property
    def drift(self) -> Floats:
        """The expected score at the estimate, if objectives are to be recentred."""
        if not self.options.recentre:
            return np.zeros(len(self.fit.names))
        return np.einsum("t,ti->i", self.resampler.mean_weights(), self.fit.scores)

    def make_test(self, name: str, statistic: str) -> WaldTest:
        if statistic == "lm":
            return LmTest(name, self.options.tests[name].restrictions, self.fit)
        return super().make_test(name, statistic)

    def original_statistic(self, test: WaldTest) -> Statistic:
        if isinstance(test, LmTest):
            return test.original_score(self._long_run)
        return super().original_statistic(test)

    def compute(self, draw: Draw) -> tuple[Floats, Ints]:
        fit, rescale = self.fit, self.resampler.rescale
        weights = self.resampler.weights(draw)
        if fit.weighted:
            weights *= fit.weights
        found, status = self.estimate(draw, weights)
        params = found if rescale == 1 else self._rescaled(found)
        if not self.needs_covariance:
            return params, status

        def variance(scores: Floats) -> Floats:
            terms = scores * fit.weights if fit.weighted else scores
            return unit_variance(self.resampler, draw, terms)

        scores, jacobian = sandwich.stacked(fit.problem, found, weights, fit.held)
        bread = sandwich.replicate_bread(fit.problem, found, jacobian.dense(), fit.held)
        covariance = delta_method(bread, variance(scores))
        statistics = [
            test.replicated_score(found, weights, self.drift, variance) * rescale**2
            if isinstance(test, LmTest)
            else test.replicated(params, covariance)
            for test in self.tests.values()
        ]
        return np.column_stack([*self.with_errors(params, covariance), *statistics]), status

    def _rescaled(self, found: Floats) -> Floats:
        fit = self.fit
        params = fit.estimates + self.resampler.rescale * (found - fit.estimates)
        return np.clip(params, fit.problem.lower, fit.problem.upper)

    def _long_run(self, terms: Floats) -> Floats:
        if (settings := self.options.sandwich) is None:
            return weighted_autocovariances(terms, self.resampler.lag_weights())
        return self.fit.variance_by(settings)(terms)

    def _from_estimate(self, count: int) -> Floats:
        return np.repeat(self.fit.estimates[None], count, axis=0)


class Full(Refit):
    """Re-estimate every stage (BOOT1 of Gonçalves et al., 2019)."""

    def estimate(self, draw: Draw, weights: Floats) -> tuple[Floats, Ints]:
        problem, start = self.fit.problem, self._from_estimate(len(weights))
        # Negative weights can leave the objective unbounded far from the estimate, so stay near.
        if self.resampler.signed or not any(stage.iterates for stage in problem.stages):
            return problem.solve(start, weights, REPLICATE, self.drift)
        params, status = problem.solve(self._guess(draw, start), weights, REPLICATE, self.drift)
        if (lost := status == FAILED).any():
            params[lost], status[lost] = problem.solve(
                start[lost], weights[lost], REPLICATE, self.drift
            )
        return params, status

    def _guess(self, draw: Draw, start: Floats) -> Floats:
        """The fast method's draw, in each stage whose bounds it keeps: it saves a step or two."""
        problem = self.fit.problem
        guess = start + self._totals(draw)
        inside = (guess > problem.lower) & (guess < problem.upper)
        for columns in problem.columns.values():
            inside[:, columns] = inside[:, columns].all(axis=1, keepdims=True)
        return np.where(inside, guess, start)


class KStep(Refit):
    """A few Newton steps in each stage, with the resampled Hessian (Gonçalves and White, 2002).

    A step is shortened if it would leave the bounds or lower the objective.
    """

    def estimate(self, draw: Draw, weights: Floats) -> tuple[Floats, Ints]:
        effort = Effort(REPLICATE.tolerance, self.options.steps)
        return self.fit.problem.solve(
            self._from_estimate(len(weights)), weights, effort, self.drift
        )


class SecondStageFast(Refit):
    """Re-estimate the earlier stages, then take one step in the last with its original Hessian.

    This is the variant after Armstrong et al. in section 3.2 of Gonçalves et al. (2019).
    """

    def estimate(self, draw: Draw, weights: Floats) -> tuple[Floats, Ints]:
        problem = self.fit.problem
        *earlier, last = problem.stages
        own = problem.columns[last.name]
        params, status = self._from_estimate(len(weights)), np.full(len(weights), CONVERGED)
        if earlier:
            params[:, : own.start], status = Problem(earlier, problem.n).solve(
                params[:, : own.start], weights, REPLICATE, self.drift
            )
        inputs = problem.at(params, weights)[last.name].inputs
        gradient = last.gradient(params[:, own], inputs, weights) - self.drift[own]
        stepped = params[:, own] + (self.fit.last_bread @ gradient[:, :, None])[:, :, 0]
        params[:, own] = np.clip(stepped, last.lower, last.upper)
        return params, np.where(status == FAILED, FAILED, problem.status(params))
