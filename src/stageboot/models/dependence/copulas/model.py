"""GARCH margins, then a copula on their probability transforms."""

from pkgutil import resolve_name
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from stageboot.arrays import Floats
from stageboot.errors import InputError
from stageboot.models.base import Table
from stageboot.models.dependence.copulas.families import DYNAMICS, FAMILIES
from stageboot.models.margins.settings import Margins, SeveralMargins
from stageboot.models.margins.spec import Innovations, Lags
from stageboot.settings import SettingError

Family: Any = Literal[tuple(FAMILIES)]


class CopulaGarch(SeveralMargins):
    """A GARCH margin for each of two or more series, and a copula by maximum likelihood.

    By default the margins are AR(1)-GARCH(1,1)-t, each in three steps, as in Gonçalves, Hounyo,
    Patton and Sheppard (2019).
    """

    _joining: ClassVar[tuple[str, ...]] = ("copula", "target", "dcc")

    lags: Lags = 1
    """The order of the autoregressive mean; 0 is a constant."""
    innovations: Innovations = "t"
    """The distribution of the standardised residuals. `empirical` takes their ranks."""
    copula: Family = Field(default="clayton", kw_only=False)
    """The copula family. Gaussian and t allow negative dependence, as does Frank for two series."""

    dynamics: Literal["constant", "gas", "dcc"] = "constant"
    """How the dependence moves. `gas` follows the score, for two series and any copula but Frank.
    `dcc` is for the Gaussian and t, with any number of series."""

    @model_validator(mode="after")
    def _family_can_move(self) -> Self:
        if self.dynamics != "constant" and self.copula not in DYNAMICS[self.dynamics]:
            raise SettingError(
                ("dynamics",),
                f"{self.dynamics!r} is for the copulas {', '.join(DYNAMICS[self.dynamics])}, but "
                f"the copula is {self.copula!r}.",
            )
        return self

    def _join(self, margins: Margins) -> list[Any]:
        homes = DYNAMICS.get(self.dynamics, FAMILIES)
        stages = resolve_name(homes[self.copula])(margins)
        return stages if isinstance(stages, list) else [stages]

    def _check_series(self, series: list[str]) -> None:
        if len(series) < 2:
            raise InputError(
                f"a copula needs two or more series, but got {series}. For one series, use Garch."
            )
        if "copula" in series:
            raise InputError(
                "a column named 'copula' would share its parameters' names with the copula. "
                "Rename it."
            )

    def _columns(self, data: Table) -> dict[str, Floats]:
        columns = super()._columns(data)
        self._check_series(names := self._modelled(columns))
        copies = np.abs(np.triu(np.corrcoef([columns[name] for name in names]), 1)) > 1 - 1e-10
        if copies.any():
            first, second = np.argwhere(copies)[0]
            raise InputError(
                f"columns {names[first]!r} and {names[second]!r} are the same series up to scale "
                "and sign, and no copula density describes perfect dependence. Leave one out."
            )
        return columns
