"""What a run prints when it ends. It shows a result only if that is among the `current` files."""

import sys
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from stageboot.errors import StagebootError
from stageboot.pipeline.steps.failures import read_failures
from stageboot.pipeline.steps.index import write_index


def closing_text(output: str | Path, analyses: Collection[str], current: Collection[Path]) -> str:
    """The table and warnings of each finished analysis or comparison, and where the files are."""
    parts = []
    for name in analyses:
        folder = Path(output, name)
        if (summary := folder / "summary.txt") in current:
            where = f"Report: {folder / 'report.html'}\nTables, figures and draws: {folder}/"
            parts += [summary.read_text(encoding="utf-8").rstrip(), where]
        elif summary.is_file():
            parts.append(f"{name}: this run did not bring the report in {folder}/ up to date.")
    for summary in sorted(Path(output).glob("comparisons/*/summary.txt")):
        if summary in current:
            where = f"Report: {summary.with_name('report.html')}"
            parts += [summary.read_text(encoding="utf-8").rstrip(), where]
    folders = sorted(file.parent for file in Path(output).glob("*/data.parquet"))
    if left := [f"{folder}/" for folder in folders if folder.name not in analyses]:
        parts.append(f"Not in the config, and so not kept up to date: {', '.join(left)}")
    if (index := Path(output, "index.html")) in current:
        parts.append(f"All results: {index}")
    return "\n\n".join(parts)


def close_failed_run(
    output: str, analyses: Collection[str], studies: Mapping[str, str], current: Collection[Path]
) -> None:
    """Show what did finish, mark the rest in the index, and end with the errors."""
    failures, index = read_failures(), Path(output, "index.html")
    last = {name: Path(output, name, "summary.txt") for name in analyses}
    last |= {name: Path(output, "studies", name, "agreement.parquet") for name in studies}
    unfinished = {name: _why(name, failures) for name, file in last.items() if file not in current}
    try:
        write_index(index, analyses, studies, unfinished)
        current = {*current, index}
    except StagebootError as error:
        failures.append(str(error))
    print(f"\n{closing_text(output, analyses, current)}\n", flush=True)
    if unfinished:
        print(f"Not finished: {', '.join(unfinished)}", file=sys.stderr)
    for problem in failures:
        print(f"\nError: {problem}\n", file=sys.stderr)


def _why(name: str, failures: Iterable[str]) -> str:
    own = [text.removeprefix(f"{name}: ") for text in failures if text.startswith(f"{name}: ")]
    return f"Failed: {' '.join(own)}" if own else "Not finished by the last run."
