"""From the user's files to estimates."""


rule ingest:
    """Read, check and transform the series."""
    input:
        # Their content is in the settings, so their dates do not matter. `local` keeps a
        # module's prefix off them.
        files=lambda w: [ancient(local(file)) for file in PLAN[w].data_inputs],
    output:
        data=f"{ANALYSIS}/data.parquet",
    log:
        f"{ANALYSIS}/logs/ingest.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **needs(lambda w: PLAN[w].size.ingest()),
    params:
        **step("ingest:ingest", lambda w: PLAN[w].ingest_settings()),
    shell:
        RUN_STEP


rule first_stage:
    """Fit the stages that belong to one series."""
    input:
        data=rules.ingest.output.data,
    output:
        estimates=f"{ANALYSIS}/first_stage/{{series}}.parquet",
    log:
        f"{ANALYSIS}/logs/first_stage/{{series}}.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(lambda w: PLAN[w].size.fit()),
    params:
        **step(
            "fit:first_stage",
            lambda w: PLAN[w].first_stage_settings(w.series),
            uses=lambda w: PLAN[w].modules,
            intervals=False,
        ),
    shell:
        RUN_STEP


rule second_stage:
    """Fit the remaining stages, and try each bootstrap once before its shards start."""
    input:
        data=rules.ingest.output.data,
        first_stage=lambda w: PLAN[w].first_stage_files,
    output:
        estimates=f"{ANALYSIS}/estimates.parquet",
    log:
        f"{ANALYSIS}/logs/second_stage.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(lambda w: PLAN[w].size.fit()),
    params:
        **step(
            "fit:second_stage",
            lambda w: PLAN[w].model_settings,
            uses=lambda w: PLAN[w].modules,
            intervals=False,
            context=lambda w: PLAN[w].inference_settings(),
        ),
    shell:
        RUN_STEP
