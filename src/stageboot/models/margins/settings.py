"""What the models with GARCH margins share."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, ClassVar, Self, cast, get_args

import numpy as np
from pydantic import Field, model_validator

from stageboot.arrays import Floats
from stageboot.errors import InputError, suggestion
from stageboot.lazy import pd
from stageboot.models.base import FittedSeries, StagedModel, Table
from stageboot.models.inputs import numeric_columns, return_columns
from stageboot.models.margins.limits import check_series
from stageboot.models.margins.registry import VARIANCES
from stageboot.models.margins.spec import MarginSettings, rows_lost, terms_of
from stageboot.models.margins.tails import probabilities, tails_from_logs
from stageboot.models.margins.truth import Truth
from stageboot.results.wrapper import inner
from stageboot.settings import SettingError

if TYPE_CHECKING:
    from stageboot.inference.staged_estimate import StagedEstimate
    from stageboot.models.margins.margin import MarginParts
    from stageboot.models.margins.process import Process
    from stageboot.results.fit import Fit

Margins = list["MarginParts"]
Columns = dict[str, Floats]

FEWEST_ROWS = 50
BURN_IN = 1000
_ROWS_PER_LAG = 10


class GarchMargins(MarginSettings, StagedModel):
    """A model that gives a margin to every column that is not a regressor."""

    looks_ahead: ClassVar[bool] = True
    _joining: ClassVar[tuple[str, ...]] = ()
    """The names of the stages after the margins."""

    def problem(self, data: Table) -> "Process":
        from stageboot.models.margins.process import Process

        columns = self._columns(data)
        check_series(len(series := self._modelled(columns)))
        margins = self._margins(series)
        lost = max(rows_lost(one.settings) for one in margins)
        n = len(columns[margins[0].series]) - lost
        stages = [stage for one in margins for stage in one.stages(columns, n)]
        return Process([*stages, *self._join(margins)], n, margins)

    def first_stage_series(self, columns: Sequence[str]) -> list[str]:
        return self._modelled(columns) if self._joining else []

    def fitted_series(self, fit: "Fit") -> FittedSeries:
        return fitted_margins(fit)

    def simulate(self, fit: "Fit", rng: np.random.Generator) -> Table:
        params = dict(zip(inner(fit).names, inner(fit).estimates.tolist(), strict=True))
        empirical = any(one.innovations == "empirical" for one in self._all_settings())
        truth = Truth(params, self.fitted_series(fit)["residual"] if empirical else None)
        given = numeric_columns(fit.data, self._regressors())
        rows = fit.n + max(rows_lost(self._settings_of(name)) for name in self._series_in(truth))
        sample = self._simulated(truth, rows, rng, BURN_IN, given)
        return pd.DataFrame(sample, index=fit.data.index) if hasattr(fit.data, "index") else sample

    def simulate_from(
        self,
        params: Mapping[str, float],
        rows: int,
        rng: np.random.Generator,
        *,
        burn_in: int = BURN_IN,
        regressors: "Table | None" = None,
    ) -> dict[str, Floats]:
        """Columns of `rows` returns from the process with `params`, named as in `fit.params`.

        The first `burn_in` observations are drawn and dropped. `regressors` holds the columns of
        that name, if the model has any.
        """
        if rows < 1 or burn_in < 0:
            raise InputError(
                f"rows must be at least 1 and burn_in at least 0, but got {rows} and {burn_in}."
            )
        given = numeric_columns({} if regressors is None else regressors, self._regressors())
        if any(len(values) != rows for values in given.values()):
            raise InputError(f"regressors must have {rows} rows, like the sample.")
        return self._simulated(Truth(params), rows, rng, burn_in, given)

    def _simulated(
        self, truth: Truth, rows: int, rng: np.random.Generator, burn_in: int, given: Columns
    ) -> Columns:
        margins = self._margins(self._series_in(truth))
        if joining := self._join(margins):
            tails = joining[-1].draw_tails(truth, burn_in + rows, rng)
        else:
            tails = tails_from_logs(-rng.standard_exponential((len(margins), burn_in + rows)))
        sample = {
            margin.series: margin.simulate(truth, own, given)[burn_in:]
            for margin, own in zip(margins, tails, strict=True)
        }
        truth.require_all_used()
        return sample | given

    @abstractmethod
    def _check_series(self, series: list[str]) -> None: ...

    def _join(self, margins: Margins) -> list[Any]:
        """The stages after the margins. The last draws their signed log tails, by `draw_tails`."""
        return []

    def _settings_of(self, series: str) -> MarginSettings:
        return self

    def _all_settings(self) -> list[MarginSettings]:
        return [self]

    def _regressors(self) -> list[str]:
        return list({name: 0 for one in self._all_settings() for name, _ in terms_of(one)})

    def _modelled(self, columns: Iterable[str]) -> list[str]:
        regressors = self._regressors()
        return [name for name in columns if name not in regressors]

    def _columns(self, data: Table) -> Columns:
        given, lags = self._regressors(), max(one.lags for one in self._all_settings())
        wanted = self._modelled(numeric_columns(data)) if given else None
        returns = return_columns(data, max(FEWEST_ROWS, _ROWS_PER_LAG * lags), wanted)
        return numeric_columns(data, [*returns, *given]) if given else returns

    def _margins(self, series: list[str]) -> Margins:
        from stageboot.models.margins.margin import MarginParts

        self._check_series(series)
        return [MarginParts(name, self._settings_of(name)) for name in series]

    def _series_in(self, truth: Truth) -> list[str]:
        """Those with a variance's first coefficient, bar later stages that share its name."""
        variances = (resolve_name(VARIANCES[one.variance]) for one in self._all_settings())
        owners = truth.owners(*{next(iter(variance.coefficients)) for variance in variances})
        with_mean = truth.owners("const")
        return [one for one in owners if one in with_mean or one.split(".")[0] not in self._joining]


class SeveralMargins(GarchMargins):
    """The same for several series, whose margins may differ."""

    joint: bool = False
    """Fit the mean and the variance in one stage, rather than the mean first by least squares."""
    margins: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """By series, the keys in which its margin differs: `{nasdaq: {lags: 2, variance: gjr}}`."""

    @model_validator(mode="after")
    def _margins_are_valid(self) -> Self:
        if both := set(self.margins) & set(self._regressors()):
            raise ValueError(f"{min(both)!r} has a margin, so it cannot also be a regressor.")
        allowed = get_args(type(self).model_fields["innovations"].annotation)
        for series in self.margins:
            if (shape := self._settings_of(series).innovations) not in allowed:
                problem = f"should be {' or '.join(map(repr, allowed))}, but is {shape!r}."
                raise SettingError(("margins", series, "innovations"), problem)
        return self

    def _settings_of(self, series: str) -> MarginSettings:
        if series not in self.margins:
            return self
        shared = {key: getattr(self, key) for key in MarginSettings.model_fields}
        try:
            return MarginSettings(**shared | self.margins[series])
        except SettingError as error:
            raise SettingError(("margins", series, *error.path), error.problem) from None

    def _all_settings(self) -> list[MarginSettings]:
        return [self, *map(self._settings_of, self.margins)]

    def _margins(self, series: list[str]) -> Margins:
        for name in self.margins:
            if name not in series:
                raise InputError(
                    f"margins: there is no series {name!r}. {suggestion(name, series)}"
                )
        return super()._margins(series)


def fitted_margins(fit: "Fit") -> FittedSeries:
    """`Model.fitted_series` of any model whose problem is a Process."""
    estimate = cast("StagedEstimate", inner(fit))
    found: FittedSeries = {"volatility": {}, "residual": {}, "transform": {}}
    for margin in cast("Process", estimate.problem).margins:
        last = estimate.solved[margin.last]
        found["volatility"][margin.series] = margin.volatility(last)[0]
        found["residual"][margin.series] = margin.residuals(last)[0].copy()
        if not margin.shape.is_empirical:  # Ranks are uniform whatever the data.
            found["transform"][margin.series] = probabilities(margin.transforms(last)[0])
    return found
