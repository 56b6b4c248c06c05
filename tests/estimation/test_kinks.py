"""Users' objectives and moments that lack the derivatives on which inference rests."""

import numpy as np
import pytest
from scipy.special import huber, ndtr

import stageboot as sb

Stage = sb.LikelihoodStage


def said(model, n):
    """The fit's warnings, or its error."""
    y = 0.3 + np.random.default_rng(n).standard_t(5, n)
    try:
        return " ".join(model.estimate({"y": y}).cautions)
    except sb.EstimationError as error:
        return str(error)


def likelihood(stages):
    class Model(sb.LikelihoodModel):
        def stages(self, data):
            return stages(data["y"])

    return Model()


def location(loss, score=None):
    def stages(y):
        scores = score and (lambda p: score(y - p["m"]))
        return [Stage("centre", lambda p: -loss(y - p["m"]), {"m": 0.0}, scores=scores)]

    return likelihood(stages)


def after_mean(term):
    return likelihood(
        lambda y: [
            Stage("mean", lambda p: -((y - p["m"]) ** 2), {"m": 0.0}),
            Stage("later", lambda p: -((term(y - p["m"]) - p["b"]) ** 2), {"b": 0.0}),
        ]
    )


def moments(*functions):
    class Model(sb.MomentModel):
        def start(self, data):
            return {"m": 0.0}

        def moments(self, params, data):
            return np.column_stack([one(data["y"] - params["m"]) for one in functions])

    return Model()


@pytest.mark.parametrize("n", [100, 1001])
@pytest.mark.parametrize(
    ("model", "where"),
    [
        (location(np.abs), "stage 'centre'"),
        (location(np.abs, np.sign), "stage 'centre'"),
        (location(lambda e: 1e6 * e * (0.1 - (e < 0))), "stage 'centre'"),
        (after_mean(lambda e: e > 0), "stage 'later'"),
        (moments(lambda e: (e < 0) - 0.25), "moment conditions"),
        (moments(lambda e: e, np.sign), "moment conditions"),
    ],
)
def test_a_kink_is_named(model, where, n):
    text = said(model, n)
    assert where in text
    assert "not smooth in 'm':" in text


@pytest.mark.parametrize("n", [100, 1001])
@pytest.mark.parametrize(
    "model",
    [
        location(np.square),
        location(lambda e: huber(1.345, e)),
        location(lambda e: huber(1.345, e), lambda e: np.clip(e, -1.345, 1.345)),
        location(lambda e: e**2 * np.abs(0.1 - (e < 0))),
        after_mean(np.abs),
        moments(lambda e: np.clip(e, -1, 1)),
        moments(lambda e: ndtr(e / 0.3) - 0.5),
    ],
)
def test_enough_derivatives_pass(model, n):
    assert said(model, n) == ""


def test_only_the_kinked_parameter_is_named():
    def stages(y):
        def laplace(p):
            return -np.log(p["b"]) - np.abs(y - p["m"]) / p["b"]

        return [Stage("both", laplace, {"m": 0.0, "b": 1.0}, bounds={"b": (0, None)})]

    assert "not smooth in 'm':" in said(likelihood(stages), 500)
