"""Why the quoted interval was chosen, and what to beware of, in plain words."""

import math
from collections.abc import Sized

import numpy as np
import pandas as pd

from stageboot.data.notes import some
from stageboot.inference.checks import remedy
from stageboot.inference.intervals.from_draws import ROBUST
from stageboot.inference.intervals.poles import pole_cautions
from stageboot.inference.methods.table import METHODS
from stageboot.inference.options import OVERIDENTIFICATION
from stageboot.reporting.findings import Findings
from stageboot.reporting.tables.result_tables import in_words, p_text, percent

NOISE_TO_WARN = 0.05
"""A Monte Carlo error is too large above this share of its standard error or interval's length."""

RATIO_TO_WARN = 1.5
"""Two standard errors disagree if one is this many times the other."""

_NAMES_LISTED = 4
_QUOTE_ROBUST = " Until then, quote the interval of the kind 'robust'."
_WHY_KIND = {
    "robust": "The robust interval also allows for dependence that outlasts a block, such as a "
    "parameter that wanders for years.",
    "symmetric_studentized": "Studentizing usually brings coverage closer to its level.",
    "studentized": "Studentizing usually brings coverage closer to its level.",
    "symmetric": "A symmetric interval usually covers closer to its level than one with equal "
    "tails.",
    "profile": "A profile interval uses the joint region's quantile, so with several parameters "
    "it is conservative.",
    "slice": "A slice holds the other parameters at their estimates, so it is narrower than an "
    "interval for one parameter alone should be.",
}
_FAILED_CHECK = {
    "residuals": "The standardised residuals of {} are autocorrelated: the model misses some of "
    "the mean's dynamics.",
    "squares": "The squared standardised residuals of {} are autocorrelated: the model misses "
    "some of the variance's dynamics.",
    "uniformity": "The probability transforms of {} are not uniform: the fitted distribution has "
    "the wrong shape.",
    "quantile_dependence": "The {} does not have the data's dependence in the tails: see the "
    "figure of quantile dependence.",
    "constant_dependence": "The {} is constant, but the dependence in the data moves.",
}


def quoted_interval(findings: Findings) -> str:
    """As in "the 95% symmetric interval of the bootstrap 'full'"."""
    source, kind, level = findings.quote
    origin = f"the bootstrap {source!r}" if findings.bootstraps else "the sandwich"
    return f"the {percent(level)} {in_words(kind)} interval of {origin}"


def reason_for_quote(findings: Findings) -> str:
    source, kind, _ = findings.quote
    if not findings.bootstraps:
        return f"No bootstrap was run. {_WHY_KIND.get(kind, '')}".strip()
    method = findings.bootstraps[source].options.method
    return f"{METHODS[method].merit} {_WHY_KIND.get(kind, '')}".strip()


def source_notes(findings: Findings) -> dict[str, str]:
    """What the standard errors that are not a bootstrap's are."""
    if not findings.estimate.by_moments:
        return {
            "naive": "the last stage's textbook formula, without earlier stages or dependence",
            "sandwich": "the HAC estimate, which accounts for both",
        }
    own = "the estimator's own formula, with its smoothing or HAC estimate if it has one"
    other = "a HAC estimate by the sandwich settings"
    return {"naive": own, "sandwich": other if findings.sandwich.is_set else "the same"}


def size_name(findings: Findings) -> str:
    return "block length" if findings.scheme.size_key == "length" else "bandwidth"


def cautions(findings: Findings) -> list[str]:
    """Every warning, from the data through the fit to the intervals."""
    fit = findings.fit
    return [
        *(f"Data: {note['text']}" for note in findings.notes if note["kind"] != "decision"),
        *(f"Fit: {text}" for text in dict.fromkeys([*findings.fit_cautions, *fit.cautions])),
        *_missing_intervals(findings),
        *_poles(findings),
        *_short_coverage(findings),
        *_disagreement(findings),
        *_moving_parameters(findings),
        *(
            f"Bootstrap {name!r}: {text}"
            for name, boot in findings.bootstraps.items()
            for text in boot.cautions
        ),
        *(f"Bands: {text}" for text in findings.answers.cautions),
        *_too_few_draws(findings),
        *_noisy_intervals(findings),
        *_undecided_tests(findings),
        *_rejected_moments(findings),
        *_failed_checks(findings),
    ]


def _listed(findings: Findings, names: pd.Series | pd.Index) -> str:
    return some(findings.last_stage_first(list(dict.fromkeys(names))), _NAMES_LISTED)


def _for(name: object, among: Sized) -> str:
    """The words that single out the example, where a warning names several."""
    return f"for {name} " if len(among) > 1 else ""


def _missing_intervals(findings: Findings) -> list[str]:
    rows = findings.quote.rows(findings.inference)
    missing = rows["lower"].isna() | rows["upper"].isna()
    held, empty, bounded, lost = (
        rows["status"] == status
        for status in ("on_bound", "empty", "reaches_bound", "not_identified")
    )
    open_ended = np.isinf(rows["lower"]) | np.isinf(rows["upper"])
    least, most = (
        rows["parameter"].map(dict(zip(findings.estimate.names, bound, strict=True)))
        for bound in findings.estimate.bounds
    )
    impossible = ((rows["lower"] < least) | (rows["upper"] > most)) & ~open_ended & ~bounded
    cases = {
        "No interval is given for {}: not identified in this sample.": lost,
        "The estimate of {} is on a bound, or involves one that is. The interval allows for the "
        "error that it would have without the bound, and is cut there.": held & ~missing,
        "The confidence set for {} is empty: the model is rejected at every value.": empty,
        "The interval for {} could not be computed in this sample.": missing & ~lost & ~empty,
        "The interval for {} is open-ended: the data allow extreme values.": open_ended,
        "The interval for {} ends at a bound of the model, not one set by the data.": bounded,
        "The interval for {} includes values that the model rules out, so the estimate is far "
        "from normal. The robust interval keeps within them.": impossible,
        "The confidence set for {} is in several pieces. Quote them all.": rows["piece"] > 0,
    }
    return [
        text.format(_listed(findings, rows.loc[applies, "parameter"]))
        for text, applies in cases.items()
        if applies.any()
    ]


def _poles(findings: Findings) -> list[str]:
    """A profile or a slice follows the function itself, so a pole does it no harm."""
    fit, (_, kind, level) = findings.estimate, findings.quote
    if kind in ("profile", "slice"):
        return []
    return pole_cautions(fit, fit.quantities(findings.spelled_out(findings.estimates.index)), level)


def _short_coverage(findings: Findings) -> list[str]:
    if findings.calibration.empty:
        return []
    rows, level = findings.quote.rows(findings.calibration), findings.quote.level
    short = rows[rows["coverage"] < level - 3 * np.sqrt(level * (1 - level) / rows["trials"])]
    if short.empty:
        return []
    first = short.set_index("parameter").loc[findings.last_stage_first(list(short["parameter"]))[0]]
    remedy = (
        "no nominal level would have covered"
        if math.isnan(first["calibrated_level"])
        else f"a nominal level of {first['calibrated_level']:.1%} would have covered"
    )
    return [
        f"In samples simulated from the fitted model, the quoted {percent(level)} interval covers "
        f"too seldom for {_listed(findings, short['parameter'])}: {_for(first.name, short)}it "
        f"covers {first['coverage']:.1%} of the time, and {remedy}."
    ]


def _disagreement(findings: Findings) -> list[str]:
    source, errors = findings.quote.source, findings.errors
    if source not in errors or "sandwich" not in errors:
        return []
    ratios = errors[source] / errors["sandwich"]
    apart = ratios[(ratios > RATIO_TO_WARN) | (ratios < 1 / RATIO_TO_WARN)]
    if apart.empty:
        return []
    first = findings.last_stage_first(list(apart.index))[0]
    ratio = float(f"{apart[first]:.2g}")
    return [
        f"The bootstrap {source!r} and the sandwich disagree on {_listed(findings, apart.index)}: "
        f"{_for(first, apart)}its standard error is {ratio:g} times the sandwich's. In a "
        "large sample, at like lengths, they would agree. Treat both with care."
    ]


def _moving_parameters(findings: Findings) -> list[str]:
    moving = findings.much_wider[findings.much_wider["moves"]]
    if moving.empty:
        return []
    first = findings.last_stage_first(list(moving.index))[0]
    periods = findings.periods(first)
    is_usual = findings.quote.kind != ROBUST
    low, high = periods["estimate"].min(), periods["estimate"].max()
    return [
        f"The estimate of {_listed(findings, moving.index)} moves between periods of the sample: "
        f"{_for(first, moving)}from about {low:.3g} to {high:.3g} (see the figure of periods, or "
        "plot_periods). So the sample says less about its long-run value than the usual interval "
        f"claims, and the robust one is {moving.loc[first, 'factor']:.1f} times as wide. The "
        f"remedy is a model that lets the parameter move.{_QUOTE_ROBUST * is_usual}"
    ]


def robust_notes(findings: Findings) -> list[str]:
    """What the robust columns are, and which intervals are much wider without a warning."""
    if findings.quote.kind != ROBUST:
        return []
    found = ["robust: allows for dependence of any length, on df degrees of freedom."]
    if len(doubtful := findings.much_wider.index[~findings.much_wider["moves"]]):
        found.append(
            f"The robust interval of {_listed(findings, doubtful)} is much wider than the usual "
            "one, as the estimate differs between periods of the sample. That may be chance."
        )
    return found


def _too_few_draws(findings: Findings) -> list[str]:
    """For each bootstrap, its most demanding interval."""
    found = []
    for name, boot in findings.bootstraps.items():
        rows = findings.inference[findings.inference["source"] == name]
        kinds = sorted(
            set(rows["interval"]), key=lambda kind: ("symmetric" in kind or kind == ROBUST, kind)
        )
        texts = filter(None, (boot.too_few_draws(kind, rows["level"].max()) for kind in kinds))
        found += [f"Bootstrap {name!r}: {text}" for text in texts][:1]
    return found


def _noisy_intervals(findings: Findings) -> list[str]:
    found = []
    for name, boot in findings.bootstraps.items():
        rows = findings.inference[findings.inference["source"] == name]
        if name == findings.quote.source:
            quoted = findings.quote.rows(rows)
            ends = quoted.reindex(columns=["lower_mc_error", "upper_mc_error"]).max(axis=1)
            ends /= quoted["upper"] - quoted["lower"]
        else:
            ends = pd.Series(dtype=float)
        errors = rows.get("std_error_mc_error", np.nan) / rows["std_error"]
        shares = np.fmax(errors, ends.reindex(rows.index))
        noisy = shares[np.isfinite(shares) & (shares > NOISE_TO_WARN)]
        if not noisy.empty:
            needed = boot.replications * (noisy.max() / NOISE_TO_WARN) ** 2
            found.append(
                f"Bootstrap {name!r} needs more draws for "
                f"{_listed(findings, rows.loc[noisy.index, 'parameter'])}: the Monte Carlo error "
                f"is up to {noisy.max():.0%} of a standard error or of the interval's length. "
                f"About {1000 * math.ceil(needed / 1000) - 1:,} replications would bring it under "
                f"{NOISE_TO_WARN:.0%}."
            )
    return found


def _undecided_tests(findings: Findings) -> list[str]:
    size = 1 - findings.quote.level
    return [
        f"Bootstrap {row['bootstrap']!r} needs more draws to decide the test {row['test']!r}: its "
        f"p-value of {p_text(row['p_value'])} is within two Monte Carlo errors of {percent(size)}."
        for row in findings.tests.to_dict("records")
        if abs(row["p_value"] - size) < 2 * row["p_value_mc_error"]
    ]


def _rejected_moments(findings: Findings) -> list[str]:
    rows = findings.tests[findings.tests["test"] == f"{OVERIDENTIFICATION}:j"]
    p_values = rows["p_value"].fillna(rows["asymptotic_p_value"])
    if p_values.empty or p_values.min() >= 1 - findings.quote.level:
        return []
    return [
        f"The J test rejects the moment conditions (p-value {p_text(p_values.min())}). The "
        "intervals assume that they hold."
    ]


def _failed_checks(findings: Findings) -> list[str]:
    if findings.checks.empty:
        return []
    rejected = findings.checks[findings.checks["rejected"]]
    found = [
        _FAILED_CHECK[check].format(some(list(rows["series"]), _NAMES_LISTED))
        for check, rows in rejected.groupby("check", sort=False)
    ]
    if found:
        found[-1] += " The intervals are then for the parameters that fit best, not true ones."
        found[-1] += remedy(rejected["check"], dict(findings.fit.model))
    return found
