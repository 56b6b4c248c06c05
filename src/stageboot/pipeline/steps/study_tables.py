"""The step that turns a study's trials into its comparison, tables and figures."""

from pathlib import Path

import pandas as pd

from stageboot.errors import EstimationError
from stageboot.pipeline.steps.job import Job
from stageboot.pipeline.steps.study import StudyRecipe
from stageboot.pipeline.store.shards import join_shards
from stageboot.reporting.figures.study_figures import against_published, draw_curves
from stageboot.reporting.figures.style import save_figure
from stageboot.reporting.tables.rendering import as_text, write_table
from stageboot.reporting.tables.study_tables import paper_tables, write_listing
from stageboot.studies.base import Extras, Listing, Results, Study, Values, kept_values
from stageboot.studies.comparison import compare, read_published, shares_that_agree
from stageboot.studies.registry import published_file, study_class
from stageboot.studies.trials import count_trials

_AGREEMENT = (
    "Published cells that ours agree with. The strict rule has no floor, and counts distinct cells."
)


class StudyTables(StudyRecipe):
    shards: StudyRecipe
    content: str


def study_tables(job: Job[StudyTables]) -> None:
    name = job.settings["study"]
    study = study_class(name)(**job.settings["keys"])
    results, counts = _gather(job, study)
    extras = study.extras(results, job.settings["seed"])
    published = read_published(published_file(name)) if study.has_published_tables else None
    comparison = compare([*study.summarise(results), *extras.cells], published)
    agreement = shares_that_agree(comparison, study)

    totals = counts[["trials", "discarded", "replicates", "redraws", "cpu_seconds"]].sum()
    summary = (
        "{trials:,.0f} trials, of which {discarded:,.0f} were discarded; {replicates:,.0f} "
        "replicates and {redraws:,.0f} redraws; {cpu_seconds:,.0f} s of CPU time."
    ).format(**totals)
    notes = [summary, *extras.notes]
    listings = {**paper_tables(comparison, study.layouts), **extras.tables}
    listings["trials"] = Listing(" ".join(notes), counts.drop(columns="first_reason"))
    if len(agreement):
        listings["agreement"] = Listing(_AGREEMENT, agreement)
        print(as_text(agreement))
    print("\n".join(notes))

    for stem, listing in listings.items():
        write_listing(listing, job.output["tables"] / stem)
    _draw(job.output["figures"], comparison, extras)
    write_table(_rounded(comparison), job.output["csv"])
    job.write(job.output["trials"], counts)
    job.write(job.output["agreement"], agreement, notes=notes)
    job.write(job.output["comparison"], comparison, notes=notes)


def _gather(job: Job[StudyTables], study: Study) -> tuple[Results, pd.DataFrame]:
    """The values that were kept, and a count of the trials of each part and design."""
    results: dict[str, dict[str, Values]] = {}
    counts = []
    for name, part in study.parts().items():
        results[name] = {}
        if paths := [path for path in job.input["shards"] if path.parent.name == name]:
            expected = {"settings": job.settings["shards"]}
            trials, _ = join_shards(paths, "trial", part.trials, expected)
            results[name] = kept_values(trials)
            counts.append(count_trials(trials).assign(part=name))
    table = pd.concat(counts, ignore_index=True).set_index("part").reset_index()
    for row in table[table["discarded"] == table["trials"]].head(1).to_dict("records"):
        raise EstimationError(
            f"all {row['trials']} trials of the design {row['design']!r} were discarded, the first "
            f"because {row['first_reason']} Raise trials, or leave the design out."
        )
    return results, table


def _draw(folder: Path, comparison: pd.DataFrame, extras: Extras) -> None:
    folder.mkdir(exist_ok=True)
    if comparison["agrees"].notna().any():
        save_figure(against_published(comparison), folder / "against_published")
    for stem, curves in extras.figures.items():
        save_figure(draw_curves(curves), folder / stem)


def _rounded(comparison: pd.DataFrame) -> pd.DataFrame:
    """Five significant digits, which is more than any cell is known to."""
    numbers = comparison[["value", "mc_std_error", "tolerance", "strict_tolerance"]]
    return comparison.assign(**numbers.map(lambda value: float(f"{value:.5g}")))
