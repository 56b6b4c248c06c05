"""The step that links every analysis and study from one page."""

from collections.abc import Iterable, Mapping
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
    page, compared = job.output["page"], job.input.get("comparisons", [])
    write_index(page, job.settings["analyses"], job.settings["studies"], {}, compared)


def write_index(
    page: Path,
    analyses: Iterable[str],
    studies: Mapping[str, str],
    unfinished: Mapping[str, str],
    compared: Iterable[Path] = (),
) -> None:
    """An `unfinished` name gets its reason and no link: its folder may hold old results."""
    root = page.parent
    unlinked = {name: Entry(name, None, why) for name, why in unfinished.items()}
    first = [unlinked.get(name) or _analysis(root / name) for name in analyses]
    second = [unlinked.get(name) or _study(root, name, title) for name, title in studies.items()]
    write_text(page, index_page(first, second, [_comparison(file) for file in compared]))


def _comparison(file: Path) -> Entry:
    name, models = file.parent.name, read_table(file)[0].set_index("model")
    about = f"{', '.join(models.index)}. The lowest BIC is that of {models['bic'].idxmin()}."
    return Entry(name, f"comparisons/{name}/report.html", about)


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
