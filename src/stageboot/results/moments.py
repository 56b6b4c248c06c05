"""What the fits and bootstraps of moment models add."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Literal, Self, Unpack, overload

from stageboot.arrays import Floats
from stageboot.errors import InputError
from stageboot.estimation.moments.settings import TILTINGS, Tilting
from stageboot.inference.methods.replicates import Replicates, Replicator, Statistic
from stageboot.inference.moments.estimate import MomentEstimate
from stageboot.inference.moments.methods import MomentMethod
from stageboot.inference.moments.probabilities import implied_probabilities, tilting_for
from stageboot.inference.moments.resampled import MomentResampled
from stageboot.inference.moments.restricted import Restricted, under
from stageboot.inference.moving_average.method import MovingAverage
from stageboot.inference.moving_average.region import Region
from stageboot.inference.moving_average.resampled import Regions
from stageboot.inference.options import Hypothesis, Options, Sandwich
from stageboot.lazy import pd
from stageboot.resampling.schemes import Scheme
from stageboot.results.bootstrap import Bootstrap, F
from stageboot.results.fit import Fit, M
from stageboot.results.keys import OptionKeys, Texts
from stageboot.results.moving_average import MovingAverageBootstrap
from stageboot.results.wrapper import Wrapper, by_parameter, forwarded


class MomentBootstrap(Bootstrap[F]):
    """The bootstrap of a moment model, which also draws multipliers and restricted estimates."""

    _inner: MomentResampled

    def auxiliary(self, level: float = 0.95) -> "pd.DataFrame":
        """Lagrange multipliers and restricted estimates, with symmetric intervals."""
        return self._inner.auxiliary(level)

    def probabilities(self) -> "pd.DataFrame":
        """The chance of drawing each block, by its `start`, or each window, by its `centre`."""
        return self._inner.probabilities()

    def score_region(self) -> Region:
        """The joint confidence region that inverts the score test of all the parameters.

        It is sized by this bootstrap's units, and needs no refit.
        """
        (found := self._inner.score_region).fit = self.fit
        return found


class MomentFit(Fit[M]):
    """The fit of a moment model, by GMM or generalised empirical likelihood (GEL)."""

    _inner: MomentEstimate
    _former = f"""{Fit._former} bread by_row covariance_of first first_metric moments
        overidentification own_covariance running_sums sample slopes smoothed solution under
        window"""

    bandwidth: float = forwarded(
        "bandwidth", "That of the smoothing or of the HAC estimate; 0 if there is neither."
    )

    @property
    def multipliers(self) -> "pd.Series":
        """GEL's Lagrange multiplier of each moment condition."""
        fit = self._inner
        if fit.settings.estimator not in TILTINGS:
            raise InputError(f"only the estimators {', '.join(TILTINGS)} have multipliers.")
        return by_parameter(fit.solution.tilt.multipliers[0], fit.moments.conditions, "multiplier")

    def implied_probabilities(self, tilting: Tilting | None = None) -> "pd.Series":
        """The probabilities under which the smoothed moments have mean zero at the estimate.

        Parameters
        ----------
        tilting : {"el", "et", "euclidean", "hellinger"} or float, optional
            A number is a Cressie-Read power. By default the estimator, or `et` for GMM.
        """
        return self._probabilities(self._inner.smoothed.T, tilting)

    def restricted(
        self,
        restrictions: Texts = (),
        *,
        moments: Texts = (),
        parameters: Mapping[str, float] | None = None,
    ) -> "RestrictedFit":
        """Estimate under restrictions and additional moments, written as in a hypothesis."""
        given: dict[str, Any] = {"restrictions": restrictions, "moments": moments}
        hypothesis = Hypothesis(**given, parameters=dict(parameters or {}))
        return RestrictedFit(self, "restricted", hypothesis)

    if TYPE_CHECKING:

        @overload  # type: ignore[no-overload-impl]
        def bootstrap(  # type: ignore[overload-overlap]
            self, scheme: Scheme | None = None, *, method: Literal["moving_average"],
            replications: int = 999, seed: int = 0, progress: bool = True, threads: int = 1,
            **options: Unpack[OptionKeys],
        ) -> MovingAverageBootstrap[Self]: ...  # fmt: skip

        @overload
        def bootstrap(
            self, scheme: Scheme | None = None, method: str = "full", replications: int = 999,
            seed: int = 0, *, progress: bool = True, threads: int = 1,
            **options: Unpack[OptionKeys],
        ) -> MomentBootstrap[Self]: ...  # fmt: skip

    def _result(self, replicator: Replicator, replicates: Replicates, seed: int) -> Bootstrap[Self]:
        if isinstance(replicator, MovingAverage):
            return MovingAverageBootstrap(self, Regions(replicator, replicates, seed))
        if isinstance(replicator, MomentMethod):
            return MomentBootstrap(self, MomentResampled(replicator, replicates, seed))
        return super()._result(replicator, replicates, seed)

    def _probabilities(self, units: Floats, tilting: Tilting | None) -> "pd.Series":
        checked = Options(probabilities="implied", tilting=tilting).tilting
        found = implied_probabilities(units, tilting_for(checked, self._inner.settings.estimator))
        return self._former_by_row(found)

    def _statistics(self, options: Options, sandwich: Sandwich) -> dict[str, Statistic]:
        if sandwich.is_set:
            raise InputError(
                "a moment model's tests use its own long-run variance. Leave out the HAC settings "
                "here, and set the model's smoothing or hac."
            )
        found = dict(self._inner.overidentification)
        for name, hypothesis in options.tests.items():
            found |= under(self._inner, name, hypothesis).labelled
        return found

    def _former_by_row(self, probabilities: Floats) -> "pd.Series":
        data: Any = self._inner.data
        index = data.index[-self.n :] if hasattr(data, "index") else None
        return pd.Series(probabilities, index=index, name="probability")

    def _former_under(self, name: str, hypothesis: Hypothesis) -> "RestrictedFit":
        return RestrictedFit(self, name, hypothesis)


class RestrictedFit(Wrapper[Restricted]):
    """The result of `fit.restricted()`."""

    _former = "constraint df efficient function hypothesis moments name statistics truth"

    def __init__(self, fit: MomentFit[Any], name: str, hypothesis: Hypothesis) -> None:
        super().__init__(under(fit._inner, name, hypothesis))
        self._fit = fit

    @property
    def fit(self) -> MomentFit[Any]:
        """The unrestricted fit."""
        return self._fit

    @property
    def params(self) -> "pd.Series":
        """The restricted estimates by the model's own estimator, new parameters last."""
        found = self._inner
        return by_parameter(found.solution.params[0], found.moments.parameters, "estimate")

    @property
    def multipliers(self) -> "pd.Series":
        """The Lagrange multipliers of the restrictions, in efficient GMM."""
        values = self._inner.efficient.multipliers[0] / self.fit.n
        return by_parameter(values, self._inner.hypothesis.restrictions, "multiplier")

    def implied_probabilities(self, tilting: Tilting | None = None) -> "pd.Series":
        """As for the unrestricted fit, such that the additional moments have mean zero too."""
        units = self._inner.sample.units(self._inner.solution.params)[0]
        return self.fit._probabilities(units, tilting)

    def __reduce__(self) -> tuple[Callable[..., "RestrictedFit"], tuple[object, ...]]:
        return RestrictedFit, (self.fit, self._inner.name, self._inner.hypothesis)
