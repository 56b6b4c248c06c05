"""Run a range of replicates: draw, compute, and redraw those that fail."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import chain
from pkgutil import resolve_name
from typing import ClassVar, NamedTuple

import numpy as np

from stageboot.arrays import Floats, Ints
from stageboot.errors import InputError
from stageboot.estimation.status import FAILED, STATUS_NAMES
from stageboot.inference.estimate import Estimate
from stageboot.inference.methods.table import METHODS
from stageboot.inference.options import Options
from stageboot.lazy import pd, special
from stageboot.resampling.resampler import Draw, Resampler
from stageboot.resampling.schemes import Choice, Scheme

MAX_REDRAWS = 20
BOOKKEEPING = ("replicate", "status", "redraws")

_QUIET_SECONDS = 1.0
_FIRST_BATCH = 16
_NO_MOMENTS = "moment conditions, and this model is estimated by likelihood"


@dataclass(frozen=True)
class Replicates:
    """Named values (B, K), a status for each replicate, and how often it was redrawn."""

    names: tuple[str, ...]
    values: Floats
    status: Ints
    redraws: Ints

    @staticmethod
    def joined(parts: Sequence["Replicates"]) -> "Replicates":
        return Replicates(
            parts[0].names,
            np.concatenate([part.values for part in parts]),
            np.concatenate([part.status for part in parts]),
            np.concatenate([part.redraws for part in parts]),
        )

    def table(self, start: int = 0) -> "pd.DataFrame":
        """The BOOKKEEPING columns, then the named values. Replicates count from `start`."""
        numbers = np.arange(start, start + len(self.status))
        columns = (numbers, np.array(STATUS_NAMES)[self.status], self.redraws)
        first = pd.DataFrame(dict(zip(BOOKKEEPING, columns, strict=True)))
        return pd.concat([first, pd.DataFrame(self.values, columns=list(self.names))], axis=1)

    @cached_property
    def _usable(self) -> Floats:
        failed = self.status == FAILED
        return self.values[~failed] if failed.any() else self.values

    def usable(self, names: Sequence[str]) -> Floats:
        """The named columns, without the replicates that failed for good."""
        places = {name: place for place, name in enumerate(self.names)}
        return self._usable[:, [places[name] for name in names]]


class Statistic(NamedTuple):
    """A test statistic of the original sample, with its chi-square degrees of freedom."""

    value: float
    df: int

    @property
    def p_value(self) -> float:
        return float(special.chdtrc(self.df, max(self.value, 0.0)))


class Replicator(ABC):
    """A method bound to a fit and a scheme. It turns drawn units into named values.

    The names are parameters, `std_error:NAME` and `statistic:NAME`.
    """

    names: tuple[str, ...]
    batch_numbers: ClassVar[int] = 2**17
    """A batch's footprint: enough to hide Python's overhead, yet near the processor."""

    def __init__(self, fit: Estimate, scheme: Scheme, options: Options) -> None:
        self.fit, self.scheme, self.options = fit, scheme, options
        self.choice: Choice = scheme.choose(fit.n, fit.rule_columns)
        self.resampler: Resampler = scheme.resampler(fit.n, self.choice.value)

    @abstractmethod
    def compute(self, draw: Draw) -> tuple[Floats, Ints]:
        """The values (B, K) and statuses. A value that is not finite fails its replicate."""

    @property
    def footprint(self) -> int:
        """About how many numbers one replicate holds at a time."""
        return self.fit.n

    @property
    def centre(self) -> Floats:
        """The parameters that are true in the bootstrap world."""
        return self.fit.estimates

    @cached_property
    def covariance(self) -> Floats:
        """The covariance of the estimates that studentizes the original sample's statistics."""
        return self.fit.covariance_for(self.options.sandwich, self.resampler)

    @property
    def statistics(self) -> dict[str, Statistic]:
        """The original sample's value of each `statistic:NAME`, by NAME."""
        return {}

    def check(self) -> None:
        """Raise now, before replicates are spent, if a test fails on the original sample."""
        _ = self.statistics

    def run(
        self, seed: int, start: int, stop: int, *, progress: bool = False, threads: int = 1
    ) -> Replicates:
        """Replicates start..stop-1. Each depends on the seed and its own number alone."""
        _keep_freed_memory()
        count = stop - start
        values = np.empty((count, len(self.names)))
        status, redraws = np.empty(count, dtype=np.int64), np.zeros(count, dtype=np.int64)

        def fill(rows: Ints) -> None:
            for attempt in range(MAX_REDRAWS + 1):
                with np.errstate(all="ignore"):
                    found, state = self.compute(self.resampler.draw(seed, start + rows, attempt))
                failed = (state == FAILED) | ~np.isfinite(found).all(axis=1)
                values[rows], status[rows], redraws[rows] = found, state, attempt
                rows = rows[failed]
                if not rows.size:
                    break
            values[rows], status[rows] = np.nan, FAILED

        size = min(max(self.batch_numbers // self.footprint, 1), 2048)
        if threads == 1 or self.fit.space.calls_user:
            for rows in (_watched if progress else _batches)(count, size):
                fill(rows)
        else:
            size = min(size, math.ceil(count / threads))
            _in_threads(fill, (_watched if progress else _batches)(count, size), threads)
        return Replicates(self.names, values, status, redraws)


def replicator_for(fit: Estimate, scheme: Scheme, options: Options) -> Replicator:
    """The method of `options` bound to an estimate, or an InputError that says why it cannot be."""
    homes = {name: one.moments if fit.by_moments else one.stages for name, one in METHODS.items()}
    fit.refuse(options)
    if (home := homes[options.method]) is None:
        lacks = "stages, and a moment model has one" if fit.by_moments else _NO_MOMENTS
        others = ", ".join(name for name in homes if homes[name])
        raise InputError(f"the method {options.method!r} needs {lacks}. Use one of {others}.")
    return resolve_name(home)(fit, scheme, options)


@cache
def _keep_freed_memory() -> None:
    """Stop glibc from returning each batch's arrays to the system, which doubles the run time.

    It keeps up to twice the largest block that has been freed, for blocks below 32 MiB.
    """
    np.empty(30 * 2**20, dtype=np.uint8)


def _in_threads(fill: Callable[[Ints], None], batches: Iterator[Ints], threads: int) -> None:
    """Only a few batches wait at a time, so that a progress bar is true and Ctrl-C is quick."""
    first = next(batches)
    fill(first[:1])  # What a replicator makes on first use is then there for all.
    with ThreadPoolExecutor(threads) as pool:
        running: set[Future[None]] = set()
        for rows in filter(len, chain([first[1:]], batches)):
            running.add(pool.submit(fill, rows))
            if len(running) > threads:
                done, running = wait(running, return_when=FIRST_COMPLETED)
                for one in done:
                    one.result()
        for one in running:
            one.result()


def _batches(count: int, size: int) -> Iterator[Ints]:
    return (np.arange(first, min(first + size, count)) for first in range(0, count, size))


def _watched(count: int, size: int) -> Iterator[Ints]:
    """Batches that take no longer than a progress bar should wait. It appears once that is long."""
    began, first, step, bar = time.monotonic(), 0, _FIRST_BATCH, None
    with ExitStack() as stack:
        while first < count:
            if bar is None and time.monotonic() - began > _QUIET_SECONDS:
                from tqdm.auto import tqdm

                bar = tqdm(total=count, initial=first, unit="replicate", leave=False, disable=None)
                stack.enter_context(bar)
            rows, started = np.arange(first, min(first + min(step, size), count)), time.monotonic()
            yield rows
            first += len(rows)
            step = math.ceil(len(rows) * _QUIET_SECONDS / (time.monotonic() - started + 1e-9))
            if bar is not None:
                bar.update(len(rows))
