"""The estimators against R's gmm 1.7 and linearmodels 7.1."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

WEIGHTINGS = {
    "mds_centred": {"smoothing": None},
    "mds_uncentred": {"smoothing": None, "centre": False},
    "bartlett_bw5_centred": {"hac": {"bandwidth": 5.0, "centre": True}},
    "bartlett_bw5_uncentred": {"hac": {"bandwidth": 5.0}},
}
# Coefficients, standard errors and J from R's gmm().
GMM = [
    (
        "mds_centred",
        "two_step",
        [1.88907259, 0.286502556, 0.339174825],
        [0.531576509, 0.131562486, 0.116957922],
        20.1914279,
    ),
    (
        "mds_centred",
        "iterated",
        [1.885685, 0.283665391, 0.340450197],
        [0.532239351, 0.131752531, 0.117055058],
        19.9672167,
    ),
    (
        "mds_centred",
        "cue",
        [-0.677696724, 1.17517106, 0.0501482637],
        [0.794699862, 0.222050604, 0.173081474],
        15.9724689,
    ),
    (
        "mds_uncentred",
        "two_step",
        [1.89362673, 0.287692075, 0.335196468],
        [0.530962947, 0.13133329, 0.116756877],
        18.3398855,
    ),
    (
        "mds_uncentred",
        "iterated",
        [1.885685, 0.283665391, 0.340450197],
        [0.532239351, 0.131752531, 0.117055058],
        18.1547205,
    ),
    (
        "mds_uncentred",
        "cue",
        [-0.677696281, 1.17517093, 0.0501482951],
        [0.809327003, 0.227392425, 0.173403897],
        14.7912083,
    ),
    (
        "bartlett_bw5_centred",
        "two_step",
        [2.02286488, 0.21661666, 0.456740757],
        [0.492453402, 0.118351089, 0.140125477],
        17.8072453,
    ),
    (
        "bartlett_bw5_centred",
        "iterated",
        [2.17850602, 0.140274936, 0.449017084],
        [0.51411078, 0.120749569, 0.147499426],
        16.0801395,
    ),
    (
        "bartlett_bw5_centred",
        "cue",
        [2.48983272, -0.0537960624, 0.836256226],
        [0.620712176, 0.162983166, 0.219053867],
        14.0163885,
    ),
    (
        "bartlett_bw5_uncentred",
        "two_step",
        [2.00424936, 0.239603978, 0.40555363],
        [0.488750275, 0.11715006, 0.134596121],
        12.4230495,
    ),
    (
        "bartlett_bw5_uncentred",
        "iterated",
        [2.20176839, 0.134391291, 0.441856341],
        [0.516966253, 0.120932114, 0.147684293],
        11.5571374,
    ),
    (
        "bartlett_bw5_uncentred",
        "cue",
        [2.52549458, -0.0666322313, 0.838511988],
        [0.629474255, 0.168297745, 0.229149302],
        10.4229458,
    ),
]
# From R's gel(): also J, LR and LM; three multipliers; three probabilities, the least and the most.
GEL = [
    (
        "el",
        [1.25472172, 0.410696397, 0.466859341],
        [0.541118958, 0.13547018, 0.126654388],
        [26.8598926, 25.2598414, 26.8598926],
        [0.120234217, 0.000525967039, -0.0285759728],
        [0.00417892854, 0.0050045591, 0.00573856354, 0.00116056552, 0.0179597559],
    ),
    (
        "et",
        [1.07880322, 0.507008677, 0.365641015],
        [0.453770512, 0.116946882, 0.115052584],
        [43.9223416, 22.8706905, 19.0366545],
        [0.117942057, 0.0144247661, -0.0320912364],
        [0.00435495445, 0.00533238948, 0.00609567653, 0.000143850099, 0.0132819603],
    ),
    (
        "euclidean",
        [-0.677696498, 1.17517098, 0.0501482933],
        [0.696572264, 0.179081481, 0.149814637],
        [36.2916673, 14.7912083, 6.63479081],
        [-0.000900305049, 0.0207982727, -0.0118264768],
        [0.00494753803, 0.0052798259, 0.00516150575, 0.0, 0.00604544612],
    ),
]


@pytest.mark.parametrize(("weighting", "estimator", "coefficients", "errors", "j"), GMM)
def test_gmm_matches_r(linear, growth, weighting, estimator, coefficients, errors, j):
    fit = linear(estimator=estimator, **WEIGHTINGS[weighting]).fit(growth)
    tolerance = 2e-6 if estimator == "cue" else 2e-8  # R's search for cue is good to 1e-6.
    assert_allclose(fit.params, coefficients, atol=tolerance)
    assert_allclose(fit.std_errors(), errors, atol=tolerance)
    assert_allclose(fit.tests().loc["overidentification:j", ["statistic", "df"]], [j, 4], rtol=1e-7)


@pytest.mark.parametrize(
    ("estimator", "coefficients", "errors", "tests", "multipliers", "chances"), GEL
)
def test_gel_matches_r(
    linear, growth, estimator, coefficients, errors, tests, multipliers, chances
):
    fit = linear(estimator=estimator, smoothing=None).fit(growth)
    assert_allclose(fit.params, coefficients, atol=1e-6)
    assert_allclose(fit.std_errors(), errors, atol=1e-6)
    assert_allclose(fit.tests()["statistic"], tests, rtol=1e-5)
    assert_allclose(fit.multipliers[:3], multipliers, atol=1e-5)
    found = fit.implied_probabilities().to_numpy()
    assert_allclose(np.r_[found[:3], found.min(), found.max()], chances, atol=1e-7)


def test_sandwiches_match_linearmodels(linear, growth):
    fit = linear(estimator="one_step", smoothing=None).fit(growth)
    assert_allclose(fit.params, [1.93873639185, 0.299474488818, 0.295790076512])
    assert_allclose(fit.std_errors(), [0.54388078438, 0.139881650118, 0.117595618215])
    assert_allclose(
        fit.std_errors("bartlett", 5.0), [0.543687138647, 0.138282740926, 0.148503185769]
    )
    fit = linear(hac={"bandwidth": 5.0}).fit(growth)
    assert_allclose(
        fit.std_errors("bartlett", 5.0), [0.489885077932, 0.118385596086, 0.13560539902]
    )
