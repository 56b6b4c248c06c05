"""Bootstrap inference for time-series models that are estimated in stages."""

from snakemake.utils import min_version

from stageboot.pipeline.plan.systems import require_supported_system

require_supported_system()

from stageboot.pipeline.plan.supervision import (
    attend_local_runs,
    current_outputs,
    early_server,
    offer_default_target,
    supervise,
)

min_version("9.27")
supervise(workflow)
SERVER = early_server(workflow)  # It imports on another core, while we import here.

from stageboot.pipeline.cli.closing import close_failed_run, closing_text
from stageboot.pipeline.config.schema import NAME_PATTERN
from stageboot.pipeline.plan.analyses import default_config, load_plan
from stageboot.pipeline.plan.rules import RUN_STEP, needs, step
from stageboot.pipeline.steps.failures import forget_failures

# Snakemake would merge the user's config into the default one. It must replace it.
if not workflow.overwrite_configfiles:

    configfile: default_config()


PLAN = load_plan(config, workflow.configfiles)
OUTPUT = PLAN.config.output
ANALYSIS = f"{OUTPUT}/{{analysis}}"
ENVIRONMENT = f"{workflow.current_basedir}/environment.yml"
USERS_TARGET = workflow.default_target


wildcard_constraints:
    analysis=PLAN.analysis_pattern,
    bootstrap=NAME_PATTERN,
    series=r"\d+",
    start=r"\d+",
    stop=r"\d+",


include: "workflow/rules/fit.smk"
include: "workflow/rules/bootstrap.smk"
include: "workflow/rules/studies.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/answers.smk"


rule all:
    input:
        PLAN.result_files,
        STUDY_TARGETS,
        ANSWER_TARGETS,
        REPORT_TARGETS,


offer_default_target(workflow, USERS_TARGET)
MODELS = sorted({name for one in PLAN.analyses.values() for name in one.modules})
attend_local_runs(workflow, SERVER, MODELS)


onstart:
    forget_failures()


onsuccess:
    print(f"\n{closing_text(OUTPUT, PLAN.analyses, current_outputs(workflow))}\n")


onerror:
    close_failed_run(OUTPUT, PLAN.analyses, STUDY_TITLES, current_outputs(workflow))
