"""La Vecchia, Moor and Scaillet: the fast moving-average bootstrap in an ACD model."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import ClassVar

from stageboot.inference.options import Replications
from stageboot.studies.base import Design, Extras, Layout, Part, Results, Study, TrialCount, grid
from stageboot.studies.cells import Cell, percent
from stageboot.studies.trials import BOOKKEEPING, Runner

DESIGNS = grid(model=("acd10", "acd11"), n=(150, 250, 500), bandwidth=(3, 5))
OUR_DESIGNS = [
    *grid(model=("mean", "regression"), rho=(0.5, 0.8), n=(100, 500)),
    *grid(model=("acd11",), n=(250, 500)),
]

_COVERAGE = "Coverage of confidence regions in percent"


class Lms(Study):
    """The coverage of joint confidence regions for an ACD model, and an application to volumes."""

    trials: TrialCount = 2000
    """How many samples to simulate from each design. Raising it keeps finished shards."""

    replications: Replications = 2500
    """How many draws each moving-average bootstrap takes."""

    wald_trials: TrialCount = 500
    """How many samples the block-bootstrap Wald region gets."""

    wald_replications: Replications = 499
    """How many times it refits each of them."""

    volumes: str | None = None
    """A CSV file of daily shares traded, with the columns date, ticker and volume, for Tables 4
    and 5 and Figure 1. Without it, they are left out."""

    title: ClassVar[str] = "La Vecchia, Moor and Scaillet: the fast moving-average bootstrap"
    judged_methods: ClassVar[tuple[str, ...]] = ("FMB", "FMB-cubic", "Q-chi2")
    summary_keys: ClassVar[tuple[str, ...]] = ("volumes",)
    layouts: ClassVar[Mapping[int, Layout]] = {
        2: Layout(f"{_COVERAGE}: ACD(1,0)", ("design", "method"), ("metric",)),
        3: Layout(f"{_COVERAGE}: ACD(1,1)", ("design", "method"), ("metric",)),
        4: Layout("Daily volumes, in millions of shares", columns=("metric",), decimals=2),
        5: Layout(
            "Exponential tilting estimates, and slices of 95% regions",
            ("design", "method"),
            ("metric",),
            decimals=3,
        ),
        7: Layout(f"{_COVERAGE}: 150 observations", ("design", "method"), ("metric",)),
        8: Layout(
            "Our own designs: how often 95% regions cover, and how often they reject a value that "
            "is three standard errors off, in percent",
            rows=("design", "metric"),
        ),
    }

    def parts(self) -> Mapping[str, Part]:
        return {
            "main": Part(DESIGNS, self.trials, 0.025 + 4e-6 * self.replications),
            "wald_mbb": Part(DESIGNS, self.wald_trials, 0.01 + 1.3e-4 * self.wald_replications),
            "refinements": Part(OUR_DESIGNS, self.trials, 0.015 + 6e-6 * self.replications),
        }

    def runner(self, part: str, design: Design) -> Runner:
        from stageboot.studies import lms_refinements, lms_trials

        if part == "refinements":
            return lms_refinements.runner(design, self.replications)
        if part == "main":
            return lms_trials.moving_average_runner(design, self.replications)
        return lms_trials.block_wald_runner(design, self.wald_replications)

    def summarise(self, results: Results) -> Iterator[Cell]:
        for design in [*DESIGNS, *OUR_DESIGNS]:
            table = 7 if design["n"] == 150 else 2 if design["model"] == "acd10" else 3
            table = 8 if design in OUR_DESIGNS else table
            for part in results.values():
                for name, hits in part.get(design.label, {}).items():
                    if name not in BOOKKEEPING:
                        method, metric = name.split(":")
                        yield Cell(table, design.label, method, metric, percent(hits))

    def extras(self, results: Results, seed: int) -> Extras:
        from stageboot.studies import lms_cauchy, lms_trials, lms_volumes

        designs = [design for design in self.chosen("main") if design["n"] > 150]
        timings = (
            {"table_6": lms_trials.timings(designs, self.replications, seed)} if designs else {}
        )
        figures = {"figure_2": lms_cauchy.figure(seed)}
        if not self.input_files():
            missing = f"There is no file {self.volumes}. " if self.volumes else ""
            return Extras((), timings, figures, [missing + lms_volumes.HOW_TO_GET_THEM])
        found = lms_volumes.application(self.input_files()[0], self.replications, seed)
        return Extras(found.cells, timings, {**found.figures, **figures}, found.notes)

    def input_files(self) -> list[str]:
        return [self.volumes] if self.volumes and Path(self.volumes).is_file() else []
