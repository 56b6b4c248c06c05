"""Our own trials of the bandwidth rates and the variances that LMS discuss but do not try."""

import math
from typing import Any

import numpy as np

from stageboot.arrays import Floats
from stageboot.estimation.moments.settings import Smoothing
from stageboot.inference.moments.estimate import MomentEstimate
from stageboot.inference.moving_average.method import MovingAverage
from stageboot.inference.moving_average.resampled import Regions
from stageboot.inference.options import Options
from stageboot.models.moments.acd.model import Acd
from stageboot.models.moments.linear_iv.model import LinearIv
from stageboot.resampling.schemes import KernelBlock
from stageboot.results.wrapper import inner
from stageboot.studies import processes
from stageboot.studies.base import Design
from stageboot.studies.lms_trials import TRUTH, acd_sample
from stageboot.studies.trials import Runner, Trial

LEVEL = 0.95
FALSE_BY = 3.0  # In standard errors.
RULES = ("auto", "cube_root")
FORMS = ("window", "flat_top", "prewhitened")


def runner(design: Design, replications: int) -> Runner:
    """Whether each 95% region holds the truth, and a value that is false in its first parameter."""
    truth, false = _hypotheses(design)

    def run(trial: Trial) -> dict[str, float]:
        fit, found = _fitted(design, trial), {}
        variants: list[tuple[str, str, dict[str, Any]]] = [
            (f"{rule}-{form}", rule, {"long_run": form}) for rule in RULES for form in FORMS
        ]
        variants.append(("auto-each", "auto", {"bandwidths": _each_by_rule(fit)}))
        for label, rule, keys in variants:
            scheme = KernelBlock.model_validate({"bandwidth": rule})
            method = MovingAverage(fit, scheme, Options(method="moving_average", **keys))
            if keys.get("long_run", "window") == "window":  # The other forms keep these draws.
                draws = trial.run(method, replications)
            region = Regions(method, draws, trial.seed).region()
            found[f"{label}:coverage_95"] = float(region.contains(truth, LEVEL))
            found[f"{label}:power"] = float(not region.contains(false, LEVEL))
        return found

    return run


def _fitted(design: Design, trial: Trial) -> MomentEstimate:
    if design["model"] == "acd11":
        return inner(Acd(estimator="et", smoothing=Smoothing()).estimate(acd_sample(design, trial)))
    # Skewed, since that is what a higher-order correction is for.
    shocks = trial.rng.standard_exponential((1, processes.BURN_IN + design["n"])) - 1
    data = {"y": processes.autoregressive(shocks, design["rho"])[0]}
    data["x"] = processes.gaussian_series(trial.rng, 1, design["n"], design["rho"])[0]
    return inner(LinearIv("y ~ 1" if design["model"] == "mean" else "y ~ x").estimate(data))


def _hypotheses(design: Design) -> tuple[Floats, Floats]:
    if design["model"] == "acd11":
        omega, beta1, beta2 = truth = np.array(TRUTH["acd11"])
        error = omega * (1 - beta2) / (1 - beta1 - beta2)  # That of omega, were the rest known.
    else:
        truth = np.zeros(1 if design["model"] == "mean" else 2)
        error = math.sqrt((1 + design["rho"]) / (1 - design["rho"]))
    return truth, truth + FALSE_BY * error / math.sqrt(design["n"]) * np.eye(len(truth))[0]


def _each_by_rule(fit: MomentEstimate) -> list[float]:
    return [KernelBlock().choose(fit.n, lambda _, x=x: x[:, None]).value for x in fit.scores.T]  # type: ignore[misc]
