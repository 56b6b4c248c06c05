"""Every setting acts or is refused, and a default that is written out changes nothing."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import stageboot as sb
from stageboot.estimation.moments.settings import MomentSettings
from stageboot.inference.options import MethodName, Options, Sandwich
from stageboot.models.registry import model_class
from stageboot.resampling.schemes import SCHEMES

pytestmark = pytest.mark.filterwarnings("ignore::stageboot.errors.StagebootWarning")

IV = "y ~ 1 + [x ~ z + w]"
MODELS_TRIED = {"stages": sb.Logit("I(y > 0) ~ x"), "moments": sb.Acd((1, 0), estimator="et")}

# For each key: a value other than its default, and the keys without which it has no meaning.
OPTIONS = {
    "steps": (3, {}),
    "recentre": (True, {}),
    "studentize": (True, {}),
    "tests": ("{last} = 0.3", {}),
    "functions": ("2 * {last}", {}),
    "sandwich": ({"kernel": "qs"}, {}),
    "probabilities": ("implied", {}),
    "tilting": ("el", {"probabilities": "implied"}),
    "tilt_at": ("optimum", {"probabilities": "implied", "tilting": "el"}),
    "score_region": (True, {}),
    "overidentification": (False, {}),
    "long_run": ("prewhitened", {}),
    "bandwidths": ((2, 3, 1), {}),
    "region": ("quadratic", {}),
    "variance_at": ("estimate", {}),
    "compare_with": ("chi_square", {}),
}
RULE = {
    "rule_on": ("scores", {}),
    "standardize": (False, {}),
    "column_weights": ((0, 1), {}),
}
SANDWICH = RULE | {
    "kernel": ("parzen", {}),
    "bandwidth": (9.0, {}),
    "prewhiten": (1, {}),
    "prewhiten_cap": (0.05, {"prewhiten": 1}),
    "centre": (True, {}),
}
SCHEME = RULE | {"length": (9, {}), "bandwidth": (9, {}), "kernel": ("taper", {}), "units": (9, {})}
ESTIMATOR = {
    "estimator": ("iterated", {}),
    "smoothing": (None, {}),
    "hac": ({"kernel": "parzen"}, {}),
    "centre": (False, {}),
    "first_step": ("identity", {}),
    "weighting_probabilities": ("el", {}),
}
MARGINS = {"lags": 2, "variance": "gjr", "innovations": "skewed_t", "copula": "frank"}


@cache
def data():
    z, w, u, e = lfilter([1], [1, -0.6], np.random.default_rng(0).normal(size=(4, 300)))
    return pd.DataFrame({"y": 0.2 * (z + w + u) + e, "x": 9 * (z + w + u), "z": z, "w": 30 * w})


@cache
def fitted(family):
    return MODELS_TRIED[family].fit(data() if family == "stages" else np.exp(0.3 * data()[["z"]]))


def defaults(kind):
    fields = kind.model_fields.items()
    return {k: f.get_default(call_default_factory=True) for k, f in fields if not f.is_required()}


def told(boot):
    """All that a bootstrap tells its user."""
    tables = [boot.table(), boot.tests(), *boot.tables().values()]
    return "".join([str(boot.summary()), *(table.to_csv() for table in tables)])


def acts_or_is_refused(outcome, key, value, needs):
    try:
        changed = outcome(**needs, **{key: value})
    except sb.InputError as error:
        return key in str(error) or any(other in str(error) for other in needs)
    return changed != outcome(**needs)


def test_the_tables_leave_no_key_out():
    assert {"method", *OPTIONS} == set(Options.model_fields)
    assert set(SANDWICH) == set(Sandwich.model_fields)
    assert set(SCHEME) == {key for scheme in SCHEMES.values() for key in scheme.model_fields}
    assert set(ESTIMATOR) == set(MomentSettings.model_fields)


@pytest.mark.parametrize("method", MethodName.__args__)
@pytest.mark.parametrize("family", MODELS_TRIED)
def test_options(family, method):
    fit = fitted(family)

    @cache
    def plain():
        return outcome(**defaults(Options) | {"method": method})

    def outcome(**keys):
        if not keys:
            return plain()
        return told(fit.bootstrap(replications=39, **{"method": method} | keys))

    if (family, method) in [("stages", "moving_average"), ("moments", "second_stage_fast")]:
        with pytest.raises(sb.InputError, match=method):
            outcome()
        return
    assert outcome() == outcome(method=method)
    for key, (value, needs) in OPTIONS.items():
        value = value.format(last=fit.names[-1]) if isinstance(value, str) else value
        # Moments are recentred whatever this key says, so asking for it is granted.
        granted = (family, key) == ("moments", "recentre") and method != "moving_average"
        assert acts_or_is_refused(outcome, key, value, needs) != granted, key


@pytest.mark.parametrize("model", [sb.Ols("y ~ x"), sb.LinearIv(IV)], ids=["stages", "moments"])
def test_sandwich(model):
    fit = model.fit(data())

    def outcome(**keys):
        return fit.std_errors(**keys).to_csv() + fit.conf_int(**keys).to_csv()

    for key, default in defaults(Sandwich).items():
        assert outcome(**{key: default}) == outcome(), key
        assert str(fit.summary(**{key: default})) == str(fit.summary())
        assert acts_or_is_refused(outcome, key, *SANDWICH[key]), key


@pytest.mark.parametrize("scheme", SCHEMES.values())
def test_schemes(scheme):
    fit = sb.Ols("y ~ x").fit(data())

    def outcome(**keys):
        boot = fit.bootstrap(scheme(**keys), "fast", 9)
        return boot.draws.to_csv(), boot.length_rules

    assert outcome(**defaults(scheme)) == outcome()
    for key in scheme.model_fields:
        assert acts_or_is_refused(outcome, key, *SCHEME[key]), key


def test_moment_estimators():
    def outcome(**keys):
        return sb.LinearIv(IV, **keys).fit(data()).conf_int().to_csv()

    assert outcome(**defaults(MomentSettings)) == outcome()
    for key, (value, needs) in ESTIMATOR.items():
        assert acts_or_is_refused(outcome, key, value, needs), key


@pytest.mark.parametrize("name", ["garch", "copula_garch", "dcc"])
def test_margins(name, returns):
    kind, sample = model_class(name), returns.iloc[-700:, : 1 if name == "garch" else 2]
    if name == "dcc":  # With two series, its two likelihoods are one.
        sample = sample.assign(third=returns["nasdaq"].shift().add(returns["sp500"]))
    changes = MARGINS | {"joint": not kind().joint, "likelihood": "composite"}

    def outcome(**keys):
        extra = (
            {"extra": sample["sp500"].shift().abs().fillna(1)} if "extra" in keys.values() else {}
        )
        return kind(**keys).estimate(sample.assign(**extra)).params.to_csv()

    assert outcome(**defaults(kind)) == outcome()
    changes |= {"asymmetric": True, "dynamics": "gas", "ma": 1, "margins": {"sp500": {"lags": 2}}}
    changes |= {"regressors": "extra", "variance_regressors": "extra"}
    for key in kind.model_fields:
        assert acts_or_is_refused(outcome, key, changes[key], {}), key
