"""From results to figures, tables and pages."""

from stageboot.pipeline.plan.rules import drawing_cores
from stageboot.pipeline.store.parquet import content_hash
from stageboot.sources import PACKAGE

# No import statement leads to the templates, so the digest of the code would miss an edit.
TEMPLATES_HASH = content_hash(sorted(PACKAGE.glob("reporting/templates/*")))
STUDY_TITLES = {name: one.title for name, one in PLAN.config.studies.items()}
REPORT_TARGETS = [
    *(f"{one.folder}/sensitivity.parquet" for one in PLAN.analyses.values() if one.config.sensitivity),
    *expand(f"{ANALYSIS}/report.html", analysis=PLAN.analyses),
    f"{OUTPUT}/index.html",
]


rule sensitivity:
    """Compute each standard error at several block lengths."""
    input:
        data=rules.ingest.output.data,
        estimates=rules.second_stage.output.estimates,
    output:
        sensitivity=f"{ANALYSIS}/sensitivity.parquet",
    log:
        f"{ANALYSIS}/logs/sensitivity.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(lambda w: PLAN[w].results_cost()),
    params:
        **step(
            "sensitivity:sensitivity",
            lambda w: {
                "sensitivity": PLAN[w].config.sensitivity.model_dump(mode="json"),
                "bootstraps": PLAN[w].inference_settings()["bootstraps"],
                "functions": PLAN[w].functions,
                "seed": PLAN[w].seed,
            },
            uses=lambda w: PLAN[w].modules,
        ),
    shell:
        RUN_STEP


rule figures_and_report:
    """Check the model, and write the figures, the tables and the page that holds them."""
    input:
        results=lambda w: PLAN[w].result_files,
        sensitivity=lambda w: [rules.sensitivity.output.sensitivity]
        * bool(PLAN[w].config.sensitivity),
        calibration=lambda w: [f"{PLAN[w].folder}/calibration.parquet"]
        * bool(PLAN[w].config.calibrate),
        answers=lambda w: list(PLAN[w].answer_files.values()),
    output:
        page=report(
            f"{ANALYSIS}/report.html",
            caption="../report/page.rst",
            category="{analysis}",
            subcategory="Report",
        ),
        figures=report(
            directory(f"{ANALYSIS}/figures"),
            patterns=["{name}.png"],
            caption="../report/figures.rst",
            category="{analysis}",
            subcategory="Figures",
        ),
        tables=report(
            directory(f"{ANALYSIS}/tables"),
            patterns=["{name}.csv"],
            caption="../report/tables.rst",
            category="{analysis}",
            subcategory="Tables",
        ),
        checks=f"{ANALYSIS}/checks.parquet",
        paths=f"{ANALYSIS}/paths.parquet",
        bands=f"{ANALYSIS}/bands.parquet",
        summary=f"{ANALYSIS}/summary.txt",
    log:
        f"{ANALYSIS}/logs/report.log",
    threads: lambda w: drawing_cores(workflow, len(PLAN.analyses))
    conda:
        ENVIRONMENT
    resources:
        **needs(lambda w: PLAN[w].results_cost()),
    params:
        **step(
            "report:report",
            lambda w: {
                "figures": PLAN[w].config.figures.model_dump(mode="json"),
                "bootstrap": PLAN[w].band_bootstrap,
                "templates": TEMPLATES_HASH,
            },
            uses=lambda w: PLAN[w].modules,
            forks=True,
        ),
    shell:
        RUN_STEP


rule index:
    """Link every analysis and study from one page."""
    input:
        summaries=expand(f"{ANALYSIS}/summary.txt", analysis=PLAN.analyses),
        studies=expand(f"{OUTPUT}/studies/{{study}}/agreement.parquet", study=PLAN.config.studies),
        comparisons=expand(f"{OUTPUT}/comparisons/{{name}}/models.parquet", name=PLAN.config.comparisons),
    output:
        page=f"{OUTPUT}/index.html",
    log:
        f"{OUTPUT}/logs/index.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **needs(lambda w: (0, 1)),
    params:
        **step(
            "index:index",
            lambda w: {
                "analyses": list(PLAN.analyses),
                "studies": STUDY_TITLES,
                "templates": TEMPLATES_HASH,
            },
        ),
    shell:
        RUN_STEP
