"""Parente and Smith (2024): the size of GMM tests under the implied-probability bootstrap."""

from collections.abc import Iterable, Iterator, Mapping
from typing import ClassVar, Literal

import numpy as np

from stageboot.arrays import Floats
from stageboot.inference.options import Replications
from stageboot.studies.base import Design, Layout, Part, Results, Study, TrialCount, Values, grid
from stageboot.studies.cells import Cell, Measured, mean, percent
from stageboot.studies.trials import Runner

LEVELS = (1, 5, 10)

_SUBJECTS = (
    ("rejection rates (%) of the overidentification test", 2),
    ("rejection rates (%) of the t test", 2),
    ("rejection rates (%) of the distance tests", 2),
    ("samples (%) with zero inside the convex hull", 2),
    ("samples (%) with an ill-conditioned replicate", 2),
    ("mean number of redrawn replicates", 1),
)


class Ps2024(Study):
    """A linear model with four instruments, whose regressor and error are autoregressive."""

    trials: TrialCount = 5000
    """How many samples to simulate from each design. Raising it keeps finished shards."""

    replications: Replications = 499
    """How many draws each bootstrap takes."""

    tilt_at: Literal["estimate", "optimum"] = "optimum"
    """As for a bootstrap. The paper's formulas say `estimate`, but its tables fit `optimum`."""

    title: ClassVar[str] = "Parente and Smith (2024): implied-probability kernel block bootstrap"
    layouts: ClassVar[Mapping[int, Layout]] = {
        2 * place + model: Layout(
            f"Model {model}: {subject}",
            rows=("method",),
            columns=("design", "metric") if place < 3 else ("design",),
            decimals=decimals,
        )
        for place, (subject, decimals) in enumerate(_SUBJECTS)
        for model in (1, 2)
    }

    def parts(self) -> Mapping[str, Part]:
        return {"main": Part(grid(model=(1, 2), n=(64, 128), rho=(0.5, 0.9)), self.trials, 0.04)}

    def runner(self, part: str, design: Design) -> Runner:
        from stageboot.studies.ps2024_trial import Experiment

        return Experiment(
            design["model"], design["n"], design["rho"], self.replications, self.tilt_at
        )

    def summarise(self, results: Results) -> Iterable[Cell]:
        for design in self.parts()["main"].designs:
            if values := results["main"].get(design.label):
                for place, method, metric, measured in _cells(values):
                    where = 2 * place + design["model"], design.label, method, metric
                    yield Cell(*where, measured, repeats=place == 2 and _is_squared_t(method))


def _is_squared_t(method: str) -> bool:
    """Whether in a linear model this distance test is the t test over again."""
    return method == "ASYMP" or method.endswith("-C") != ("-pir" in method)


def _cells(values: Values) -> Iterator[tuple[int, str, str, Measured]]:
    """Each with the place of its subject in `_SUBJECTS`."""
    from stageboot.studies.ps2024_trial import ASYMPTOTIC, PROBABILITIES, SCHEMES

    bootstraps = [scheme + suffix for scheme in SCHEMES for suffix in PROBABILITIES]
    for method in (ASYMPTOTIC, *bootstraps):
        tests = [] if method.endswith("-pir") else [(0, method, "J", "j")]
        tests += [(1, method, "t", "wald"), (2, method, "distance", "distance")]
        if method != ASYMPTOTIC:
            tests.append((2, f"{method}-C", "distance", "camponovo_distance"))
        for place, label, metric, statistic in tests:
            for level in LEVELS:
                rate = _rejections(values[f"{method}:{statistic}"], level)
                yield place, label, f"{metric}_rejection_{level}", rate
    for method in bootstraps:
        redraws = values[f"{method}:redraws"]
        if method not in SCHEMES:
            yield 3, method, "inside_hull_percent", percent(~np.isnan(redraws))
        yield 4, method, "ill_conditioned_percent", percent(np.sign(redraws))
        yield 5, method, "mean_extra_replications", mean(redraws)


def _rejections(p_values: Floats, level: int) -> Measured:
    return percent(np.where(np.isnan(p_values), np.nan, p_values <= level / 100))
