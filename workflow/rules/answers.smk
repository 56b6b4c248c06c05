"""From estimates and draws to forecasts, risk and comparisons."""

COMPARISON = f"{OUTPUT}/comparisons/{{comparison}}"
COMPARED = PLAN.config.comparisons
ANSWER_TARGETS = [
    *(file for one in PLAN.analyses.values() for file in one.answer_files.values()),
    *expand(f"{COMPARISON}/report.html", comparison=COMPARED),
]


wildcard_constraints:
    comparison="|".join(COMPARED) or "(?!)",


rule forecast:
    """Forecast means, volatilities and dependence."""
    input:
        data=rules.ingest.output.data,
        estimates=rules.second_stage.output.estimates,
        draws=lambda w: PLAN[w].band_draws,
    output:
        table=f"{ANALYSIS}/forecasts.parquet",
    log:
        f"{ANALYSIS}/logs/forecast.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(lambda w: PLAN[w].ahead_cost(PLAN[w].config.forecast)),
    params:
        **step(
            "ahead:forecast",
            lambda w: PLAN[w].ahead_settings(PLAN[w].config.forecast),
            uses=lambda w: PLAN[w].modules,
        ),
    shell:
        RUN_STEP


rule risk:
    """Compute a portfolio's value at risk and expected shortfall."""
    input:
        data=rules.ingest.output.data,
        estimates=rules.second_stage.output.estimates,
        draws=lambda w: PLAN[w].band_draws,
    output:
        table=f"{ANALYSIS}/risk.parquet",
        past=f"{ANALYSIS}/past_risk.parquet",
    log:
        f"{ANALYSIS}/logs/risk.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(lambda w: PLAN[w].ahead_cost(PLAN[w].config.risk)),
    params:
        **step(
            "ahead:portfolio_risk",
            lambda w: PLAN[w].ahead_settings(PLAN[w].config.risk),
            uses=lambda w: PLAN[w].modules,
        ),
    shell:
        RUN_STEP


rule comparison:
    """Compare the log-likelihoods of several analyses."""
    input:
        data=lambda w: expand(f"{ANALYSIS}/data.parquet", analysis=COMPARED[w.comparison]),
        estimates=lambda w: expand(f"{ANALYSIS}/estimates.parquet", analysis=COMPARED[w.comparison]),
    output:
        page=f"{COMPARISON}/report.html",
        models=f"{COMPARISON}/models.parquet",
        tests=f"{COMPARISON}/tests.parquet",
        tables=directory(f"{COMPARISON}/tables"),
        summary=f"{COMPARISON}/summary.txt",
    log:
        f"{COMPARISON}/logs/comparison.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(lambda w: PLAN.comparison_cost(w.comparison)),
    params:
        **step(
            "comparison:comparison",
            lambda w: {"analyses": COMPARED[w.comparison], "templates": TEMPLATES_HASH},
            uses=lambda w: [one for name in COMPARED[w.comparison] for one in PLAN.analyses[name].modules],
        ),
    shell:
        RUN_STEP
