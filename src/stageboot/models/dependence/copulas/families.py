"""The copulas that `CopulaGarch` can name. Each is imported only when it is used."""

FAMILIES = {
    "clayton": "stageboot.models.dependence.copulas.archimedean:Clayton",
    "gumbel": "stageboot.models.dependence.copulas.archimedean:Gumbel",
    "frank": "stageboot.models.dependence.copulas.archimedean:Frank",
    "survival_clayton": "stageboot.models.dependence.copulas.archimedean:SurvivalClayton",
    "survival_gumbel": "stageboot.models.dependence.copulas.archimedean:SurvivalGumbel",
    "gaussian": "stageboot.models.dependence.copulas.elliptical:Gaussian",
    "t": "stageboot.models.dependence.copulas.elliptical:Student",
}
