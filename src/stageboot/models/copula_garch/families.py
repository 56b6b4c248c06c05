"""The copulas that `CopulaGarch` can name."""

from stageboot.models.copula_garch.archimedean import (
    Clayton,
    Frank,
    Gumbel,
    SurvivalClayton,
    SurvivalGumbel,
)
from stageboot.models.copula_garch.elliptical import Gaussian, Student
from stageboot.models.copula_garch.stages import Copula

FAMILIES: dict[str, type[Copula]] = {
    "clayton": Clayton,
    "gumbel": Gumbel,
    "frank": Frank,
    "survival_clayton": SurvivalClayton,
    "survival_gumbel": SurvivalGumbel,
    "gaussian": Gaussian,
    "t": Student,
}
