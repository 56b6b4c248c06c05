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

# Each makes a stage, or a list of them, from the margins.
DYNAMICS = {
    "gas": {
        "gaussian": "stageboot.models.dependence.copulas.score_driven:Gaussian",
        "t": "stageboot.models.dependence.copulas.score_driven:Student",
        "gumbel": "stageboot.models.dependence.copulas.score_driven:Gumbel",
        "clayton": "stageboot.models.dependence.copulas.score_driven:Clayton",
        "survival_gumbel": "stageboot.models.dependence.copulas.score_driven:SurvivalGumbel",
        "survival_clayton": "stageboot.models.dependence.copulas.score_driven:SurvivalClayton",
    },
    "dcc": {
        "gaussian": "stageboot.models.dependence.dcc.copula:gaussian",
        "t": "stageboot.models.dependence.dcc.copula:student",
    },
}
