"""Monte Carlo trials: the papers' studies, and the calibration of an analysis."""

from stageboot.pipeline.plan.studies import CalibrationPlan, StudyPlan

STUDY = f"{OUTPUT}/studies/{{study}}"
STUDIES = {
    name: StudyPlan(name, study, OUTPUT, PLAN.config.seed)
    for name, study in PLAN.config.studies.items()
}
CALIBRATIONS = {
    name: CalibrationPlan(analysis, analysis.config.calibrate)
    for name, analysis in PLAN.analyses.items()
    if analysis.config.calibrate
}
STUDY_TARGETS = [
    *expand(f"{STUDY}/comparison.parquet", study=STUDIES),
    *expand(f"{ANALYSIS}/calibration.parquet", analysis=CALIBRATIONS),
]


wildcard_constraints:
    study="|".join(STUDIES) or "(?!)",
    part=r"\w+",


rule study_shard:
    """Run trials start to stop - 1 on every design of one part of a study."""
    output:
        trials=f"{STUDY}/shards/{{part}}/{{start}}-{{stop}}.parquet",
    log:
        f"{STUDY}/logs/{{part}}/{{start}}-{{stop}}.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(lambda w: STUDIES[w.study].shard_cost(w.part, w.start, w.stop)),
    params:
        **step(
            "study:study_shard",
            lambda w: STUDIES[w.study].shard_settings(),
            uses=lambda w: STUDIES[w.study].modules,
        ),
    shell:
        RUN_STEP


rule study_tables:
    """Summarise a study's trials, and compare them with the published tables."""
    input:
        shards=lambda w: STUDIES[w.study].shard_files,
    output:
        comparison=f"{STUDY}/comparison.parquet",
        csv=f"{STUDY}/comparison.csv",
        agreement=f"{STUDY}/agreement.parquet",
        trials=f"{STUDY}/trials.parquet",
        tables=directory(f"{STUDY}/tables"),
        figures=directory(f"{STUDY}/figures"),
    log:
        f"{STUDY}/logs/tables.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(lambda w: STUDIES[w.study].tables_cost()),
    params:
        **step(
            "study_tables:study_tables",
            lambda w: STUDIES[w.study].tables_settings(),
            uses=lambda w: STUDIES[w.study].modules,
        ),
    shell:
        RUN_STEP


rule calibration_shard:
    """Repeat the analysis's inference on simulated samples start to stop - 1."""
    input:
        data=rules.ingest.output.data,
        estimates=rules.second_stage.output.estimates,
    output:
        trials=f"{ANALYSIS}/calibration/shards/{{start}}-{{stop}}.parquet",
    log:
        f"{ANALYSIS}/logs/calibration/{{start}}-{{stop}}.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(lambda w: CALIBRATIONS[w.analysis].shard_cost(w.start, w.stop)),
    params:
        **step(
            "calibration:calibration_shard",
            lambda w: CALIBRATIONS[w.analysis].shard_settings(),
            uses=lambda w: PLAN[w].modules,
        ),
    shell:
        RUN_STEP


rule calibrate:
    """Measure each interval's coverage and length over the simulated samples."""
    input:
        data=rules.ingest.output.data,
        estimates=rules.second_stage.output.estimates,
        shards=lambda w: CALIBRATIONS[w.analysis].shard_files,
    output:
        calibration=f"{ANALYSIS}/calibration.parquet",
    log:
        f"{ANALYSIS}/logs/calibration/calibrate.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **needs(lambda w: PLAN[w].results_cost()),
    params:
        **step(
            "calibration:calibrate",
            lambda w: CALIBRATIONS[w.analysis].summary_settings(),
        ),
    shell:
        RUN_STEP
