"""The step that links every analysis and study from one page."""

from pathlib import Path
from typing import TypedDict

from stageboot.files import write_text
from stageboot.pipeline.steps.job import Job
from stageboot.pipeline.store.parquet import read_table
from stageboot.reporting.pages import Entry, index_page


class Contents(TypedDict):
    analyses: list[str]
    studies: dict[str, str]


def index(job: Job[Contents]) -> None:
    root = job.output["page"].parent
    analyses = [_analysis(root / name) for name in job.settings["analyses"]]
    studies = [_study(root, name, title) for name, title in job.settings["studies"].items()]
    write_text(job.output["page"], index_page(analyses, studies))


def _analysis(folder: Path) -> Entry:
    title, rest = (folder / "summary.txt").read_text(encoding="utf-8").split("\n\n", 1)
    count = rest.count("\nWarning: ")
    about = f"{title.removeprefix(f'{folder.name}: ')}. Warnings: {count or 'none'}."
    return Entry(folder.name, f"{folder.name}/report.html", about)


def _study(root: Path, name: str, title: str) -> Entry:
    folder = root / "studies" / name
    files = [*sorted(folder.glob("figures/*.png")), *sorted(folder.glob("tables/*"))]
    links = [file.relative_to(root).as_posix() for file in files]
    agreement, _ = read_table(folder / "agreement.parquet")
    return Entry(name, f"studies/{name}/comparison.csv", title, links, agreement)
