import re
from typing import get_args

import pytest

import stageboot as sb
from stageboot.estimation.moments.settings import Estimator
from stageboot.inference.methods.table import METHODS
from stageboot.inference.options import IntervalKind, Sandwich
from stageboot.reporting import findings
from stageboot.reporting.text import advice
from stageboot.reporting.text import methods_paragraph as wording
from stageboot.reporting.text.bibliography import WORKS
from stageboot.reporting.text.methods_paragraph import methods_paragraph
from stageboot.resampling.schemes import SCHEMES, Rule


def test_every_method_scheme_rule_and_estimator_has_its_words():
    assert {method.work for method in METHODS.values()} <= set(WORKS)
    assert set(findings.KINDS_BY_PREFERENCE) == set(get_args(IntervalKind))
    assert set(wording._SCHEMES) == set(SCHEMES.values())
    assert set(wording._RULES) >= set(get_args(Rule))
    assert set(wording._ESTIMATORS) == set(get_args(Estimator))


@pytest.mark.parametrize(
    ("scheme", "options", "said", "unsaid"),
    [
        (sb.MovingBlock(7), {}, "moving blocks of length 7 (Künsch, 1989).", "Romano"),
        (sb.CircularBlock("andrews"), {}, "chosen by the AR(1) plug-in rule", "Künsch"),
        (sb.StationaryBlock(2.5), {"recentre": True}, "recentred at the estimate", "studentized"),
        (sb.KernelBlock("taper", 4), {}, "trapezoid kernel windows of bandwidth 4 ", "length"),
        (sb.MovingBlock(2), {"method": "k_step", "steps": 2}, "2 Newton steps", "influence"),
    ],
)
def test_the_paragraph_follows_the_settings(means, make_findings, scheme, options, said, unsaid):
    boot = means.bootstrap(scheme, replications=19, **{"method": "fast", **options})
    found = make_findings(means, {"b": boot}, sandwich=Sandwich("parzen", 6.0))
    text, entries = methods_paragraph(found)
    assert said in text
    assert unsaid not in text
    assert "in 1 stage on 400 observations" in text
    assert "the Parzen kernel at bandwidth 6." in text
    cited = re.split(r"[()]|; ", text)
    assert entries == [work.entry for work in WORKS.values() if work.cited_as in cited]


def test_a_moment_model_is_described_by_its_estimator(noise, make_findings):
    data = noise.assign(x=noise["b"] + noise["c"] + noise["a"].shift(fill_value=0))
    smoothing = {"kernel": "truncated", "bandwidth": 2}
    fit = sb.LinearIv("a ~ 1 + [x ~ b + c]", smoothing=smoothing).fit(data)
    boot = fit.bootstrap(sb.MovingBlock(3), replications=19, probabilities="implied")
    found = make_findings(fit, {"b": boot})
    text, _ = methods_paragraph(found)
    assert "two-step GMM (Hansen, 1982)" in text
    assert "smoothed by the truncated kernel at bandwidth 2." in text
    assert "implied by exponential tilting (Parente and Smith, 2024)" in text
    assert "Bartlett" not in text
    assert "ignores" not in advice.source_notes(found)["naive"]
    assert list(found.tests["test"]) == ["overidentification:j"]
