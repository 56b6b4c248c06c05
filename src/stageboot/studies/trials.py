"""Monte Carlo trials: how they are seeded, run and counted."""

import gc
import time
import warnings
import zlib
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from stageboot.errors import DataWarning, EstimationError
from stageboot.lazy import pd

if TYPE_CHECKING:
    from stageboot.inference.intervals.resampled import Resampled
    from stageboot.inference.methods.replicates import Replicates, Replicator

BOOKKEEPING = ("design", "trial", "discarded", "replicates", "redraws", "cpu_seconds")
"""The columns of a table of trials that come before the values."""


class Trial:
    """One trial's random numbers, and its count of replicates."""

    def __init__(self, seed: int, design: str, number: int) -> None:
        key = (zlib.crc32(design.encode()), number)
        self.rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
        self.seed = int(self.rng.integers(2**63))
        """The seed of this trial's bootstraps. They share it, which sharpens comparisons."""
        self.replicates = 0
        self.redraws = 0

    def run(self, replicator: "Replicator", replications: int) -> "Replicates":
        found = replicator.run(self.seed, 0, replications)
        self.replicates += replications
        self.redraws += int(found.redraws.sum())
        return found

    def bootstrap(self, replicator: "Replicator", replications: int) -> "Resampled":
        """For a method that draws parameters."""
        from stageboot.inference.intervals.resampled import Resampled

        return Resampled(replicator, self.run(replicator, replications), self.seed)


Runner = Callable[[Trial], Mapping[str, float]]
"""Yields a trial's named values. An EstimationError discards the trial, and is counted."""


class Shard(NamedTuple):
    """Trials start..stop-1 of one part, on each of its designs."""

    part: str
    start: int
    stop: int


def run_trials(runners: Mapping[str, Runner], seed: int, start: int, stop: int) -> "pd.DataFrame":
    """A row for each design and trial. `discarded` holds the reason, or is empty."""
    rows: list[dict[str, Any]] = []
    for design, runner in runners.items():
        for number in range(start, stop):
            began, trial, reason = time.process_time(), Trial(seed, design, number), ""
            try:
                # A simulated series can pass for prices, and nobody could act on that.
                with warnings.catch_warnings(action="ignore", category=DataWarning):
                    values = runner(trial)
            except EstimationError as error:
                values, reason = {}, str(error)
            # A fit refers to itself, and jobs collect too seldom to free its arrays in time.
            gc.collect(0)
            seconds = time.process_time() - began
            own = (design, number, reason, trial.replicates, trial.redraws, seconds)
            row = dict(zip(BOOKKEEPING, own, strict=True))
            rows.append(row | {name: float(value) for name, value in values.items()})
    return pd.DataFrame(rows)


def count_trials(trials: "pd.DataFrame") -> "pd.DataFrame":
    """For each design: trials, how many were discarded and why, replicates, redraws, CPU time."""
    reasons = trials["discarded"].where(trials["discarded"] != "")
    counts = (
        trials[list(BOOKKEEPING)]
        .assign(discarded=reasons)
        .groupby("design", sort=False)
        .agg(
            trials=("trial", "size"),
            discarded=("discarded", "count"),
            replicates=("replicates", "sum"),
            redraws=("redraws", "sum"),
            cpu_seconds=("cpu_seconds", "sum"),
            first_reason=("discarded", "first"),
        )
    )
    return counts.fillna({"first_reason": ""}).reset_index()
