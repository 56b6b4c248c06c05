"""The `forecast` and `risk` sections of an analysis, which Python's arguments share."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from stageboot.arrays import Floats
from stageboot.errors import InputError, suggestion
from stageboot.lazy import pd
from stageboot.settings import Settings, Spelled, as_list

Horizon = Annotated[int, Field(ge=1, le=1000)]
Tail = Annotated[float, Field(ge=0.001, lt=0.5)]


class Forecast(Settings):
    """Means, volatilities and dependence after the sample, with intervals."""

    horizon: Horizon = 10
    """How many rows ahead, from 1."""


class Risk(Settings):
    """A portfolio's value at risk and expected shortfall, with intervals."""

    portfolio: dict[str, float] | None = None
    """The weight of each series; negative for a short position. By default, equal weights. The
    portfolio's return is the weighted sum of the series' returns, added up over the horizon."""

    tails: Spelled[
        Annotated[tuple[Tail, ...], BeforeValidator(as_list), Field(min_length=1)],
        float | Sequence[float],
    ] = (0.01,)  # type: ignore[assignment]
    """The probabilities of a greater loss."""

    horizon: Annotated[Horizon, Field(le=260)] = 1
    """How many rows the portfolio is held."""

    @model_validator(mode="after")
    def _holds_something(self) -> Self:
        if self.portfolio is not None and not any(self.portfolio.values()):
            raise ValueError("portfolio needs a weight that is not zero, such as {sp500: 1}.")
        return self

    @classmethod
    def of(cls, portfolio: Mapping[str, float] | None, tail: float, horizon: int) -> Self:
        """From Python's arguments. The portfolio may be a Series."""
        given: Any = portfolio.to_dict() if isinstance(portfolio, pd.Series) else portfolio
        if np.ndim(tail):
            raise InputError(f"tail must be one probability, such as 0.01, but is {tail!r}.")
        return cls(portfolio=given, tails=tail, horizon=horizon)

    def shares(self, series: Sequence[str]) -> Floats:
        if not series:
            raise InputError("this model has no Margin, so it describes no returns to hold.")
        given: Mapping[str, float] = self.portfolio or dict.fromkeys(series, 1 / len(series))
        for name in given:
            if name not in series:
                raise InputError(
                    f"portfolio: there is no series {name!r}. {suggestion(name, series)}"
                )
        return np.array([given.get(name, 0.0) for name in series])
