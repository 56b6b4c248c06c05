"""Rough costs of jobs, known before any has run. They size shards and requests, never results."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from stageboot.inference.methods.table import METHODS
from stageboot.inference.options import Options

SHARD_GROWTH = 3

_SHARD_SECONDS = 60
_SHARD_NUMBERS = 10_000_000
_PARAMETERS_PER_SERIES = 7

# Seconds that a replicate takes in each row: for each series, and for each of their pairs.
_REFIT_SECONDS, _PAIR_SECONDS = 60e-9, 20e-9
_RESAMPLE_SECONDS = 4e-9
_PYTHON_SLOWDOWN = 200


class Cost(NamedTuple):
    megabytes: float
    seconds: float


@dataclass(frozen=True)
class Size:
    """How large an analysis is."""

    file_bytes: int
    rows: int
    series: int
    own_code: bool
    """Whether the model is the user's Python, and so not compiled."""

    @staticmethod
    def of_files(paths: Sequence[str], series: int, own_code: bool) -> "Size":
        total = sum(Path(path).stat().st_size for path in paths)
        return Size(total, max(_rows_in(Path(path), series) for path in paths), series, own_code)

    @property
    def parameters(self) -> int:
        return _PARAMETERS_PER_SERIES * self.series + self.series**2 // 2

    def ingest(self) -> Cost:
        return Cost(40 * self.file_bytes / 1e6, self.file_bytes / 1e6)

    def fit(self) -> Cost:
        """A dozen arrays of scores, and a search from several starts."""
        return Cost(12 * 8 * self.rows * self.parameters / 1e6, 100 * self._refit_seconds())

    def shard(self, options: Options, count: int) -> Cost:
        megabytes, seconds = self.fit()
        return Cost(megabytes + self._draws(count), seconds + count * self._seconds(options))

    def results(self, replications: int) -> Cost:
        megabytes, seconds = self.fit()
        draws = self._draws(replications)
        return Cost(megabytes + 2 * draws, seconds + draws / 10)

    def ahead(self, replications: int, horizon: int) -> Cost:
        """Each replicate simulates each series over the horizon."""
        megabytes, seconds = self.results(replications)
        days = self.series * horizon
        return Cost(megabytes + 100 + days, seconds + 2e-3 * days * (replications + 100))

    def shard_size(self, options: Options) -> int:
        """A round number of replicates that takes up to a minute and fits in memory."""
        most = min(_SHARD_SECONDS / self._seconds(options), _SHARD_NUMBERS / self.parameters)
        round_numbers = (digit * 10**power for power in range(1, 7) for digit in (1, 2, 5))
        return max((size for size in round_numbers if size <= most), default=10)

    def _seconds(self, options: Options) -> float:
        plain = self.rows * self.series * _RESAMPLE_SECONDS
        each = self._refit_seconds() if METHODS[options.method].refits else plain
        return each * (4 if options.studentize or options.tests else 1)

    def _refit_seconds(self) -> float:
        slowdown = _PYTHON_SLOWDOWN if self.own_code else 1
        series = max(self.series, 2)
        return self.rows * series * (_REFIT_SECONDS + series * _PAIR_SECONDS) * slowdown

    def _draws(self, count: int) -> float:
        """Megabytes for draws with their standard errors, and their copies while being stored."""
        return 6 * 8 * count * self.parameters / 1e6


def _rows_in(path: Path, series: int) -> int:
    """The lines of a text file, judged by its start; for a packed one, a guess from its size."""
    size = path.stat().st_size
    with path.open("rb") as file:
        start = file.read(2**20)
    if b"\0" in start or not start:
        return size // (4 * series) + 1
    return max(start.count(b"\n"), start.count(b"\r")) * size // len(start) + 1
