"""The settings of one margin."""

import re
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from stageboot.models.margins.registry import SHAPES, VARIANCES
from stageboot.settings import SettingError, Settings, Spelled, as_list

VarianceName: Any = Literal[tuple(VARIANCES)]
Innovations: Any = Literal[tuple(SHAPES)]
Lags = Annotated[int, Field(ge=0, strict=True)]
Terms = Annotated[tuple[str, ...], BeforeValidator(as_list)]

# The joint likelihood's code, and so its time to compile, grows with the square of these.
_MOST_JOINT_LAGS = 5
_MOST_TERMS = 12


class MarginSettings(Settings):
    """A conditional mean, a conditional variance, and the shape of what remains."""

    lags: Lags = 0
    """The order of the autoregressive mean; 0 is a constant."""
    variance: VarianceName = "garch"
    """Of order (1, 1), or ARCH(1). `gjr`, `egarch` and `aparch` let falls and rises differ."""
    innovations: Innovations = "normal"
    """The distribution of the standardised residuals. `empirical` takes their ranks."""
    joint: bool = True
    """Fit the mean and the variance in one stage, rather than the mean first by least squares."""
    ma: Annotated[Lags, Field(le=5)] = 0
    """The number of moving-average terms in the mean."""
    regressors: Spelled[Terms, str | Sequence[str]] = ()  # type: ignore[assignment]
    """Columns that enter the mean of the same row. Write `lag(NAME)` for the row before."""
    variance_regressors: Spelled[Terms, str | Sequence[str]] = ()  # type: ignore[assignment]
    """The same for the variance. Except in `egarch`, they must not be negative."""

    @model_validator(mode="after")
    def _small_enough(self) -> Self:
        if self.joint and self.lags > _MOST_JOINT_LAGS:
            raise SettingError(
                ("lags",),
                f"a joint fit takes at most {_MOST_JOINT_LAGS} lags, but got {self.lags}. "
                "Set joint to false to fit the mean first.",
            )
        for key in ("regressors", "variance_regressors"):
            if repeated := [x for x in getattr(self, key) if getattr(self, key).count(x) > 1]:
                raise SettingError((key,), f"{repeated[0]!r} is listed twice.")
        in_mean = self.lags + self.ma + len(self.regressors) if self.joint or self.ma else 0
        if (count := in_mean + len(self.variance_regressors)) > _MOST_TERMS:
            raise ValueError(
                f"a margin's recursion takes at most {_MOST_TERMS} lags, MA terms and regressors, "
                f"but got {count}. Without ma and joint, the mean may have any number."
            )
        return self


def column_and_lag(term: str) -> tuple[str, int]:
    found = re.fullmatch(r"lag\((.+)\)", term)
    return (found[1], 1) if found else (term, 0)


def terms_of(margin: MarginSettings) -> list[tuple[str, int]]:
    return list(map(column_and_lag, (*margin.regressors, *margin.variance_regressors)))


def rows_lost(margin: MarginSettings) -> int:
    """How many first rows only supply lags."""
    return max([margin.lags, *(lag for _, lag in terms_of(margin))])
