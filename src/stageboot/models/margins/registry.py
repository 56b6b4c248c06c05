"""The parts that a margin can name. Each is imported only when it is used."""

VARIANCES = {
    "arch": "stageboot.models.margins.variances.garch:ArchVariance",
    "garch": "stageboot.models.margins.variances.garch:GarchVariance",
    "gjr": "stageboot.models.margins.variances.garch:GjrVariance",
    "egarch": "stageboot.models.margins.variances.egarch:EgarchVariance",
    "aparch": "stageboot.models.margins.variances.aparch:AparchVariance",
}

SHAPES = {
    "normal": "stageboot.models.margins.shapes.normal:NormalShape",
    "t": "stageboot.models.margins.shapes.student:StudentShape",
    "skewed_t": "stageboot.models.margins.shapes.skewed:SkewedShape",
    "empirical": "stageboot.models.margins.shapes.empirical:EmpiricalShape",
}
