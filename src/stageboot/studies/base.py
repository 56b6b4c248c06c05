"""What the workflow asks of a study. A study's module imports without numba or pandas."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from stageboot.arrays import Floats
from stageboot.errors import suggestion
from stageboot.inference.options import Replications
from stageboot.lazy import pd
from stageboot.settings import Settings
from stageboot.studies.cells import Cell
from stageboot.studies.trials import Runner, Shard, run_trials

# Long enough that starting a job costs a few percent, and short enough that little is lost with it.
SHARD_SECONDS = 90

TrialCount = Annotated[int, Field(ge=2, le=10_000_000)]
ShardSize = Annotated[int, Field(ge=1)]

Values = Mapping[str, Floats]
"""Each named value, over the trials that were kept."""

Results = Mapping[str, Mapping[str, Values]]
"""By part, then by the design's label. A design that was not run, or kept no trial, is absent."""


class Design(dict[str, Any]):
    """The values that set one experiment apart."""

    @property
    def label(self) -> str:
        return " ".join(f"{key}={value}" for key, value in self.items())


def grid(**axes: Sequence[Any]) -> list[Design]:
    """Every combination, the last axis changing fastest."""
    return [Design(zip(axes, values, strict=True)) for values in product(*axes.values())]


@dataclass(frozen=True)
class Part:
    """Trials of one kind. `seconds` is a rough CPU time of one trial, averaged over the designs."""

    designs: Sequence[Design]
    trials: int
    seconds: float
    auxiliary: bool = False
    """Whether its designs only serve those of other parts, so that a user cannot choose them."""


Axis = Literal["design", "method", "metric"]


@dataclass(frozen=True)
class Layout:
    """How a table is printed. Each key of a design in `rows` gets a column of its own."""

    caption: str
    rows: tuple[Axis, ...] = ("design",)
    columns: tuple[Axis, ...] = ("method",)
    decimals: int = 1


@dataclass(frozen=True)
class Listing:
    """A table that has no published counterpart, printed as it is."""

    caption: str
    frame: "pd.DataFrame"


@dataclass(frozen=True)
class Curves:
    """A figure of lines, from the columns panel, series, x and y."""

    caption: str
    frame: "pd.DataFrame"
    x_label: str
    y_label: str


@dataclass(frozen=True)
class Extras:
    """Results that are not averages over trials. Tables and figures go by their file's name."""

    cells: Sequence[Cell] = ()
    tables: Mapping[str, Listing] = field(default_factory=dict)
    figures: Mapping[str, Curves] = field(default_factory=dict)
    notes: Sequence[str] = ()


class Study(Settings):
    """A Monte Carlo study. Its defaults are the full size."""

    trials: TrialCount
    """How many samples to simulate from each design. Raising it keeps finished shards."""

    replications: Replications
    """How many draws each bootstrap takes."""

    designs: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """Run only these designs, named as in comparison.parquet. By default, all."""

    shard_size: ShardSize | None = None
    """How many trials of every design one job runs. By default, a minute or two of work."""

    title: ClassVar[str]
    layouts: ClassVar[Mapping[int, Layout]]
    """By the number of the table."""
    has_published_tables: ClassVar[bool] = True
    judged_methods: ClassVar[tuple[str, ...] | None] = None
    """The methods whose rates make the headline share of agreement. By default, all."""
    summary_keys: ClassVar[tuple[str, ...]] = ()
    """Fields that no trial reads, so that changing them keeps the shards. Those whose names end
    in `trials` need not be listed."""

    @abstractmethod
    def parts(self) -> Mapping[str, Part]:
        """The kinds of trial, by a name of letters and underscores."""

    @abstractmethod
    def runner(self, part: str, design: Design) -> Runner:
        """What one trial does. Called once for each shard, so set-up belongs here."""

    @abstractmethod
    def summarise(self, results: Results) -> Iterable[Cell]: ...

    def extras(self, results: Results, seed: int) -> Extras:
        return Extras()

    def modules(self) -> list[str]:
        """The modules that its trials reach by name, so that an edit to them is noticed."""
        return []

    def input_files(self) -> list[str]:
        """The files that `extras` reads, so that a change in them is noticed."""
        return []

    @model_validator(mode="after")
    def _designs_exist(self) -> Self:
        parts = [part for part in self.parts().values() if not part.auxiliary]
        known = dict.fromkeys(one.label for part in parts for one in part.designs)
        for label in self.designs or ():
            if label not in known:
                raise ValueError(f"unknown design {label!r}. {suggestion(label, known)}")
        return self

    def chosen(self, part: str) -> list[Design]:
        designs = self.parts()[part].designs
        return [one for one in designs if self.designs is None or one.label in self.designs]

    def shards(self) -> list[Shard]:
        """The cuts do not depend on the number of trials, so a longer run keeps whole shards."""
        found = []
        for name, part in self.parts().items():
            if designs := self.chosen(name):
                by_time = max(round(SHARD_SECONDS / (part.seconds * len(designs))), 1)
                cuts = [*range(0, part.trials, self.shard_size or by_time), part.trials]
                found += [Shard(name, start, stop) for start, stop in pairwise(cuts)]
        return found

    def trial_settings(self) -> dict[str, Any]:
        """The settings that a trial's values depend on."""
        unread = ("shard_size", *self.summary_keys)
        return {
            key: value
            for key, value in self.model_dump(mode="json").items()
            if key not in unread and not key.endswith("trials")
        }

    def run(self, shard: Shard, seed: int) -> "pd.DataFrame":
        runners = {one.label: self.runner(shard.part, one) for one in self.chosen(shard.part)}
        return run_trials(runners, seed, shard.start, shard.stop)


def kept_values(trials: "pd.DataFrame") -> dict[str, Values]:
    """One part's entry in `Results`, from its table of trials."""
    kept = trials[trials["discarded"] == ""].drop(columns="discarded")
    return {
        str(label): {name: rows[name].to_numpy(float) for name in rows if name != "design"}
        for label, rows in kept.groupby("design", sort=False)
    }
