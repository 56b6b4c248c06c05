"""The fit of a model that is defined by moment conditions."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from stageboot.arrays import Bools, Floats
from stageboot.errors import EstimationError, InputError
from stageboot.estimation.concerns import review
from stageboot.estimation.moments import criterion, diagnosis
from stageboot.estimation.moments.estimators import Solution
from stageboot.estimation.moments.fitting import first_step, solve
from stageboot.estimation.moments.function import LinearMoments, Moments
from stageboot.estimation.moments.samples import WholeSample, running_sums
from stageboot.estimation.moments.settings import TILTINGS, MomentSettings
from stageboot.estimation.quantities import DifferencedFunction, Function
from stageboot.inference.estimate import Fit, by_parameter
from stageboot.inference.intervals.first_order import robust_p_value
from stageboot.inference.methods.replicates import Replicator, Statistic
from stageboot.inference.moments.linear_two_step import LinearTwoStep
from stageboot.inference.moments.methods import MomentFast, MomentRefit
from stageboot.inference.moments.probabilities import implied_probabilities
from stageboot.inference.moments.restricted import RestrictedFit
from stageboot.inference.options import OVERIDENTIFICATION, Hypothesis, Options, Sandwich
from stageboot.longrun.hac import LongRun
from stageboot.longrun.windows import SMOOTHING_KERNELS
from stageboot.resampling.schemes import KernelBlock, RuleColumns, Scheme

if TYPE_CHECKING:
    import pandas as pd

_UNSMOOTHED = np.ones(1)


class MomentFit(Fit):
    """GMM or GEL estimates. Users also read `tests`, `restricted` and `implied_probabilities`."""

    model: MomentSettings
    bandwidth = 0.0
    """That of the smoothing or of the HAC estimate; 0 if there is neither."""

    @np.errstate(all="ignore")
    def __init__(
        self,
        moments: Moments,
        model: MomentSettings,
        weights: Floats | None = None,
        known: Mapping[str, float] | None = None,
        *,
        data: Any = None,
    ) -> None:
        diagnosis.require_enough(moments)
        self.moments = self.space = moments if weights is None else moments.weighted(weights)
        self.model, self.data, self.weights = model, data, weights
        self.n, self.names = moments.n, moments.parameters
        self.stage_names = ("moments",) * len(self.names)
        self._raw = WholeSample(self.moments, _UNSMOOTHED, centre=model.centre)
        self._hypotheses: dict[tuple[str, str], RestrictedFit] = {}
        self._running: tuple[Scheme, Floats] | None = None
        try:
            self._estimate(known)
        except EstimationError as error:
            if causes := review.of_failure(self.moments, data):
                raise EstimationError(f"{causes[0]} The fit itself failed: {error}") from error
            raise

    def _estimate(self, known: Mapping[str, float] | None) -> None:
        model = self.model
        self.first_metric, self.first = first_step(self._raw, model)
        self.sample = self._dependent_sample()
        given = None
        if known and all(name in known for name in self.names):
            given = np.array([[known[name] for name in self.names]], dtype=float)
        self.solution = solve(self.sample, self.first, model, given)
        self.estimates = self.solution.params[0]
        self.held = self.moments.held(self.estimates)
        if not (self.sample.is_linear or np.isfinite(self.own_covariance).all()):
            raise diagnosis.failure(self.sample, self.estimates, model.estimator)

    def tests(self, hypotheses: Any = ()) -> "pd.DataFrame":
        """Chi-square tests of the overidentifying conditions, and of `hypotheses`.

        These are written as a bootstrap's `tests` are.
        """
        import pandas as pd
        from scipy.special import chdtrc

        found, tests, rows = dict(self.overidentification), Options(tests=hypotheses).tests, []
        for name, hypothesis in tests.items():
            statistics = self.under(name, hypothesis).statistics
            found |= {f"{name}:{kind}": one for kind, one in statistics.items()}
        for label, (value, df) in ((k, (s.value, s.df)) for k, s in found.items()):
            p_value = chdtrc(df, max(value, 0.0))
            rows.append((label, value, df, p_value, robust_p_value(self, tests, label, p_value)))
        columns = ["test", "statistic", "df", "p_value", "robust_p_value"]
        return pd.DataFrame(rows, columns=columns).set_index("test")

    def restricted(
        self,
        restrictions: str | Sequence[str] = (),
        *,
        moments: str | Sequence[str] = (),
        parameters: Mapping[str, float] | None = None,
    ) -> RestrictedFit:
        """Estimate under restrictions and additional moments, written as in a hypothesis."""
        given: dict[str, Any] = {"restrictions": restrictions, "moments": moments}
        return self.under("restricted", Hypothesis(**given, parameters=dict(parameters or {})))

    def implied_probabilities(self, tilting: str | None = None) -> "pd.Series":
        """The probabilities under which the smoothed moments have mean zero at the estimate.

        `tilting` is `el`, `et` or `euclidean`. By default it is the estimator, or `et` for GMM.
        """
        return self.by_row(implied_probabilities(self.smoothed.T, tilting, self.model.estimator))

    @property
    def multipliers(self) -> "pd.Series":
        """GEL's Lagrange multiplier of each moment condition."""
        if self.model.estimator not in TILTINGS:
            raise InputError(f"only the estimators {', '.join(TILTINGS)} have multipliers.")
        return by_parameter(
            self.solution.tilt.multipliers[0], self.moments.conditions, "multiplier"
        )

    def under(self, name: str, hypothesis: Hypothesis) -> RestrictedFit:
        """A hypothesis bound to this fit, which all of its bootstraps share."""
        key = name, hypothesis.model_dump_json()
        if key not in self._hypotheses:
            self._hypotheses[key] = RestrictedFit(self, name, hypothesis)
        return self._hypotheses[key]

    def running_sums(self, replicator: Replicator) -> Floats | None:
        """Those of linear moments, which successive bootstraps by one scheme share."""
        if not isinstance(self.moments, LinearMoments):
            return None
        if self._running is None or self._running[0] is not replicator.scheme:
            self._running = replicator.scheme, running_sums(self.moments, replicator.resampler)
        return self._running[1]

    def by_row(self, probabilities: Floats) -> "pd.Series":
        import pandas as pd

        index = self.data.index[-self.n :] if hasattr(self.data, "index") else None
        return pd.Series(probabilities, index=index, name="probability")

    @cached_property
    @np.errstate(all="ignore")
    def overidentification(self) -> dict[str, Statistic]:
        """Empty if the model is just identified."""
        df = len(self.moments.conditions) - len(self.names)
        found = self.solution.overidentification() if df else {}
        if not np.isfinite(list(found.values())).all():
            raise diagnosis.failure(self.sample, self.estimates, "the efficient second step")
        return {f"{OVERIDENTIFICATION}:{k}": Statistic(float(v[0]), df) for k, v in found.items()}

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
        gel = self.model.estimator in TILTINGS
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
        return self._smoothing_cautions + super().cautions + self._concerns

    @cached_property
    def _concerns(self) -> list[str]:
        metric = self.first_metric[0]
        return review.of_moments(self.moments, self.estimates, metric, self.influence, self.data)

    def replicator(self, scheme: Scheme, options: Options) -> Replicator:
        if options.method == "moving_average":
            from stageboot.inference.moving_average.method import MovingAverage

            return MovingAverage(self, scheme, options)
        if options.method == "second_stage_fast":
            raise InputError(
                "the method 'second_stage_fast' needs stages, and a moment model has one. Use "
                "full, fast, k_step or moving_average."
            )
        if options.method == "fast":
            return MomentFast(self, scheme, options)
        method = LinearTwoStep if LinearTwoStep.suits(self, options) else MomentRefit
        return method(self, scheme, options)

    @cached_property
    def _first_moments(self) -> Floats:
        return self.moments.values(self.first)[0].T

    def _bread_holding(self, held: Bools) -> Floats:
        metric = self.first_metric if self.model.estimator == "one_step" else self.solution.metric
        return criterion.bread(self.slopes.T[None], metric, held)[0]

    def _dependent_sample(self) -> WholeSample:
        """The sample with its smoothing or HAC estimate, whose bandwidth stays as chosen here."""
        hac, smoothing = self.model.hac, self.model.smoothing
        self._smoothing_cautions: list[str] = []
        if hac is not None:
            self.bandwidth = hac.estimate(self._first_moments).bandwidth
            fixed = hac.model_copy(update={"bandwidth": self.bandwidth})
            return WholeSample(self.moments, _UNSMOOTHED, hac=fixed)
        if smoothing is None:
            return self._raw
        scheme = KernelBlock(kernel=smoothing.kernel, bandwidth=smoothing.bandwidth)
        choice = scheme.choose(self.n, lambda _: self._first_moments)
        self.bandwidth = choice.value
        if choice.caution:
            self._smoothing_cautions.append(f"in smoothing the moments, {choice.caution}")
        window = SMOOTHING_KERNELS[smoothing.kernel].window(choice.value, self.n)
        return WholeSample(self.moments, window / window.sum(), centre=self.model.centre)
