"""GARCH margins, then a copula on their probability transforms."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import InputError
from stageboot.models.base import Table
from stageboot.models.margins.settings import GarchMargins

if TYPE_CHECKING:
    from stageboot.estimation.problem import Problem
    from stageboot.models.dependence.copulas.stages import Copula
    from stageboot.models.margins.simulation import Truth


class CopulaGarch(GarchMargins):
    """A GARCH margin for each of two or more series, and a copula by maximum likelihood.

    By default the margins are AR(1)-GARCH(1,1)-t, each in three steps, as in Gonçalves, Hounyo,
    Patton and Sheppard (2019).
    """

    positional: ClassVar[tuple[str, ...]] = ("copula",)

    copula: Literal[
        "clayton", "gumbel", "frank", "survival_clayton", "survival_gumbel", "gaussian", "t"
    ] = "clayton"
    """The copula family. Gaussian and t allow negative dependence, as does Frank for two series."""

    def problem(self, data: Table) -> "Problem":
        from stageboot.estimation.problem import Problem

        columns = self._columns(data)
        margins = [self._margin(series, values) for series, values in columns.items()]
        copula = self._copula(list(columns))
        copula.needs = tuple(margin[-1].name for margin in margins)
        _refuse_copies(columns)
        stages = [stage for margin in margins for stage in margin]
        return Problem([*stages, copula], len(next(iter(columns.values()))) - self.lags)

    def first_stage_series(self, columns: Sequence[str]) -> list[str]:
        return list(columns)

    def _draw_tails(self, truth: "Truth", n: int, rng: np.random.Generator) -> Floats:
        copula = self._copula(truth.series)
        params = list(map(truth.read, copula.parameters, copula.lower, copula.upper))
        return copula.sample(np.array(params), n, rng)

    def _copula(self, series: list[str]) -> "Copula":
        from stageboot.models.dependence.copulas.families import FAMILIES

        if len(series) < 2:
            raise InputError(
                f"a copula needs two or more series, but got {series}. For one series, use Garch."
            )
        if "copula" in series:
            raise InputError(
                "a column named 'copula' would share its parameters' names with the copula. "
                "Rename it."
            )
        return FAMILIES[self.copula](series)


def _refuse_copies(columns: Mapping[str, Floats]) -> None:
    names = list(columns)
    copies = np.abs(np.triu(np.corrcoef(list(columns.values())), 1)) > 1 - 1e-10
    if copies.any():
        first, second = np.argwhere(copies)[0]
        raise InputError(
            f"columns {names[first]!r} and {names[second]!r} are the same series up to scale and "
            "sign, and no copula density describes perfect dependence. Leave one out."
        )
