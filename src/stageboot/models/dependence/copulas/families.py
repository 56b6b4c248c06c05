"""The copulas that `CopulaGarch` can name."""

from stageboot.models.dependence.copulas.archimedean import (
    Clayton,
    Frank,
    Gumbel,
    SurvivalClayton,
    SurvivalGumbel,
)
from stageboot.models.dependence.copulas.elliptical import Gaussian, Student
from stageboot.models.dependence.copulas.stages import Copula

FAMILIES: dict[str, type[Copula]] = {
    "clayton": Clayton,
    "gumbel": Gumbel,
    "frank": Frank,
    "survival_clayton": SurvivalClayton,
    "survival_gumbel": SurvivalGumbel,
    "gaussian": Gaussian,
    "t": Student,
}
