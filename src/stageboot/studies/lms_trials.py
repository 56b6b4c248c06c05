"""The simulated samples of La Vecchia, Moor and Scaillet, and the regions formed on each."""

import statistics
import time
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from stageboot.errors import EstimationError
from stageboot.estimation.moments.settings import Estimator, Smoothing
from stageboot.inference.moving_average.method import MovingAverage
from stageboot.inference.moving_average.options import VarianceAt
from stageboot.inference.moving_average.region import Region
from stageboot.inference.moving_average.resampled import Regions
from stageboot.inference.moving_average.wald import BlockWald, wald_region
from stageboot.inference.options import Options
from stageboot.models.moments.acd.model import Acd
from stageboot.models.moments.acd.moments import simulate_series
from stageboot.resampling.schemes import KernelBlock
from stageboot.results.wrapper import inner
from stageboot.studies.base import Design, Listing
from stageboot.studies.trials import Runner, Trial

TRUTH = {"acd10": (1.5, 0.25), "acd11": (1.5, 0.25, 0.25)}
PERCENTS = (90, 95, 99)
REGIONS = {
    "FMB": "exact",
    "FMB-cubic": "cubic",
    "FMB-quadratic": "quadratic",
    "Q-chi2": "chi_square",
    "Wald-chi2": "wald",
}
# Where the variance is taken, and the regions formed with it, by the suffix of their labels. The
# paper centres the variance; the default here does not.
READINGS: dict[str, tuple[VarianceAt, tuple[str, ...]]] = {
    "": ("tested_centred", tuple(REGIONS)),
    "-uncentred": ("tested", ("FMB", "FMB-cubic", "Q-chi2")),
    "-as-printed": ("estimate", ("FMB",)),
}

_TIMED_SAMPLES = 3


def moving_average_runner(design: Design, replications: int) -> Runner:
    """Every region but the one with refits. All readings of the statistic share their draws."""
    model, scheme = _model(design, "et"), KernelBlock(kernel="qs", bandwidth=design["bandwidth"])
    options = {
        suffix: Options(method="moving_average", variance_at=variance_at)
        for suffix, (variance_at, _) in READINGS.items()
    }

    def run(trial: Trial) -> dict[str, float]:
        fit = inner(model.estimate(acd_sample(design, trial)))
        methods = {suffix: MovingAverage(fit, scheme, own) for suffix, own in options.items()}
        draws = trial.run(methods[""], replications)
        regions: dict[str, Region] = {}
        for suffix, (_, labels) in READINGS.items():
            boot = Regions(methods[suffix], draws, trial.seed)
            regions |= {label + suffix: boot.region(REGIONS[label]) for label in labels}
        return _covered(design, regions)

    return run


def block_wald_runner(design: Design, replications: int) -> Runner:
    """The paper adapts the bootstrap of Inoue and Shintani (2006), which is for two-step GMM."""
    model = _model(design, "two_step")

    def run(trial: Trial) -> dict[str, float]:
        fit = inner(model.estimate(acd_sample(design, trial)))
        region = wald_region(fit, trial.bootstrap(BlockWald(fit), replications).replicates)
        return _covered(design, {"Wald-MBB": region})

    return run


def timings(designs: Sequence[Design], replications: int, seed: int) -> Listing:
    """Table 6: the median CPU time of a trial of each kind, with the same number of draws."""
    rows = []
    for design in designs:
        runners = {"FMB": moving_average_runner, "Wald-MBB": block_wald_runner}
        times = {
            f"{name} (ms)": 1000 * _seconds(runner(design, replications), design, seed)
            for name, runner in runners.items()
        }
        rows.append({**design, **times})
    caption = (
        f"CPU time on this machine to fit a sample and form its regions from {replications} draws"
    )
    return Listing(caption, pd.DataFrame(rows))


def _seconds(run: Runner, design: Design, seed: int) -> float:
    times = []
    for number in range(_TIMED_SAMPLES):
        began = time.process_time()
        try:
            run(Trial(seed, design.label, number))
        except EstimationError:
            continue
        times.append(time.process_time() - began)
    return statistics.median_low(times) if times else float("nan")


def _model(design: Design, estimator: Estimator) -> Acd:
    order = (1, len(TRUTH[design["model"]]) - 2)
    smoothing = Smoothing(kernel="qs", bandwidth=design["bandwidth"])
    return Acd(order=order, estimator=estimator, smoothing=smoothing)


def acd_sample(design: Design, trial: Trial) -> dict[str, Any]:
    return {"x": simulate_series(TRUTH[design["model"]], design["n"], trial.rng)}


def _covered(design: Design, regions: Mapping[str, Region]) -> dict[str, float]:
    found = {}
    for label, region in regions.items():
        statistic = region.statistic(TRUTH[design["model"]])
        for level in PERCENTS:
            found[f"{label}:coverage_{level}"] = float(region.admits(statistic, level / 100))
    return found
