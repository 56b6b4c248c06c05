"""Every model with every scheme and every method, on the data of its example."""

from functools import cache
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
import yaml
from scipy import stats

import stageboot as sb
from stageboot.inference.options import MethodName
from stageboot.models.moments.base import EstimatedByMoments
from stageboot.models.registry import MODELS, build_model
from stageboot.resampling.schemes import SCHEMES

pytestmark = pytest.mark.filterwarnings("ignore::stageboot.errors.StagebootWarning")

ROOT = Path(__file__).parents[2]
ANALYSES = {
    name: analysis
    for file in ("config.yaml", "examples.yaml")
    for name, analysis in yaml.safe_load((ROOT / "config" / file).read_text())["analyses"].items()
}
ANALYSES["scores"] = {
    "data": ANALYSES["unemployment"]["data"],
    "model": {"type": "score_moments", "of": ANALYSES["unemployment"]["model"]},
}
EVERY_SCHEME = [
    sb.MovingBlock(4),
    sb.CircularBlock(4),
    sb.StationaryBlock(4),
    sb.NonoverlappingBlock(4),
    sb.KernelBlock("truncated", 1.5),
    sb.KernelBlock("triangular", 3),
    sb.KernelBlock("qs", 2),
    sb.KernelBlock("taper", 5),
]


@cache
def fitted(name):
    source, recipe = dict(ANALYSES[name]["data"]), dict(ANALYSES[name]["model"])
    if ".py:" in recipe["type"]:
        recipe["type"] = str(ROOT / recipe["type"])
    data = sb.read_table(ROOT / source.pop("path"), **source)
    return build_model(recipe).fit(data.iloc[-1500:])


def refusal(fit, scheme, method):
    """Why a combination does not apply, or None if it does."""
    if not isinstance(fit.model, EstimatedByMoments):
        return "needs moment conditions" if method == "moving_average" else None
    if method == "second_stage_fast":
        return "needs stages"
    if method == "moving_average" and isinstance(
        scheme, sb.StationaryBlock | sb.NonoverlappingBlock
    ):
        return "slides one window"
    return None


def test_the_table_leaves_nothing_out():
    assert {analysis["model"]["type"] for analysis in ANALYSES.values()} > set(MODELS)
    assert {type(scheme) for scheme in EVERY_SCHEME} == set(SCHEMES.values())


@pytest.mark.parametrize("method", get_args(MethodName))
@pytest.mark.parametrize("name", ANALYSES)
def test_a_combination_works_or_is_refused_with_the_reason(name, method):
    fit = fitted(name)
    free = fit.last_stage & ~fit.held
    for scheme in EVERY_SCHEME:
        if reason := refusal(fit, scheme, method):
            with pytest.raises(sb.InputError, match=reason):
                fit.bootstrap(scheme, method, 9)
            continue
        boot = fit.bootstrap(scheme, method, 999 if method in ("fast", "moving_average") else 19)
        assert boot.failures == 0, scheme
        if method == "moving_average":
            # The draws are of a statistic that is asymptotically chi-square.
            median = stats.chi2.median(fit.scores.shape[1])
            assert boot.draws.iloc[:, 0].median() == pytest.approx(median, rel=0.25), scheme
        elif method == "fast":
            induced = np.diag(fit.covariance_for(None, boot.replicator.resampler)) ** 0.5
            np.testing.assert_allclose(boot.std_errors()[free], induced[free], rtol=0.2)
        elif "units" in type(scheme).model_fields:
            # With very many units the weights are nearly even, so that every method is linear in
            # them. Its draws, scaled back up, must then be those of the fast method.
            count = 99 if name == "ranks" else 9  # Ranks move in jumps, which adds noise.
            many = scheme.model_copy(update={"units": 30 * fit.n})
            draws = [
                fit.bootstrap(many, one, count, recentre=True).draws for one in (method, "fast")
            ]
            own, fast = ((one.clip(*fit.bounds) - fit.params).loc[:, free] for one in draws)
            slopes = (own * fast).sum() / (fast * fast).sum()
            assert slopes.mean() == pytest.approx(1, abs=0.15), scheme
