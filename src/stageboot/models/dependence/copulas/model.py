"""GARCH margins, then a copula on their probability transforms."""

from pkgutil import resolve_name
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from stageboot.arrays import Floats
from stageboot.errors import InputError
from stageboot.models.base import Table
from stageboot.models.dependence.copulas.families import FAMILIES
from stageboot.models.margins.settings import GarchMargins, Margins

Family: Any = Literal[tuple(FAMILIES)]


class CopulaGarch(GarchMargins):
    """A GARCH margin for each of two or more series, and a copula by maximum likelihood.

    By default the margins are AR(1)-GARCH(1,1)-t, each in three steps, as in Gonçalves, Hounyo,
    Patton and Sheppard (2019).
    """

    _joining: ClassVar[tuple[str, ...]] = ("copula",)

    copula: Family = Field(default="clayton", kw_only=False)
    """The copula family. Gaussian and t allow negative dependence, as does Frank for two series."""

    def _join(self, margins: Margins) -> list[Any]:
        return [resolve_name(FAMILIES[self.copula])(margins)]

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
        self._check_series(names := list(columns))
        copies = np.abs(np.triu(np.corrcoef(list(columns.values())), 1)) > 1 - 1e-10
        if copies.any():
            first, second = np.argwhere(copies)[0]
            raise InputError(
                f"columns {names[first]!r} and {names[second]!r} are the same series up to scale "
                "and sign, and no copula density describes perfect dependence. Leave one out."
            )
        return columns
