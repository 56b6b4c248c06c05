"""From estimates to draws, intervals and tests."""

BOOTSTRAP = f"{ANALYSIS}/bootstraps/{{bootstrap}}"


rule bootstrap_shard:
    """Draw replicates start to stop - 1."""
    input:
        data=rules.ingest.output.data,
        estimates=rules.second_stage.output.estimates,
    output:
        draws=f"{BOOTSTRAP}/shards/{{start}}-{{stop}}.parquet",
    log:
        f"{ANALYSIS}/logs/bootstraps/{{bootstrap}}/{{start}}-{{stop}}.log",
    priority: 1  # Most of the run waits for the shards.
    conda:
        ENVIRONMENT
    resources:
        **needs(lambda w: PLAN[w].shard_cost(w.bootstrap, w.start, w.stop)),
    params:
        **step(
            "fit:bootstrap_shard",
            lambda w: PLAN[w].shard_settings(w.bootstrap),
            uses=lambda w: PLAN[w].modules,
            intervals=False,
        ),
    shell:
        RUN_STEP


rule gather:
    """Check one bootstrap's shards and join them."""
    input:
        data=rules.ingest.output.data,
        estimates=rules.second_stage.output.estimates,
        shards=lambda w: PLAN[w].shard_files(w.bootstrap),
    output:
        draws=f"{BOOTSTRAP}/draws.parquet",
    log:
        f"{ANALYSIS}/logs/bootstraps/{{bootstrap}}/gather.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **needs(lambda w: PLAN[w].results_cost()),
    params:
        **step("gather:gather", lambda w: PLAN[w].gather_settings(w.bootstrap)),
    shell:
        RUN_STEP


rule aggregate:
    """Compute every standard error, interval and test."""
    input:
        data=rules.ingest.output.data,
        estimates=rules.second_stage.output.estimates,
        draws=lambda w: PLAN[w].draws_files,
    output:
        inference=f"{ANALYSIS}/inference.parquet",
        tests=f"{ANALYSIS}/tests.parquet",
    log:
        f"{ANALYSIS}/logs/aggregate.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(lambda w: PLAN[w].results_cost()),
    params:
        **step(
            "aggregate:aggregate",
            lambda w: PLAN[w].inference_settings(),
            uses=lambda w: PLAN[w].modules,
        ),
    shell:
        RUN_STEP
