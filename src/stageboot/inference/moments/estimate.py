"""The estimate of a model that is defined by moment conditions."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from stageboot.arrays import Bools, Floats, Table
from stageboot.compiled.linalg import SINGULAR
from stageboot.errors import EstimationError, InputError
from stageboot.estimation.concerns import review
from stageboot.estimation.moments import criterion, diagnosis
from stageboot.estimation.moments.estimators import Solution
from stageboot.estimation.moments.fitting import first_step, solve
from stageboot.estimation.moments.function import LinearMoments, Moments
from stageboot.estimation.moments.samples import WholeSample, running_sums
from stageboot.estimation.moments.settings import TILTINGS, MomentSettings
from stageboot.estimation.quantities import DifferencedFunction, Function
from stageboot.estimation.singular import dependent_columns
from stageboot.inference.estimate import Estimate
from stageboot.inference.methods.replicates import Replicator, Statistic
from stageboot.inference.options import OVERIDENTIFICATION, Options, Sandwich
from stageboot.longrun.hac import LongRun
from stageboot.longrun.windows import SMOOTHING_KERNELS
from stageboot.resampling.resampler import Resampler
from stageboot.resampling.schemes import KernelBlock, RuleColumns, Scheme

_UNSMOOTHED = np.ones(1)


class MomentEstimate(Estimate):
    """GMM or GEL estimates."""

    by_moments = True
    bandwidth = 0.0
    """That of the smoothing or of the HAC estimate; 0 if there is neither."""

    @np.errstate(all="ignore")
    def __init__(
        self,
        moments: Moments,
        settings: MomentSettings,
        weights: Floats | None = None,
        known: Mapping[str, float] | None = None,
        data: "Table | None" = None,
    ) -> None:
        diagnosis.require_enough(moments)
        self.moments = self.space = moments if weights is None else moments.weighted(weights)
        self.settings, self.data, self.weights = settings, data, weights
        self.n, self.names = moments.n, moments.parameters
        self.stage_names = ("moments",) * len(self.names)
        self._raw = WholeSample(self.moments, _UNSMOOTHED, centre=settings.centre)
        self.hypotheses: dict[tuple[str, str], Any] = {}
        """What `restricted.under` has bound to this estimate."""
        self._running: tuple[Scheme, Floats] | None = None
        try:
            self._estimate(known)
        except EstimationError as error:
            if causes := review.of_failure(self.moments, data):
                raise EstimationError(f"{causes[0]} The fit itself failed: {error}") from error
            raise

    def _estimate(self, known: Mapping[str, float] | None) -> None:
        model = self.settings
        self.first_metric, self.first = first_step(self._raw, model)
        self.sample = self._dependent_sample()
        given = None
        if known and all(name in known for name in self.names):
            given = np.array([[known[name] for name in self.names]], dtype=float)
        self.solution = solve(self.sample, self.first, model, given)
        self.estimates = self.solution.params[0]
        self.held = self.moments.held(self.estimates)
        is_sure = self.sample.is_linear and self.sample.tilting is None
        if not (is_sure or np.isfinite(self.own_covariance).all()):
            raise diagnosis.failure(self.sample, self.estimates, model.estimator)

    def refuse(self, options: Options) -> None:
        if options.sandwich is not None:
            raise InputError(
                "a moment model studentizes its statistics by its own long-run variance. Remove "
                "the bootstrap's sandwich, and set the model's smoothing or hac."
            )

    def running_sums(self, replicator: Replicator) -> Floats | None:
        """Those of linear moments, which successive bootstraps by one scheme share."""
        if not isinstance(self.moments, LinearMoments):
            return None
        if self._running is None or self._running[0] is not replicator.scheme:
            self._running = replicator.scheme, running_sums(self.moments, replicator.resampler)
        return self._running[1]

    @cached_property
    @np.errstate(all="ignore")
    def overidentification(self) -> dict[str, Statistic]:
        """Empty if the model is just identified, or has redundant conditions."""
        df = 0 if self.redundant_conditions else len(self.moments.conditions) - len(self.names)
        found = self.solution.overidentification() if df else {}
        if not np.isfinite(list(found.values())).all():
            raise diagnosis.failure(self.sample, self.estimates, "the efficient second step")
        return {f"{OVERIDENTIFICATION}:{k}": Statistic(float(v[0]), df) for k, v in found.items()}

    def ignores_dependence_of(self, resampler: Resampler) -> bool:
        """Whether it treats the moments as uncorrelated, although a scheme does not."""
        allows = self.bandwidth or (self.settings.hac and self.settings.hac.prewhiten)
        return not allows and bool(resampler.lag_weights()[1:].any())

    @cached_property
    def redundant_conditions(self) -> str:
        """Their names, quoted. Only fixed weights give an estimate despite them."""
        if self.settings.estimator != "one_step":
            return ""
        return dependent_columns(self.solution.first_variance[0], self.moments.conditions, SINGULAR)

    @cached_property
    def scores(self) -> Floats:
        return np.ascontiguousarray(self.moments.values(self.estimates[None])[0].T)

    @property
    def window(self) -> Floats:
        """The smoothing weights at lags -H..H, which add up to 1."""
        return self.sample.window

    @cached_property
    def smoothed(self) -> Floats:
        """The smoothed moments (n, q) at the estimate."""
        return np.ascontiguousarray(self.sample.units(self.estimates[None])[0].T)

    @cached_property
    def slopes(self) -> Floats:
        """The Jacobian (q, P) of the moments' sum."""
        return self._raw.tangent(self.estimates[None])[1][0].T

    @cached_property
    def bread(self) -> Floats:
        """The matrix (P, q) that takes the moments' sum to the estimation error."""
        return self._bread_holding(self.held)

    @cached_property
    def influence(self) -> Floats:
        return self.scores @ self.bread.T

    @cached_property
    def released_influence(self) -> Floats:
        if not self.held.any():
            return self.influence
        centred = self.scores - self.scores.mean(axis=0)
        return centred @ self._bread_holding(self.moments.redundant(self.estimates)).T

    @cached_property
    def own_covariance(self) -> Floats:
        """The covariance of the estimates by the model's own `smoothing` or `hac`."""
        solution = self.solution
        gel = self.settings.estimator in TILTINGS
        variance = solution.metric if gel else solution.final_variance
        return self.covariance_of(solution, variance)[0]

    def covariance_of(self, estimate: Solution, variance: Floats) -> Floats:
        """(B, P, P), from the variance of the moments' sum. Held parameters have zeros."""
        metric = self.first_metric if estimate.estimator == "one_step" else variance
        bread = criterion.bread(estimate.sample.tangent(estimate.params)[1], metric, self.held)
        return bread @ variance @ bread.transpose(0, 2, 1)

    def naive_errors(self) -> Floats:
        return np.sqrt(np.where(self.held, np.nan, np.diag(self.own_covariance)))

    def long_run(self, sandwich: Sandwich) -> LongRun:
        if sandwich.is_set:
            return super().long_run(sandwich)
        return LongRun(self.own_covariance.copy(), self.bandwidth)

    def rule_columns(self, which: RuleColumns) -> Floats:
        return self._first_moments if which == "scores" else super().rule_columns(which)

    @cached_property
    def functions(self) -> Mapping[str, Function]:
        everything, steps = slice(0, len(self.names)), self.moments.difference_steps
        return {
            name: DifferencedFunction(function, everything, steps)
            for name, function in self.moments.functions.items()
        }

    @property
    def cautions(self) -> list[str]:
        found = self._smoothing_cautions + super().cautions + self._concerns
        if self.redundant_conditions:
            found.append(
                f"the moment conditions {self.redundant_conditions} are redundant, so there is no "
                "J test and no efficient estimator. Drop one to get both."
            )
        return found

    @cached_property
    def _concerns(self) -> list[str]:
        metric = self.first_metric[0]
        return review.of_moments(self.moments, self.estimates, metric, self.influence, self.data)

    @cached_property
    def _first_moments(self) -> Floats:
        return self.moments.values(self.first)[0].T

    def _bread_holding(self, held: Bools) -> Floats:
        metric = (
            self.first_metric if self.settings.estimator == "one_step" else self.solution.metric
        )
        return criterion.bread(self.slopes.T[None], metric, held)[0]

    def _dependent_sample(self) -> WholeSample:
        """The sample with its smoothing or HAC estimate, whose bandwidth stays as chosen here."""
        hac, smoothing = self.settings.hac, self.settings.smoothing
        self._smoothing_cautions: list[str] = []
        if hac is not None:
            self.bandwidth = hac.estimate(self._first_moments).bandwidth
            fixed = hac.model_copy(update={"bandwidth": self.bandwidth})
            return WholeSample(self.moments, _UNSMOOTHED, hac=fixed)
        centre, tilting = self.settings.centre, self.settings.weighting_probabilities
        if smoothing is None:
            return WholeSample(self.moments, _UNSMOOTHED, centre=centre, tilting=tilting)
        scheme = KernelBlock(kernel=smoothing.kernel, bandwidth=smoothing.bandwidth)
        choice = scheme.choose(self.n, lambda _: self._first_moments)
        self.bandwidth = choice.value
        if choice.caution:
            self._smoothing_cautions.append(f"in smoothing the moments, {choice.caution}")
        window = SMOOTHING_KERNELS[smoothing.kernel].window(choice.value, self.n)
        return WholeSample(self.moments, window / window.sum(), centre=centre, tilting=tilting)
