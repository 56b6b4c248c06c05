"""One trial of Parente and Smith's (2024) study: a sample, its fit, and fifteen bootstraps."""

import math
from functools import partial

import numpy as np
from scipy.special import chdtrc

from stageboot.arrays import Floats
from stageboot.inference.intervals import from_draws
from stageboot.inference.methods.replicates import Replicator, replicator_for
from stageboot.inference.moments.estimate import MomentEstimate
from stageboot.inference.moments.probabilities import HullError
from stageboot.inference.moments.restricted import under
from stageboot.inference.options import Hypothesis, Options
from stageboot.longrun.bandwidth import politis_romano
from stageboot.longrun.hac import Hac
from stageboot.longrun.windows import HAC_KERNELS, SMOOTHING_KERNELS, SmoothingKernelName
from stageboot.models.moments.linear_iv.model import LinearIv
from stageboot.resampling.schemes import KernelBlock, MovingBlock, Scheme
from stageboot.results.wrapper import inner
from stageboot.studies.trials import Trial

SCHEMES: dict[str, SmoothingKernelName | None] = {
    "KBB-TR": "truncated",
    "KBB-BT": "triangular",
    "KBB-PP": "taper",
    "KBB-QS": "qs",
    "MBB": None,
}
"""The paper's labels, with each one's smoothing kernel."""
PROBABILITIES = {"": "empirical", "-pi": "implied", "-pir": "restricted"}
ASYMPTOTIC = "ASYMP"
BURN_IN = 50
# Andrews (1991), whose rule the paper adapts, gives the intercept's column no weight.
RULE_WEIGHTS = (0, 1, 1, 1)

_TEST = Hypothesis(restrictions=("x = 0",), statistics=("wald", "distance", "camponovo_distance"))
_STATISTICS = {"j": "overidentification:j"} | {name: f"slope:{name}" for name in _TEST.statistics}


def simulate(model: int, n: int, rho: float, rng: np.random.Generator) -> dict[str, Floats]:
    """Independent AR(1) series. In model 2 the shocks of y are GARCH(1,1), of variance 1."""
    shocks = rng.standard_normal((BURN_IN + n, 2)).tolist()
    y, x = ([shock / math.sqrt(1 - rho**2)] for shock in shocks[0])
    variance, last = 1.0, shocks[0][0]
    for first, second in shocks[1:]:
        if model == 2:
            variance, last = 0.1 + (0.3 * last**2 + 0.6) * variance, first
        y.append(rho * y[-1] + math.sqrt(variance) * first)
        x.append(rho * x[-1] + second)
    return {"y": np.array(y[BURN_IN:]), "x": np.array(x[BURN_IN:])}


def scheme_for(fit: MomentEstimate, kernel: SmoothingKernelName | None) -> Scheme:
    """Politis and Romano's rule on the first step's moments, and n / size units, rounded down."""
    rule = partial(politis_romano, fit.rule_columns("scores"), column_weights=RULE_WEIGHTS)
    if kernel is None:
        length = round(rule(HAC_KERNELS["bartlett"]))
        return MovingBlock(length=length, units=fit.n // length)
    bandwidth = rule(SMOOTHING_KERNELS[kernel])
    # At the rule's cap of n / 10, rounding must not turn ten units into nine.
    return KernelBlock(kernel=kernel, bandwidth=bandwidth, units=int(fit.n / bandwidth + 1e-9))


class Experiment:
    """It yields p-values and counts of redraws, all NaN where probabilities do not exist."""

    def __init__(self, model: int, n: int, rho: float, replications: int, tilt_at: str) -> None:
        self.process, self.replications = (model, n, rho), replications
        self.model = LinearIv(
            formula="y ~ 1 + [x ~ x + lag(x) + lag(x, 2)]",
            first_step="identity",
            hac=Hac(
                bandwidth="politis_romano",
                prewhiten=1,
                prewhiten_cap=0.97,
                column_weights=RULE_WEIGHTS,
            ),
        )
        self.options = {
            suffix: Options.model_validate(
                {"probabilities": probabilities, "tests": {"slope": _TEST}}
                | ({"tilt_at": tilt_at} if suffix else {})
            )
            for suffix, probabilities in PROBABILITIES.items()
        }

    def __call__(self, trial: Trial) -> dict[str, float]:
        fit = inner(self.model.estimate(simulate(*self.process, trial.rng)))
        (j,) = fit.overidentification.values()
        originals = {"j": j, **under(fit, "slope", _TEST).statistics}
        found = {f"{ASYMPTOTIC}:{k}": chdtrc(s.df, max(s.value, 0)) for k, s in originals.items()}
        for label, kernel in SCHEMES.items():
            scheme = scheme_for(fit, kernel)
            for suffix, options in self.options.items():
                try:
                    values = self._bootstrap(trial, replicator_for(fit, scheme, options))
                except HullError:
                    values = dict.fromkeys([*_STATISTICS, "redraws"], math.nan)
                found |= {f"{label}{suffix}:{name}": value for name, value in values.items()}
        return found

    def _bootstrap(self, trial: Trial, replicator: Replicator) -> dict[str, float]:
        replicates = trial.run(replicator, self.replications)
        draws = replicates.usable([f"statistic:{name}" for name in _STATISTICS.values()])
        found = {"redraws": float(replicates.redraws.sum())}
        for (key, name), column in zip(_STATISTICS.items(), draws.T, strict=True):
            original = replicator.statistics[name].value
            found[key] = from_draws.p_value(column, original)[0] if len(column) else math.nan
        return found
