"""Parente and Smith's (2011) kernel block bootstrap, beside moving blocks and HAC intervals.

The paper has no simulations, so the designs are ours. Errors and regressors are independent
Gaussian AR(1) series with the same rho, and every length and bandwidth is the default, `auto`.
"""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import numpy as np

from stageboot.inference.estimate import Estimate
from stageboot.inference.intervals.from_draws import normal_quantile
from stageboot.inference.methods.replicates import replicator_for
from stageboot.inference.options import Options, Replications, Sandwich
from stageboot.lazy import pd, special
from stageboot.longrun.windows import SmoothingKernelName
from stageboot.resampling.schemes import KernelBlock, MovingBlock, Scheme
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
    grid,
)
from stageboot.studies.cells import Cell, coverage, mean
from stageboot.studies.trials import Runner, Trial

DESIGNS = grid(model=("mean", "ols", "logit"), n=(100, 300), rho=(0.3, 0.8))
TRUTH = 0.5
"""The mean, or the slope."""
LEVEL = 0.95

SANDWICHES: dict[str, dict[str, Any]] = {
    "OP": {"kernel": "none"},
    "HAC-BT": {"kernel": "bartlett"},
    "HAC-QS": {"kernel": "qs"},
    "HAC-QS-prewhitened": {"kernel": "qs", "prewhiten": 1},
}
KERNELS: dict[str, SmoothingKernelName] = {
    "KBB-TR": "truncated",
    "KBB-BT": "triangular",
    "KBB-QS": "qs",
    "KBB-PP": "taper",
}
BOOTSTRAPS = ("MBB", *KERNELS)

# Each table of coverage: its kind of interval, and its methods.
_COVERAGE = {
    1: ("normal", tuple(SANDWICHES)),
    2: ("symmetric", ("MBB-fast", *BOOTSTRAPS)),
    3: ("symmetric_studentized", BOOTSTRAPS),
}
_DRAWN = (
    ("normal", "HAC-QS"),
    ("normal", "HAC-QS-prewhitened"),
    ("symmetric", "MBB"),
    ("symmetric", "KBB-QS"),
    ("symmetric_studentized", "MBB"),
    ("symmetric_studentized", "KBB-QS"),
)


class Ps2011(Study):
    """Intervals for a mean, a regression slope and a logit slope under serial dependence."""

    trials: TrialCount = 700
    """How many samples to simulate from each design. Raising it keeps finished shards."""

    replications: Replications = 199
    """How many draws each bootstrap takes."""

    title: ClassVar[str] = "Parente and Smith (2011): the kernel block bootstrap, on our designs"
    has_published_tables: ClassVar[bool] = False
    layouts: ClassVar[Mapping[int, Layout]] = {
        1: Layout("Coverage of 95% normal intervals from the sandwich, in percent"),
        2: Layout("Coverage of 95% symmetric bootstrap intervals, in percent"),
        3: Layout("Coverage of 95% symmetric studentized bootstrap intervals, in percent"),
        4: Layout(
            "Mean length of the symmetric studentized intervals, over that of the fixed interval "
            "which covers 95% of the time",
            decimals=2,
        ),
        5: Layout("Mean automatic block length or bandwidth"),
    }

    def parts(self) -> Mapping[str, Part]:
        return {"main": Part(DESIGNS, self.trials, 0.015 + 1e-4 * self.replications)}

    def runner(self, part: str, design: Design) -> Runner:
        sandwiches = {name: Sandwich(**settings) for name, settings in SANDWICHES.items()}
        schemes: dict[str, Scheme] = {
            name: KernelBlock(kernel=kernel) for name, kernel in KERNELS.items()
        }
        plans = {name: (scheme, Options(studentize=True)) for name, scheme in schemes.items()}
        plans["MBB"] = MovingBlock(), Options(studentize=True)
        plans["MBB-fast"] = MovingBlock(), Options(method="fast")

        def run(trial: Trial) -> dict[str, float]:
            fit = _fitted(design, trial.rng)
            wanted, estimate = fit.quantities(fit.names[-1]), fit.estimates[-1]
            values = {"error": estimate - TRUTH}
            for name, sandwich in sandwiches.items():
                error = fit.errors_of(wanted, fit.long_run(sandwich).total)[0]
                values[f"normal:{name}"] = normal_quantile(LEVEL) * error
            for name, plan in plans.items():
                boot = trial.bootstrap(replicator_for(fit, *plan), self.replications)
                values[f"length:{name}"] = boot.length
                for kind in (kind for kind in boot.kinds if kind.startswith("symmetric")):
                    values[f"{kind}:{name}"] = boot.ends_of(wanted, kind, LEVEL).upper[0] - estimate
            return values

        return run

    def summarise(self, results: Results) -> Iterator[Cell]:
        for design, values in results["main"].items():
            for table, (kind, methods) in _COVERAGE.items():
                for method in methods:
                    rate = coverage(values["error"], values[f"{kind}:{method}"])
                    yield Cell(table, design, method, "coverage_95", rate)
            needed = np.quantile(np.abs(values["error"]), LEVEL)
            for method in BOOTSTRAPS:
                lengths = values[f"symmetric_studentized:{method}"] / needed
                yield Cell(4, design, method, "relative_length_95", mean(lengths))
                yield Cell(5, design, method, "mean_bandwidth", mean(values[f"length:{method}"]))

    def extras(self, results: Results, seed: int) -> Extras:
        points = [
            (
                f"{design['model']}, n = {design['n']}",
                f"{method}, {kind.removeprefix('symmetric_')}",
                design["rho"],
                coverage(values["error"], values[f"{kind}:{method}"]).value,
            )
            for design in sorted(DESIGNS, key=lambda design: design["n"])
            if (values := results["main"].get(design.label))
            for kind, method in _DRAWN
        ]
        frame = pd.DataFrame(points, columns=["panel", "series", "x", "y"])
        caption = "Coverage of 95% intervals as the dependence grows."
        return Extras(figures={"coverage": Curves(caption, frame, "rho", "coverage, percent")})


def _fitted(design: Design, rng: np.random.Generator) -> Estimate:
    from stageboot.inference.staged_estimate import StagedEstimate
    from stageboot.models.regressions.logit.model import logit_problem
    from stageboot.models.regressions.mean import Mean
    from stageboot.models.regressions.ols import ols_problem
    from stageboot.studies.processes import gaussian_series, with_constant

    errors, x = gaussian_series(rng, 2, design["n"], design["rho"])
    if design["model"] == "mean":
        return inner(Mean().estimate({"y": TRUTH + errors}))
    regressors, names = with_constant(x[None]), ("const", "x")
    if design["model"] == "ols":
        return StagedEstimate(ols_problem(regressors, TRUTH * x + errors, names))
    # Logistic margins keep the slope true, although the likelihood ignores the dependence.
    latent = TRUTH * x + special.log_ndtr(errors) - special.log_ndtr(-errors)
    return StagedEstimate(logit_problem(regressors, np.heaviside(latent, 0), names))
