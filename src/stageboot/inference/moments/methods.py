"""The bootstrap of moment models, by any scheme and probabilities (Parente and Smith, 2024)."""

from abc import abstractmethod
from functools import cached_property
from typing import cast

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.errors import InputError
from stageboot.estimation.moments.criterion import minimize
from stageboot.estimation.moments.estimators import REPLICATE, Solution
from stageboot.estimation.moments.function import LinearMoments, Moments
from stageboot.estimation.moments.quasi_likelihood import LikelihoodStep, strayed
from stageboot.estimation.moments.rivals import best_replicates, has_rivals
from stageboot.estimation.moments.samples import DrawnSample, World
from stageboot.estimation.moments.settings import TILTINGS
from stageboot.estimation.stage import Effort
from stageboot.estimation.status import CONVERGED, ON_BOUND
from stageboot.inference.methods.replicates import Replicator, Statistic
from stageboot.inference.moments.contrast import Centring, Contrast, Null, SearchedContrast
from stageboot.inference.moments.estimate import MomentEstimate
from stageboot.inference.moments.probabilities import Pool, implied_probabilities, tilting_for
from stageboot.inference.moments.restricted import Restricted, under
from stageboot.inference.options import OVERIDENTIFICATION, Options
from stageboot.resampling.resampler import Draw
from stageboot.resampling.schemes import Scheme


class MomentMethod(Replicator):
    """A replicate's moments are recentred so that `centre` is true under the probabilities."""

    fit: MomentEstimate
    linearises = False

    def __init__(self, fit: MomentEstimate, scheme: Scheme, options: Options) -> None:
        super().__init__(fit, scheme, options)
        self.tests = [under(fit, name, one) for name, one in options.tests.items()]
        self.anchor: Centring = (
            "restricted" if options.probabilities == "restricted" else "estimate"
        )
        self._check_units()
        if options.probabilities != "empirical":
            self.resampler = self.resampler.with_probabilities(self._probabilities())
        self.world = self._world_at(self.centre)
        self._mean = self.world.mean(self.centre) * (options.tilt_at == "estimate")
        self._worlds: dict[tuple[str, Centring], tuple[World, Floats]] = {}
        self.quantities = fit.all_quantities(options.functions)
        self.names = (
            *fit.names,
            *(f"std_error:{name}" for name in self.quantities.names if options.studentize),
            *(f"statistic:{name}" for name in self.statistics),
            *self.auxiliary,
        )

    @abstractmethod
    def estimate(self, sample: DrawnSample) -> Solution:
        """The replicates' fit, from which their statistics follow."""

    @abstractmethod
    def errors(self, estimate: Solution) -> Floats:
        """The replicates' parameters less `centre`."""

    @abstractmethod
    def replicate_covariance(self, estimate: Solution) -> Floats: ...

    @property
    def footprint(self) -> int:
        closed_form = isinstance(self.world.moments, LinearMoments) and not self._is_gel
        return self.resampler.count if closed_form else self.fit.n

    @cached_property
    def centre(self) -> Floats:
        if self.anchor == "restricted":
            return self.tests[0].truth("restricted")[: len(self.fit.names)]
        return self.fit.estimates

    @cached_property
    def covariance(self) -> Floats:
        return self.fit.own_covariance

    @cached_property
    def statistics(self) -> dict[str, Statistic]:
        found = dict(self.fit.overidentification) if self._tests_overidentification else {}
        for test in self.tests:
            found |= test.labelled
        return found

    @cached_property
    def auxiliary(self) -> dict[str, float]:
        """The original sample's multipliers and restricted estimates, by their columns' names."""
        names, values = [], []
        if self._is_gel:
            names += [f"multiplier:{name}" for name in self.fit.moments.conditions]
            values += self.fit.solution.tilt.multipliers[0].tolist()
        for test in self.tests:
            if (original := test.drawn) is None:
                continue
            names += [f"restricted:{test.name}:{name}" for name in test.moments.parameters]
            names += [f"multiplier:{test.name}:{text}" for text in test.hypothesis.restrictions]
            values += original.params[0].tolist()
            values += (original.multipliers[0] / self.fit.n).tolist()
        return dict(zip(names, values, strict=True))

    def compute(self, draw: Draw) -> tuple[Floats, Ints]:
        rescale = self.resampler.rescale
        sample = self.world.sample(draw, self._mean)
        estimate = self.estimate(sample)
        params = self.centre + rescale * self.errors(estimate)
        status = np.full(len(params), CONVERGED)
        if not (self.linearises or estimate.sample.is_linear):
            lower, upper = self.fit.bounds
            params = np.clip(params, lower, upper)
            status[((params == lower) | (params == upper)).any(axis=1)] = ON_BOUND
        columns = [params]
        if self.options.studentize:
            around = params + (self.fit.estimates - self.centre)
            errors = self.quantities.replicate_errors(around, self.replicate_covariance(estimate))
            columns.append(rescale * errors)
        if self._tests_overidentification:
            found = estimate.overidentification()
            # Without re-estimation, GEL's three statistics have one and the same expansion.
            kinds = (
                name.removeprefix(f"{OVERIDENTIFICATION}:") for name in self.fit.overidentification
            )
            columns += [found.get(kind, found["j"]) for kind in kinds]
        contrasts = [self.contrast(test, estimate, sample) for test in self.tests]
        for test, contrast in zip(self.tests, contrasts, strict=True):
            columns += [self._statistic(contrast, name) for name in test.statistics]
        return np.column_stack(columns + self._auxiliary_draws(estimate, contrasts)), status

    def _statistic(self, contrast: Contrast, name: str) -> Floats:
        """Under `optimum`, a Camponovo-like statistic's terms share a centre, as in (3.15)."""
        is_apart = self.anchor == "restricted" and name.startswith("camponovo")
        if is_apart and self.options.tilt_at == "optimum":
            contrast = contrast.about_estimate()
        return contrast.statistic(name)

    def _auxiliary_draws(self, estimate: Solution, contrasts: list[Contrast]) -> list[Floats]:
        """Recentring makes a replicate's multipliers deviations, so the original's are added."""
        fit, rescale, columns = self.fit, self.resampler.rescale, []
        if self._is_gel:
            moved = estimate.tilt.multipliers * (fit.sample.scale / rescale)
            columns.append(fit.solution.tilt.multipliers + moved)
        for test, contrast in zip(self.tests, contrasts, strict=True):
            if (original := test.drawn) is None:
                continue
            if test.hypothesis.restricted_by == "efficient":
                found = contrast.restricted("restricted")
                moved = found.multipliers / rescale  # The replicate's own metric is scaled too.
            else:  # Theorem 3.2.
                sample, constraint, start = cast(SearchedContrast, contrast).null("first_step")
                found = minimize(sample, test.first_metric, start[None], REPLICATE, constraint)
                moved = found.multipliers * rescale
            columns.append(original.params + rescale * (found.params - original.params))
            columns.append((original.multipliers + moved) / fit.n)
        return columns

    def contrast(self, test: Restricted, estimate: Solution, sample: DrawnSample) -> Contrast:
        def null(centring: Centring) -> Null:
            truth, constraint = test.truth(centring), test.constraint(centring)
            if constraint and self.linearises:
                constraint = constraint._replace(is_linear=True)
            if centring == self.anchor and not test.hypothesis.moments:
                return Null(sample, constraint, truth)
            if (key := (test.name, centring)) not in self._worlds:
                shared = not (self.linearises or test.hypothesis.moments)
                world = self.world if shared else self._world_at(truth, test.moments)
                self._worlds[key] = world, (mean := world.mean(truth))
                if centring == self.anchor and self.options.tilt_at == "optimum":
                    mean[: len(self._mean)] = 0.0
            world, mean = self._worlds[key]
            own = sample.recentred(mean) if world is self.world else world.sample(sample.draw, mean)
            return Null(own, constraint, truth)

        return SearchedContrast(estimate, null, self.anchor)

    def _world_at(self, truth: Floats, moments: Moments | None = None) -> World:
        """Of the fit's moments, unless a hypothesis has added to them."""
        if self.linearises:
            return World(
                LinearMoments.tangent_to(moments or self.fit.moments, truth), self.resampler
            )
        if moments is not None:
            return World(moments, self.resampler)
        return World(self.fit.moments, self.resampler, self.fit.running_sums(self))

    def _probabilities(self) -> Floats:
        fit, test = self.fit, self.tests[0] if self.anchor == "restricted" else None
        pool = Pool(test.moments if test else fit.moments, self.resampler)
        tilting = tilting_for(self.options.tilting, fit.settings.estimator)
        if self.options.tilt_at == "estimate":
            at = test.truth("restricted") if test else fit.estimates
        elif test:
            at = pool.optimum(tilting, test.efficient, test.constraint("restricted"))
        elif fit.settings.estimator == "one_step" or fit.ignores_dependence_of(self.resampler):
            raise InputError(
                "tilt_at 'optimum' makes an efficient estimate true in the bootstrap, so it cannot "
                "give the distribution of 'one_step', or of a model without smoothing or hac. Use "
                "'estimate'."
            )
        else:
            at = pool.optimum(tilting, fit.solution.efficient, None)
        return implied_probabilities(pool.units(at[None])[0], tilting)

    @property
    def _is_gel(self) -> bool:
        return self.fit.settings.estimator in TILTINGS and not self.linearises

    @cached_property
    def _tests_overidentification(self) -> bool:
        wanted, q = self.options.overidentification, len(self.fit.moments.conditions)
        if wanted and (q == len(self.fit.names) or self.fit.redundant_conditions):
            raise InputError(
                "the model is just identified or has redundant conditions, so it has no "
                "overidentifying conditions to test. Remove overidentification."
            )
        return len(self.fit.names) < q < self.resampler.count if wanted is None else wanted

    def _check_units(self) -> None:
        """A replicate's variance needs more units than moments."""
        options = self.options
        weighs = self.fit.settings.estimator != "one_step" and not self.linearises
        if not (weighs or options.tests or options.studentize or options.overidentification):
            return
        q = len(self.fit.moments.conditions)
        q += max((len(test.hypothesis.moments) for test in self.tests), default=0)
        if self.resampler.count <= q:
            raise InputError(
                f"a {self.scheme.size_key} of {self.choice.value:g} gives a replicate "
                f"{self.resampler.count} units, too few for the variance of {q} moments. Use a "
                f"smaller {self.scheme.size_key}, more units, or fewer moments."
            )


class MomentRefit(MomentMethod):
    """Run the model's estimator on each replicate: in full, or for `steps` of each search."""

    def estimate(self, sample: DrawnSample) -> Solution:
        steps = self.options.steps if self.options.method == "k_step" else 0
        effort = Effort(REPLICATE.tolerance, steps)
        estimator, step = self.fit.settings.estimator, self._likelihood_step
        if step is None:
            first = minimize(sample, self.fit.first_metric, self.centre[None], effort).params
            found = Solution(sample, estimator, first, effort)
            contested = has_rivals(sample, self.fit.settings) and estimator != "one_step"
            return best_replicates(found, self.centre[None]) if contested else found
        found = Solution(sample, estimator, step.solve(sample, effort), effort)
        # A wrong root is a failed search: it is redrawn and counted.
        found.params[strayed(sample, found.first, found.params, step.dispersion)] = np.nan
        return found

    def errors(self, estimate: Solution) -> Floats:
        return estimate.params - self.centre

    def replicate_covariance(self, estimate: Solution) -> Floats:
        if estimate.estimator == "one_step" or self.fit.held.any():
            return self.fit.covariance_of(estimate, estimate.metric)
        return estimate.efficient.covariance

    @cached_property
    def _likelihood_step(self) -> LikelihoodStep | None:
        moments, model = self.fit.moments, self.fit.settings
        suits = LikelihoodStep.suits(moments, model)
        return LikelihoodStep(moments, model, self.centre[None]) if suits else None


class MomentFast(MomentMethod):
    """Estimate nothing: use the moments' tangents at the estimates (Corollaries 3.2 to 3.5).

    The parameters' draws are sums of influence terms, as in the fast method for stages.
    """

    linearises = True

    def estimate(self, sample: DrawnSample) -> Solution:
        start = np.repeat(self.centre[None], sample.count, axis=0)
        return Solution(sample, "one_step", start, REPLICATE)

    def errors(self, estimate: Solution) -> Floats:
        return np.vecdot(self.fit.bread, estimate.sample.tangent(estimate.first)[0][:, None])

    def replicate_covariance(self, estimate: Solution) -> Floats:
        return self.fit.bread @ estimate.first_variance @ self.fit.bread.T
