"""What the models with GARCH margins share."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self, cast

import numpy as np
from pydantic import Field, model_validator

from stageboot.arrays import Floats
from stageboot.errors import InputError
from stageboot.lazy import pd
from stageboot.models.base import FittedSeries, StagedModel, Table
from stageboot.models.inputs import return_columns
from stageboot.models.margins.registry import SHAPES, VARIANCES
from stageboot.models.margins.tails import probabilities, tails_from_logs
from stageboot.models.margins.truth import Truth
from stageboot.results.wrapper import inner
from stageboot.settings import SettingError

if TYPE_CHECKING:
    from stageboot.estimation.problem import Problem
    from stageboot.inference.staged_estimate import StagedEstimate
    from stageboot.models.margins.margin import Margin
    from stageboot.results.fit import Fit

VarianceName: Any = Literal[tuple(VARIANCES)]
Innovations: Any = Literal[tuple(SHAPES)]
Lags = Annotated[int, Field(ge=0, strict=True)]
Margins = list["Margin"]

FEWEST_ROWS = 50
BURN_IN = 1000
_ROWS_PER_LAG = 10
# The joint likelihood's code, and so its time to compile, grows with the square of the lags.
_MOST_JOINT_LAGS = 5


class GarchMargins(StagedModel):
    """A model that gives every column an AR mean, a GARCH variance and a shape."""

    _joining: ClassVar[tuple[str, ...]] = ()
    """The names of the stages after the margins."""

    lags: Lags = 1
    """The order of the autoregressive mean; 0 is a constant."""
    variance: VarianceName = "garch"
    """ARCH(1), GARCH(1,1), or GJR(1,1), in which falls add `gamma` to `alpha`."""
    innovations: Innovations = "t"
    """The distribution of the standardised residuals, fitted in a stage of its own."""
    joint: bool = False
    """Fit the mean and the variance in one stage, rather than the mean first by least squares."""

    @model_validator(mode="after")
    def _few_joint_lags(self) -> Self:
        if self.joint and self.lags > _MOST_JOINT_LAGS:
            raise SettingError(
                ("lags",),
                f"a joint fit takes at most {_MOST_JOINT_LAGS} lags, but got {self.lags}. "
                "Set joint to false to fit the mean first.",
            )
        return self

    def problem(self, data: Table) -> "Problem":
        from stageboot.estimation.problem import Problem

        columns = self._columns(data)
        margins = self._margins(list(columns))
        stages = [stage for one in margins for stage in one.stages(columns[one.series])]
        n = len(columns[margins[0].series]) - self.lags
        return Problem([*stages, *self._join(margins)], n)

    def first_stage_series(self, columns: Sequence[str]) -> list[str]:
        return list(columns) if self._joining else []

    def fitted_series(self, fit: "Fit") -> FittedSeries:
        solved = cast("StagedEstimate", inner(fit)).solved
        owners = dict.fromkeys(one.stage.series for one in solved.values())
        found: FittedSeries = {"volatility": {}, "residual": {}, "transform": {}}
        for margin in self._margins([series for series in owners if series is not None]):
            last = solved[margin.last]
            found["volatility"][margin.series] = margin.volatility(last)[0]
            found["residual"][margin.series] = margin.residuals(last)[0].copy()
            found["transform"][margin.series] = probabilities(margin.transforms(last)[0])
        return found

    def simulate(self, fit: "Fit", rng: np.random.Generator) -> Table:
        params = dict(zip(inner(fit).names, inner(fit).estimates.tolist(), strict=True))
        sample = self.simulate_from(params, fit.n + self.lags, rng)
        if not hasattr(fit.data, "index"):
            return sample
        return pd.DataFrame(sample, index=fit.data.index)

    def simulate_from(
        self,
        params: Mapping[str, float],
        rows: int,
        rng: np.random.Generator,
        *,
        burn_in: int = BURN_IN,
    ) -> dict[str, Floats]:
        """Columns of `rows` returns from the process with `params`, named as in `fit.params`.

        The first `burn_in` observations are drawn and dropped.
        """
        if rows < 1 or burn_in < 0:
            raise InputError(
                f"rows must be at least 1 and burn_in at least 0, but got {rows} and {burn_in}."
            )
        truth = Truth(params)
        margins = self._margins(self._series_in(truth))
        if joining := self._join(margins):
            tails = joining[-1].draw_tails(truth, burn_in + rows, rng)
        else:
            tails = tails_from_logs(-rng.standard_exponential((len(margins), burn_in + rows)))
        sample = {
            margin.series: margin.simulate(truth, own)[burn_in:]
            for margin, own in zip(margins, tails, strict=True)
        }
        truth.require_all_used()
        return sample

    @abstractmethod
    def _check_series(self, series: list[str]) -> None: ...

    def _join(self, margins: Margins) -> list[Any]:
        """The stages after the margins. The last draws their signed log tails, by `draw_tails`."""
        return []

    def _columns(self, data: Table) -> dict[str, Floats]:
        return return_columns(data, max(FEWEST_ROWS, _ROWS_PER_LAG * self.lags))

    def _margins(self, series: list[str]) -> Margins:
        from stageboot.models.margins.margin import Margin

        self._check_series(series)
        parts = self.lags, self.variance, self.innovations
        return [Margin(name, *parts, joint=self.joint) for name in series]

    def _series_in(self, truth: Truth) -> list[str]:
        """Those with the variance's first coefficient, bar later stages that share its name."""
        first = next(iter(resolve_name(VARIANCES[self.variance]).coefficients))
        owners, with_mean = truth.owners(first), truth.owners("const")
        return [one for one in owners if one in with_mean or one.split(".")[0] not in self._joining]
