"""The step that reads the user's files."""

from typing import Any, TypedDict

from stageboot.data.reader import ingest as read_source
from stageboot.data.source import DataSource
from stageboot.pipeline.steps.job import Job


class Ingestion(TypedDict):
    data: dict[str, Any]
    names: list[str]
    content: str


def ingest(job: Job[Ingestion]) -> None:
    table, notes = read_source(DataSource(**job.settings["data"]))
    table = table[job.settings["names"]]
    for note in notes:
        print(f"{note['kind']}: {note['text']}")
    dated = table.index.name == "date"
    stored = table.reset_index() if dated else table
    job.write(job.output["data"], stored, notes=notes, input_hash=job.settings["content"])
