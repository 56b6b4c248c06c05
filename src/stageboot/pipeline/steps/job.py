"""What a step is handed: its settings and its files."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, TypeVar

from stageboot.lazy import pd
from stageboot.pipeline.store import parquet

S = TypeVar("S", bound=Mapping[str, object])


@dataclass
class Job(Generic[S]):
    """One run of a rule. Each named input or output is a Path, or a list of them."""

    settings: S
    """All that shapes the outputs. Snakemake reruns the job when they change."""
    input: dict[str, Any] = field(default_factory=dict)
    output: dict[str, Any] = field(default_factory=dict)
    wildcards: dict[str, str] = field(default_factory=dict)
    context: Any = None
    """What the step may look at but must not let into its outputs. A change reruns nothing."""
    written: list[Path] = field(default_factory=list, init=False)
    """The tables that it has stored, whether the rule declares them or not."""

    @cached_property
    def input_hash(self) -> str:
        groups = (self.input[name] for name in sorted(self.input))
        return parquet.content_hash(
            path for group in groups for path in (group if isinstance(group, list) else [group])
        )

    def write(self, path: Path, table: "pd.DataFrame", **more: Any) -> None:
        """Store a table with this job's settings, its `seed` if any, and the hash of its input."""
        origin = {"settings": self.settings, "seed": self.settings.get("seed")}
        parquet.write_table(path, table, **{**origin, "input_hash": self.input_hash, **more})
        self.written.append(path)
