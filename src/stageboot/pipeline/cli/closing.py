"""What a run prints when it ends."""

from collections.abc import Iterable
from pathlib import Path


def closing_text(output: str | Path, analyses: Iterable[str]) -> str:
    """Each finished analysis's table and warnings, and where the files are."""
    parts = []
    for name in analyses:
        folder = Path(output, name)
        if (summary := folder / "summary.txt").is_file():
            where = f"Report: {folder / 'report.html'}\nTables, figures and draws: {folder}/"
            parts += [summary.read_text(encoding="utf-8").rstrip(), where]
    if (index := Path(output, "index.html")).is_file():
        parts.append(f"All results: {index}")
    return "\n\n".join(parts)
