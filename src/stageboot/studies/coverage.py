"""How often the default intervals cover, where models are wrong and dependence lasts."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import product
from typing import Any, ClassVar, cast

import numpy as np

from stageboot.arrays import Floats
from stageboot.errors import BootstrapWarning, EstimationError
from stageboot.inference.intervals.first_order import FirstOrder
from stageboot.inference.methods.replicates import replicator_for
from stageboot.inference.options import MethodName, Options, Replications, Sandwich
from stageboot.lazy import pd
from stageboot.models.base import Model
from stageboot.models.registry import build_model, home
from stageboot.resampling.schemes import MovingBlock
from stageboot.results.bootstrap import Bootstrap
from stageboot.results.fit import Fit, bootstrap_of, restored_fit
from stageboot.results.wrapper import inner
from stageboot.studies.base import (
    Curves,
    Design,
    Extras,
    Layout,
    Part,
    Results,
    Study,
    TrialCount,
    Values,
)
from stageboot.studies.cells import Cell, Measured, percent
from stageboot.studies.coverage_designs import CASES, Case
from stageboot.studies.trials import Runner, Trial

LEVEL = 0.95
LONG = 200_000
"""The rows of a sample whose estimates stand in for their limit."""

_BOOTSTRAPS: tuple[MethodName, ...] = ("full", "fast")
_INTERVALS = ("symmetric", "robust", "robust-fast", "robust-sandwich")
_BY_NAME = {case.name: case for case in CASES}


class Coverage(Study):
    """The default intervals of every built-in model, on designs like our users' data."""

    trials: TrialCount = 1000
    """How many samples to simulate from each design. Raising it keeps finished shards."""

    replications: Replications = 199
    """How many draws each bootstrap takes."""

    truth_trials: TrialCount = 10
    """How many fits to 200,000 observations are averaged for the truth under a wrong model."""

    title: ClassVar[str] = "Coverage of the default intervals"
    has_published_tables: ClassVar[bool] = False
    layouts: ClassVar[Mapping[int, Layout]] = {
        1: Layout(
            "Coverage of 95% intervals, in percent. A missing interval counts as a miss",
            rows=("design", "metric"),
        ),
        2: Layout(
            "Median length, over that of the full bootstrap's symmetric interval",
            rows=("design", "metric"),
            decimals=2,
        ),
        3: Layout("Samples with a warning, in percent, where the scores are uncorrelated"),
        4: Layout("Samples with a warning, in percent, in the other designs"),
        5: Layout("Coverage of 95% bands for the next row, in percent", rows=("design", "metric")),
    }

    def parts(self) -> Mapping[str, Part]:
        long = [_lengthened(case) for case in CASES if None in case.truth.values()]
        return {
            "main": Part([case.design for case in CASES], self.trials, 1e-4 * self.replications),
            "truth": Part(long, self.truth_trials, 0.5, auxiliary=True),
        }

    def modules(self) -> list[str]:
        return sorted({home(case.model["type"]).split(":")[0] for case in CASES})

    def chosen(self, part: str) -> list[Design]:
        if part != "truth":
            return super().chosen(part)
        needed = {design["case"] for design in self.chosen("main")}
        return [design for design in self.parts()[part].designs if design["case"] in needed]

    def runner(self, part: str, design: Design) -> Runner:
        from stageboot.studies import coverage_processes

        case = _BY_NAME[design["case"]]
        model = build_model(case.model)

        def run(trial: Trial) -> dict[str, float]:
            if case.process == "own":
                sample = cast(Any, model).simulate_from(case.settings, design["n"], trial.rng)
            else:
                process = getattr(coverage_processes, case.process)
                sample = process(trial.rng, design["n"], **case.settings)
            if part == "truth":
                fit = inner(model.estimate(sample))
                limits = fit.quantities(list(case.truth)).values(fit.estimates)
                return dict(zip(case.truth, limits, strict=True))
            values = dict.fromkeys(_columns(case), np.nan)
            # Not discarded: a user would be left without an interval, which is a miss.
            with suppress(EstimationError):
                values.update(self._measured(model.estimate(sample), case, trial))
            return values

        return run

    def summarise(self, results: Results) -> Iterator[Cell]:
        for case in CASES:
            if (values := results["main"].get(label := case.design.label)) is None:
                continue
            for name, truth in case.truth.items():
                if truth is None:
                    truth = float(results["truth"][_lengthened(case).label][name].mean())
                yield from _cells(label, name, truth, values)
            for method, name in product(_BOOTSTRAPS, case.ahead):
                rate = percent(values[f"ahead:{method}:{name}"] == 1)
                yield Cell(5, label, method, f"coverage_95_{name}", rate)
            for warning in ("fit", "moves"):
                rate = percent(values[f"warns:{warning}"])
                yield Cell(3 if case.benign else 4, label, warning, "warned_percent", rate)

    def extras(self, results: Results, seed: int) -> Extras:
        cells = [cell for cell in self.summarise(results) if cell.table == 1]
        rates = pd.DataFrame([(cell.method, cell.measured.value) for cell in cells])
        frame = rates.set_axis(["series", "y"], axis=1).sort_values("y", kind="stable")
        frame = frame.assign(panel="", x=frame.groupby("series").cumcount() + 1)
        caption = "Coverage of 95% intervals in every cell, from the worst to the best."
        return Extras(figures={"coverage": Curves(caption, frame, "cell", "coverage, percent")})

    def _measured(self, fit: Fit[Model], case: Case, trial: Trial) -> Iterator[tuple[str, float]]:
        names, estimate = list(case.truth), inner(fit)
        everything = FirstOrder(estimate, estimate.all_quantities({}))
        yield "warns:fit", bool(fit.cautions)
        yield "warns:moves", any(everything.moving(everything.sandwich_errors(Sandwich())))
        methods = (replicator_for(estimate, MovingBlock(), Options(method=m)) for m in _BOOTSTRAPS)
        full, fast = (
            bootstrap_of(fit, one, trial.run(one, self.replications), trial.seed) for one in methods
        )
        found = [full.conf_int(LEVEL, "symmetric", of=names)]
        found += [source.conf_int(LEVEL, of=names) for source in (full, fast, fit)]
        ends = np.array(found).ravel()
        yield from zip(_columns(case), ends, strict=False)
        for method, boot in zip(_BOOTSTRAPS, (full, fast), strict=True) if case.ahead else ():
            for name, covers in _covers_ahead(boot, case):
                yield f"ahead:{method}:{name}", covers


def _covers_ahead(boot: Bootstrap[Fit[Model]], case: Case) -> Iterator[tuple[str, bool]]:
    """The truth is what the true parameters make of this sample."""
    true = restored_fit(boot.fit.model, boot.fit.data, case.settings)
    truth = {**true.forecast(1).loc[1], **true.risk()}
    with warnings.catch_warnings(action="ignore", category=BootstrapWarning):
        bands = pd.concat([boot.forecast(1, LEVEL).droplevel("horizon"), boot.risk(level=LEVEL)])
    for name in case.ahead:
        yield name, bands.loc[name, "lower"] <= truth[name] <= bands.loc[name, "upper"]


def _columns(case: Case) -> list[str]:
    ends = product(_INTERVALS, case.truth, ("lower", "upper"))
    ahead = product(["ahead"], _BOOTSTRAPS, case.ahead)
    return [*map(":".join, ends), *map(":".join, ahead), "warns:fit", "warns:moves"]


def _lengthened(case: Case) -> Design:
    return Design(case.design, n=LONG)


def _cells(label: str, name: str, truth: float, values: Values) -> Iterator[Cell]:
    lengths: dict[str, Floats] = {}
    for interval in _INTERVALS:
        lower, upper = values[f"{interval}:{name}:lower"], values[f"{interval}:{name}:upper"]
        rate = percent((lower <= truth) & (truth <= upper))
        yield Cell(1, label, interval, f"coverage_95_{name}", rate)
        lengths[interval] = upper - lower
    usual = np.nanmedian(lengths.pop("symmetric"))
    for interval, own in lengths.items():
        ratio = Measured(float(np.nanmedian(own) / usual), np.nan, len(own))
        yield Cell(2, label, interval, f"length_95_{name}", ratio)
