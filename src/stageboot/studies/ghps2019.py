"""Gonçalves, Hounyo, Patton and Sheppard (2019), Tables 1 to 3: a Clayton copula in stages."""

import math
from collections.abc import Iterator, Mapping
from typing import ClassVar

from stageboot.inference.intervals.from_draws import normal_quantile
from stageboot.inference.methods.replicates import replicator_for
from stageboot.inference.options import MethodName, Options, Replications, Sandwich
from stageboot.resampling.schemes import MovingBlock
from stageboot.results.wrapper import inner
from stageboot.studies.base import Design, Layout, Part, Results, Study, TrialCount, Values, grid
from stageboot.studies.cells import Cell, Measured, coverage, mean
from stageboot.studies.trials import Runner, Trial

DESIGNS = grid(nu=(6, 10, 30), n=(200, 500, 2500))
MARGIN = {"const": 0.0, "ar1": 0.1, "omega": 0.05, "alpha": 0.05, "beta": 0.9}
THETA = 1.0
LEVEL = 0.95
BOOTSTRAPS: dict[str, MethodName] = {"BOOT1": "full", "BOOT2": "fast"}


class Ghps2019(Study):
    """Intervals for the copula parameter of a bivariate AR(1)-GARCH(1,1)-t model."""

    trials: TrialCount = 1000
    """How many samples to simulate from each design. Raising it keeps finished shards."""

    replications: Replications = 999
    """How many draws each bootstrap takes."""

    truth_trials: TrialCount = 10_000
    """How many fits give the true standard error."""

    title: ClassVar[str] = "Gonçalves, Hounyo, Patton and Sheppard (2019): two-stage estimators"
    layouts: ClassVar[Mapping[int, Layout]] = {
        1: Layout("Coverage of 95% intervals for the copula parameter, in percent"),
        2: Layout("Mean length of 95% intervals for the copula parameter", decimals=2),
        3: Layout(
            "Standard errors: 1000 times their mean squared error, and their ratio to the true one",
            rows=("design", "metric"),
            decimals=3,
        ),
    }

    def parts(self) -> Mapping[str, Part]:
        return {
            "main": Part(DESIGNS, self.trials, 0.02 + 3e-4 * self.replications),
            "truth": Part(DESIGNS, self.truth_trials, 0.006),
        }

    def runner(self, part: str, design: Design) -> Runner:
        from stageboot.models.dependence.copulas.model import CopulaGarch

        model, parameters = CopulaGarch(copula="clayton"), _parameters(design["nu"])
        sandwich = Sandwich(kernel="bartlett", bandwidth="andrews", rule_on="scores")
        scheme = MovingBlock(length="andrews", rule_on="scores")
        options = {name: Options(method=method) for name, method in BOOTSTRAPS.items()}

        def run(trial: Trial) -> dict[str, float]:
            fit = inner(model.estimate(model.simulate_from(parameters, design["n"], trial.rng)))
            values = {"estimate": fit.estimates[-1]}
            if part == "truth":
                return values
            theta = fit.quantities(fit.names[-1])
            covariance, values["bandwidth"] = fit.long_run(sandwich)
            values["std_error:MSML"] = fit.errors_of(theta, covariance)[0]
            for name in BOOTSTRAPS:
                replicator = replicator_for(fit, scheme, options[name])
                boot = trial.bootstrap(replicator, self.replications)
                ends = boot.ends_of(theta, "symmetric", LEVEL)
                values[f"std_error:{name}"] = boot.errors_of(theta)[0][0]
                values[f"reach:{name}"] = (ends.upper[0] - ends.lower[0]) / 2
            return values

        return run

    def summarise(self, results: Results) -> Iterator[Cell]:
        for design, values in results["main"].items():
            yield from _cells(design, values, _true_std_error(results["truth"][design]))


def _parameters(nu: float) -> dict[str, float]:
    margin = {**MARGIN, "nu": nu}
    margins = {f"{series}.{name}": margin[name] for series in ("y1", "y2") for name in margin}
    return {**margins, "copula.theta": THETA}


def _true_std_error(values: Values) -> Measured:
    variance, error, trials = mean((values["estimate"] - values["estimate"].mean()) ** 2)
    return Measured(math.sqrt(variance), error / (2 * math.sqrt(variance)), trials)


def _cells(design: str, values: Values, truth: Measured) -> Iterator[Cell]:
    errors, z = values["estimate"] - THETA, normal_quantile(LEVEL)
    yield Cell(1, design, "CLT-Inf", "coverage_95", coverage(errors, z * truth.value))
    length = Measured(2 * z * truth.value, 2 * z * truth.mc_std_error, truth.trials)
    yield Cell(2, design, "CLT-Inf", "length_95", length)

    std_errors = {name: values[f"std_error:{name}"] for name in ("MSML", *BOOTSTRAPS)}
    reaches = {f"CLT-{name}": z * own for name, own in std_errors.items()}
    reaches |= {name: values[f"reach:{name}"] for name in BOOTSTRAPS}
    for method, reach in reaches.items():
        yield Cell(1, design, method, "coverage_95", coverage(errors, reach))
        yield Cell(2, design, method, "length_95", mean(2 * reach))

    for method, own in std_errors.items():
        squared, ratio = mean(1000 * (own - truth.value) ** 2), mean(own / truth.value)
        slope = 2000 * (ratio.value - 1) * truth.value
        yield Cell(3, design, method, "se_mse_x1000", _widened(squared, slope, truth))
        yield Cell(3, design, method, "se_ratio", _widened(ratio, ratio.value / truth.value, truth))


def _widened(measured: Measured, slope: float, truth: Measured) -> Measured:
    """Add the error that comes from the true standard error being simulated too."""
    error = math.hypot(measured.mc_std_error, slope * truth.mc_std_error)
    return measured._replace(mc_std_error=error)
