"""Gonçalves and White (2002), Tables 1 and 2: percentile-t intervals for logit and ARCH models."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar

import numpy as np

from stageboot.inference.estimate import Estimate
from stageboot.inference.intervals.from_draws import normal_quantile
from stageboot.inference.methods.replicates import replicator_for
from stageboot.inference.options import Options, Replications, Sandwich
from stageboot.lazy import pd
from stageboot.resampling.schemes import MovingBlock
from stageboot.results.wrapper import inner
from stageboot.studies.base import (
    Design,
    Extras,
    Layout,
    Listing,
    Part,
    Results,
    Study,
    TrialCount,
    grid,
)
from stageboot.studies.cells import Cell, Measured, coverage, mean
from stageboot.studies.trials import Runner, Trial

RHOS = (0.0, 0.5, 0.9)
LOGIT = grid(model=("logit",), k=(2, 3, 4, 5), n=(50, 100), rho=RHOS)
ARCH = grid(model=("arch",), alpha=(0.5, 0.9), n=(200, 500), rho=RHOS)
# With serially correlated innovations, the ARCH estimates tend to other values than the true ones.
LONG_ARCH = grid(model=("arch",), alpha=(0.5, 0.9), n=(50_000,), rho=RHOS[1:])

SLOPE, REGRESSOR_RHO = 0.25, 0.5
GAMMA, OMEGA = 1.0, 0.1
LEVEL = 0.95
METHODS = ("OP", "BT", "QS", "MBB")

# The paper's name for each parameter that it reports, and ours.
REPORTED = {
    "logit": {"slope": "x1"},
    "arch": {"gamma": "y.const", "omega": "y.omega", "alpha": "y.alpha"},
}


class Gw2002(Study):
    """Logit models with neglected autocorrelation, and ARCH(1) models that may be misspecified."""

    trials: TrialCount = 10_000
    """How many samples to simulate from each design. Raising it keeps finished shards."""

    replications: Replications = 999
    """How many draws each bootstrap takes."""

    truth_trials: TrialCount = 400
    """How many fits to 50,000 observations are averaged for the pseudo-true ARCH parameters."""

    title: ClassVar[str] = "Gonçalves and White (2002): quasi-likelihood with dependent data"
    layouts: ClassVar[Mapping[int, Layout]] = {
        1: Layout(
            "Logit: coverage of 95% intervals for the first slope, in percent, and the mean "
            "block length",
            columns=("method", "metric"),
        ),
        2: Layout(
            "ARCH: coverage of 95% intervals, in percent, and the mean block length",
            rows=("design", "metric"),
        ),
    }

    def parts(self) -> Mapping[str, Part]:
        return {
            "logit": Part(LOGIT, self.trials, 0.005 + 1e-5 * self.replications),
            "arch": Part(ARCH, self.trials, 0.007 + 2.5e-5 * self.replications),
            "truth": Part(LONG_ARCH, self.truth_trials, 0.02, auxiliary=True),
        }

    def chosen(self, part: str) -> list[Design]:
        if part != "truth":
            return super().chosen(part)
        needed = [_lengthened(design) for design in self.chosen("arch")]
        return [design for design in LONG_ARCH if design in needed]

    def runner(self, part: str, design: Design) -> Runner:
        fitted = _logit_fitter(design) if part == "logit" else _arch_fitter(design)
        reported = REPORTED[design["model"]]
        if part == "truth":
            return lambda trial: dict(zip(reported, fitted(trial).estimates, strict=True))

        # The paper gives no weights for Andrews' rule. Its mean bandwidths are those of raw scores
        # without that of the intercept: the logit's, or the ARCH variance's.
        weights = (0, *[1] * (design["k"] - 1)) if part == "logit" else (1, 0, 1)
        rule: dict[str, Any] = {
            "rule_on": "scores",
            "standardize": False,
            "column_weights": weights,
        }
        sandwiches = {
            "OP": Sandwich(kernel="none"),
            "BT": Sandwich(kernel="bartlett", bandwidth="andrews", **rule),
            "QS": Sandwich(kernel="qs", bandwidth="andrews", **rule),
        }
        scheme = MovingBlock(length="andrews", **rule)
        options = Options(studentize=True, sandwich=sandwiches["BT"])
        z = normal_quantile(LEVEL)

        def run(trial: Trial) -> dict[str, float]:
            fit = fitted(trial)
            wanted = fit.quantities(list(reported.values()))
            estimates = wanted.values(fit.estimates)
            values = dict(zip(reported, estimates, strict=True))
            long_runs = {name: fit.long_run(sandwich) for name, sandwich in sandwiches.items()}
            reaches = {
                name: z * fit.errors_of(wanted, one.total) for name, one in long_runs.items()
            }
            replicator = replicator_for(fit, scheme, options)
            replicator.covariance = long_runs["BT"].total  # What it would compute again.
            boot = trial.bootstrap(replicator, self.replications)
            reaches["MBB"] = boot.ends_of(wanted, "symmetric_studentized", LEVEL).upper - estimates
            reaches["MBB"][np.isnan(reaches["BT"])] = np.nan  # The paper has none on a bound.
            for method, own in reaches.items():
                values.update(zip((f"{method}:{name}" for name in reported), own, strict=True))
            return values | {"bandwidth": long_runs["BT"].bandwidth, "length": boot.length}

        return run

    def summarise(self, results: Results) -> Iterator[Cell]:
        for table, part, designs in ((1, "logit", LOGIT), (2, "arch", ARCH)):
            for design in designs:
                if (values := results[part].get(design.label)) is None:
                    continue
                for name, truth in _true_values(design, results).items():
                    metric = "coverage_95" if part == "logit" else f"coverage_95_{name}"
                    for method in METHODS:
                        rate = coverage(values[name] - truth.value, values[f"{method}:{name}"])
                        yield Cell(table, design.label, method, metric, rate)
                # The paper's column is of block lengths: the bandwidth, rounded and at least 1.
                yield Cell(table, design.label, "MBB", "mean_bandwidth", mean(values["length"]))

    def extras(self, results: Results, seed: int) -> Extras:
        rows = [
            (f"{design['alpha']}", f"{design['rho']}", name, *truth)
            for design in self.chosen("truth")
            for name, truth in _true_values(design, results).items()
            if truth.trials
        ]
        frame = pd.DataFrame(rows, columns=["alpha", "rho", "parameter", *Measured._fields])
        caption = "Pseudo-true ARCH parameters: mean estimates from 50,000 observations."
        return Extras(tables={"pseudo_true": Listing(caption, frame)} if rows else {})


def _lengthened(design: Design) -> Design:
    return Design(design, n=LONG_ARCH[0]["n"])


def _true_values(design: Design, results: Results) -> dict[str, Measured]:
    if design["model"] == "logit":
        return {"slope": Measured(SLOPE)}
    truth = {"gamma": Measured(GAMMA), "omega": Measured(OMEGA), "alpha": Measured(design["alpha"])}
    if design["rho"]:  # The mean keeps its true value, by symmetry.
        long = results["truth"][_lengthened(design).label]
        truth |= {name: mean(long[name]) for name in ("omega", "alpha")}
    return truth


def _logit_fitter(design: Design) -> Callable[[Trial], Estimate]:
    from stageboot.inference.staged_estimate import StagedEstimate
    from stageboot.models.regressions.logit.model import logit_problem
    from stageboot.studies import processes

    k, n = design["k"], design["n"]
    names = ["const", *(f"x{index}" for index in range(1, k))]

    def fitted(trial: Trial) -> Estimate:
        x = processes.gaussian_series(trial.rng, k - 1, n, REGRESSOR_RHO)
        shocks = trial.rng.logistic(size=(1, processes.BURN_IN + n))
        latent = SLOPE * x.sum(axis=0) + processes.autoregressive(shocks, design["rho"])[0]
        return StagedEstimate(
            logit_problem(processes.with_constant(x), np.heaviside(latent, 0), names)
        )

    return fitted


def _arch_fitter(design: Design) -> Callable[[Trial], Estimate]:
    from stageboot.models.margins.model import Garch
    from stageboot.studies import processes

    model, rows = Garch(variance="arch"), processes.BURN_IN + design["n"]

    def fitted(trial: Trial) -> Estimate:
        innovations = processes.gaussian_series(trial.rng, 1, rows, design["rho"])[0]
        errors = processes.arch_errors(innovations, OMEGA, design["alpha"])
        return inner(model.estimate({"y": GAMMA + errors}))

    return fitted
