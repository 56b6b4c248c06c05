"""The step that compares the fits of several analyses."""

from typing import TypedDict

from stageboot.errors import InputError
from stageboot.files import write_text
from stageboot.pipeline.steps.job import Job
from stageboot.pipeline.store.loading import StoredFit
from stageboot.reporting.pages import render
from stageboot.reporting.tables import answer_tables
from stageboot.reporting.tables.rendering import as_text, write_table
from stageboot.results.comparison import compare


class Compared(TypedDict):
    analyses: list[str]


def comparison(job: Job[Compared]) -> None:
    name, files = (
        job.wildcards["comparison"],
        zip(job.settings["analyses"], job.input["estimates"], strict=True),
    )
    try:
        found = compare({label: StoredFit(file.parent).fit for label, file in files})
        models, tests = found.reset_index(), found.tests()
    except InputError as error:
        raise InputError(f"comparison {name!r}: {error}") from None
    job.write(job.output["models"], models)
    job.write(job.output["tests"], tests)
    rounded = {"models": answer_tables.models(models), "pairs": answer_tables.pairs(tests)}
    for label, table in rounded.items():
        write_table(table, job.output["tables"] / f"{label}.tex")
    write_text(job.output["page"], render("comparison.html", title=name, **rounded))
    texts = [f"Comparison {name!r}", *map(as_text, rounded.values())]
    write_text(job.output["summary"], "\n\n".join(texts) + "\n")
