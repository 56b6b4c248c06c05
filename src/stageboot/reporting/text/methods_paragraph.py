"""A methods paragraph and its references, from the settings that were used."""

import inspect
import reprlib
from collections.abc import Iterator
from typing import Any

from stageboot import __version__
from stageboot.data.notes import counted
from stageboot.estimation.moments.settings import MomentSettings
from stageboot.inference.intervals.from_draws import ROBUST
from stageboot.inference.intervals.resampled import Resampled
from stageboot.inference.methods.table import METHODS
from stageboot.inference.moments.probabilities import tilting_for
from stageboot.inference.options import Options
from stageboot.longrun.hac import Hac
from stageboot.reporting.findings import Findings
from stageboot.reporting.text.advice import quoted_interval
from stageboot.reporting.text.bibliography import Bibliography
from stageboot.resampling import schemes

_LONGEST_SETTING = 120
_KERNELS = {
    "bartlett": "Bartlett",
    "parzen": "Parzen",
    "qs": "quadratic spectral",
    "taper": "trapezoid",
}
_SCHEMES: dict[Any, tuple[str, str]] = {
    schemes.MovingBlock: ("moving blocks of length", "moving_block"),
    schemes.CircularBlock: ("circular blocks of length", "circular_block"),
    schemes.StationaryBlock: ("stationary blocks of mean length", "stationary_block"),
    schemes.NonoverlappingBlock: ("non-overlapping blocks of length", "nonoverlapping_block"),
    schemes.KernelBlock: ("{kernel} kernel windows of bandwidth", "ps2011"),
}
_RULES = {
    "andrews": ("the AR(1) plug-in rule", "andrews"),
    "politis_white": ("Politis and White's rule", "politis_white"),
    "flat_top": ("the flat-top plug-in rule", "ps2024"),
    "politis_romano": ("the flat-top plug-in rule with an adaptive window", "ps2024"),
    "newey_west": ("Newey and West's rule", "newey_west"),
    "auto": ("the larger of two automatic rules", "andrews", "politis_white"),
    "cube_root": ("the larger of two rules for blocks", "andrews", "politis_white"),
}
_ESTIMATORS = {
    "one_step": ("one-step GMM", "gmm"),
    "two_step": ("two-step GMM", "gmm"),
    "iterated": ("iterated GMM", "cue"),
    "cue": ("continuously updated GMM", "cue"),
    "el": ("empirical likelihood", "gel"),
    "et": ("exponential tilting", "gel"),
    "euclidean": ("Euclidean likelihood", "gel"),
    "hellinger": ("minimum Hellinger distance", "gel"),
}


def model_call(model: Any) -> str:
    """The model as Python would make it, with its main settings and those that are not defaults."""
    given = [
        name
        for name, field in type(model).model_fields.items()
        if name in model.positional
        or getattr(model, name) != field.get_default(call_default_factory=True)
    ]
    brief = reprlib.Repr()
    brief.maxstring = brief.maxother = _LONGEST_SETTING
    texts = (f"{name}={brief.repr(getattr(model, name))}" for name in given)
    return f"{type(model).__name__}({', '.join(texts)})"


def bootstrap_phrase(boot: Resampled) -> str:
    """A bootstrap in one line."""
    return f"{counted(boot.replications, 'replicate')}, {_units(boot)}, {_work(boot)}"


def methods_paragraph(findings: Findings) -> tuple[str, list[str]]:
    """The paragraph, and the entries of the works that it cites."""
    works = Bibliography()
    sentences = [*_estimation(findings, works)]
    for name, boot in findings.bootstraps.items():
        sentences += _bootstrap(name, boot, findings.fit.model, works)
    sentences.append(f"We report {quoted_interval(findings)}.")
    if findings.quote.kind == ROBUST:
        sentences.append(
            "It is widened, for each quantity apart, to a t interval from the slowest cosine "
            f"components of the scores {works.cite('muller', 'llsw')}, whose number is "
            "chosen by F tests."
        )
    if findings.estimate.held.any():
        sentences.append(
            "The interval of an estimate on a bound is at least as long as the normal one that "
            "ignores the bound, and is cut there."
        )
    if not findings.calibration.empty:
        trials = (findings.calibration["trials"] + findings.calibration["discarded"]).max()
        sentences.append(f"Coverage was checked on {trials:,} samples from the fitted model.")
    sentences.append(f"All computations used stageboot {__version__}.")
    return " ".join(sentences), works.entries()


def _estimation(findings: Findings, works: Bibliography) -> Iterator[str]:
    fit, model = findings.estimate, findings.fit.model
    yield f"The model is {_full_call(model)}{_description(model)}."
    stages, sample = len(set(fit.stage_names)), f"on {fit.n:,} observations"
    if isinstance(model, MomentSettings):
        estimator, work = _ESTIMATORS[model.estimator]
        how = f"{estimator} {works.cite(work)} {sample}"
        yield f"It was estimated by {how}, with {_moment_dependence(model, fit, works)}."
    else:
        yield f"It was estimated in {counted(stages, 'stage')} {sample}."
    if findings.estimate.by_moments and not findings.sandwich.is_set:
        yield "Asymptotic standard errors are the estimator's own."
        return
    stacked = f"stack the scores of all stages {works.cite('ghps')}, and " if stages > 1 else ""
    variance = _hac(findings.sandwich, fit.long_run(findings.sandwich).bandwidth, works)
    yield f"Sandwich standard errors {stacked}use {variance}."


def _full_call(model: Any) -> str:
    """Every setting that is in use, bar those of the estimator, which get their own sentence."""
    values = {name: getattr(model, name) for name in type(model).model_fields}
    if isinstance(model, MomentSettings):
        for name, usual in MomentSettings():
            if name in ("estimator", "smoothing", "hac") or values[name] == usual:
                del values[name]
    unused = (type(None), tuple, dict)
    used = {name: x for name, x in values.items() if not isinstance(x, unused) or x}
    texts = (f"{name}={value!r}" for name, value in used.items())
    return f"{type(model).__name__}({', '.join(texts)})"


def _description(model: Any) -> str:
    """The first paragraph of the class's own docstring, to follow its name."""
    text = " ".join(inspect.cleandoc(type(model).__doc__ or "").split("\n\n")[0].split())
    text = text.replace("`", "").rstrip(".")
    if text.startswith(("A ", "An ", "The ")):
        text = text[0].lower() + text[1:]
    return f": {text}" if text else ""


def _moment_dependence(model: MomentSettings, fit: Any, works: Bibliography) -> str:
    if model.estimator == "one_step":
        return "fixed weights"
    if model.hac is not None:
        return f"moments weighted by {_hac(model.hac, fit.bandwidth, works)}"
    if model.smoothing is None:
        return "moments taken as uncorrelated over time"
    kernel, rule = _kernel(model.smoothing.kernel), _rule(model.smoothing.bandwidth, works)
    return f"moments smoothed by the {kernel} kernel at bandwidth {fit.bandwidth:.3g}{rule}"


def _hac(hac: Hac, bandwidth: float, works: Bibliography) -> str:
    whitened = ""
    if hac.prewhiten:
        whitened = f", after prewhitening by a VAR({hac.prewhiten}) {works.cite('prewhitening')}"
    if hac.kernel == "none":
        return f"the plain outer product{whitened}"
    size = f"bandwidth {bandwidth:.3g}"
    rule = _rule(hac.bandwidth, works)
    return f"a HAC estimate with the {_kernel(hac.kernel_name)} kernel at {size}{rule}{whitened}"


def _bootstrap(name: str, boot: Resampled, model: Any, works: Bibliography) -> Iterator[str]:
    options, scheme = boot.options, boot.scheme
    rule = _rule(getattr(scheme, scheme.size_key), works)
    if rule and boot.replicator.choice.caution:
        rule += " and capped"
    source = METHODS[options.method].work
    if options.method == "full" and boot.fit.by_moments:
        source = "ps2024"
    elif options.method == "full" and len(set(boot.fit.stage_names)) > 1:
        source = "ghps"
    cited = f" {works.cite(source)}" if source else ""
    yield (
        f"The bootstrap {name!r} has {counted(boot.replications, 'replicate')}, with "
        f"{_work(boot)} in each{cited}. It draws {_units(boot)} "
        f"{works.cite(_SCHEMES[type(scheme)][1])}{rule}."
    )
    if options.probabilities != "empirical":
        family = _family(tilting_for(options.tilting, model.estimator))
        at = " at its own estimate" if options.tilt_at == "optimum" else ""
        under = ", under the tested hypothesis" if options.probabilities == "restricted" else ""
        source = works.cite("ps2024")
        yield f"Their probabilities are those implied by {family}{at}{under} {source}."
    if boot.fit.by_moments:
        if options.method in ("full", "k_step") and options.tilt_at == "estimate":
            yield "The moments are recentred in each replicate."
    elif options.recentre:
        yield f"Each replicate is recentred at the estimate {works.cite('recentring')}."
    if (options.studentize or options.tests) and options.method != "moving_average":
        yield f"Each replicate is studentized by the variance of its units {works.cite('gw')}."
    if options.method == "moving_average":
        yield _inverted_statistic(options)
    if boot.redraws:
        yield f"Failed replicates were redrawn, {counted(boot.redraws, 'time')} in all."


def _family(tilting: str | float) -> str:
    if isinstance(tilting, str):
        return _ESTIMATORS[tilting][0]
    return f"the Cressie-Read discrepancy of power {tilting:g}"


def _inverted_statistic(options: Options) -> str:
    form = "" if options.region == "exact" else f"the {options.region} expansion of "
    variance = {
        "tested": "variance at the tested value",
        "tested_centred": "centred variance at the tested value",
        "estimate": "variance at the estimate",
    }[options.variance_at]
    how = {"window": "", "flat_top": "flat-top ", "prewhitened": "prewhitened "}[options.long_run]
    sizes = ", ".join(f"{size:g}" for size in options.bandwidths or ())
    own = f" The moments have bandwidths of their own: {sizes}." if sizes else ""
    return f"Intervals invert {form}a test of the moments, with their {how}{variance}.{own}"


def _units(boot: Resampled) -> str:
    kernel = _kernel(getattr(boot.scheme, "kernel", ""))
    return f"{_SCHEMES[type(boot.scheme)][0].format(kernel=kernel)} {boot.length:.4g}"


def _work(boot: Resampled) -> str:
    steps = counted(boot.options.steps, "Newton step")
    return METHODS[boot.options.method].does.format(steps=steps)


def _kernel(name: str) -> str:
    return _KERNELS.get(name, name)


def _rule(setting: float | str, works: Bibliography) -> str:
    if not isinstance(setting, str):
        return ""
    text, *keys = _RULES[setting]
    return f", chosen by {text}" + ("" if works.has_cited(*keys) else f" {works.cite(*keys)}")
