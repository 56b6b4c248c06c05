import numpy as np
import pandas as pd
import pytest
from models.stage_checks import check_derivatives, check_replicates, some_weights, t_ratios
from numpy.testing import assert_allclose

import stageboot as sb

ASSETS = [f"S{size}V{value}" for size in "135" for value in "135"]
FACTORS = ["MktRF", "SMB", "HML"]

# From LinearFactorModel in linearmodels 7.1: premia, and standard errors with 0 and 6 lags.
REFERENCE = {
    False: [
        [0.636257031912, 0.0202119476032, 0.418993323199],
        [0.149555788391, 0.105076047573, 0.100321446133],
        [0.160028099373, 0.111760608436, 0.118910355975],
    ],
    True: [
        [1.62921530987, -0.952119385034, 0.0342891276557, 0.390456552574],
        [0.383452361175, 0.412332820494, 0.104863430867, 0.100236783957],
        [0.431148094444, 0.439028896082, 0.112783869581, 0.114275318418],
    ],
}


@pytest.fixture(scope="module")
def french(shipped):
    return 100 * pd.read_csv(shipped / "french_monthly.csv", index_col=0)


@pytest.mark.parametrize("intercept", [False, True])
def test_matches_linearmodels(french, intercept):
    fit = sb.TwoPass(ASSETS, FACTORS, risk_free="RF", intercept=intercept).fit(french)
    found = [fit.params, fit.std_errors(kernel="none"), fit.std_errors(bandwidth=7)]
    assert_allclose([x.filter(like="premium.") for x in found], REFERENCE[intercept], rtol=1e-8)
    assert_allclose(fit.params["S1V1.SMB"], 1.40016854026)


@pytest.mark.parametrize("intercept", [False, True])
def test_derivatives_replicates_and_units(french, intercept):
    model = sb.TwoPass(ASSETS[:4], FACTORS[:2], intercept=intercept)
    fit = model.fit(french)
    check_derivatives(fit)
    check_replicates(fit, studentize=True)
    rescaled = (french * 1e-6).assign(SMB=french.SMB * 1e5)
    assert_allclose(t_ratios(model.fit(rescaled)), t_ratios(fit), rtol=1e-8)


def test_matches_plain_weighted_regressions(french):
    weights = some_weights(len(french))
    root, returns = np.sqrt(weights)[:, None], french[ASSETS].to_numpy()
    design = np.column_stack([np.ones(len(french)), french[FACTORS]])
    betas = np.linalg.lstsq(design * root, returns * root)[0][1:].T
    premia = np.linalg.lstsq(betas, np.average(returns, axis=0, weights=weights))[0]
    assert_allclose(sb.TwoPass(ASSETS, FACTORS).fit(french, weights).params[-3:], premia)


@pytest.mark.parametrize(
    ("assets", "settings", "message"),
    [
        (["S1V1"], {}, "2 premia need at least as many assets"),
        (["S1V1", "S1V1"], {}, "twice"),
        (["S1V1", "RF"], {"risk_free": "RF"}, "cannot be an asset"),
        (["S1V1", "copy"], {}, "'premia'.*collinear for 'premium.MktRF', 'premium.SMB'"),
    ],
)
def test_what_is_not_identified_is_named(french, assets, settings, message):
    with pytest.raises(sb.StagebootError, match=message):
        sb.TwoPass(assets, FACTORS[:2], **settings).fit(french.assign(copy=2 * french.S1V1))
