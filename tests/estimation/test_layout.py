import numpy as np
import pytest

from stageboot.compiled.callback import PythonObjective
from stageboot.compiled.packs import LANES
from stageboot.estimation.newton_stage import NewtonStage


class Echo(NewtonStage):
    """Its scores are its data, and it keeps what the objective was handed."""

    interleaves, parameters = True, ("a",)

    def __init__(self, values):
        def objective(theta, data, weights, out):
            self.seen = data[0, : weights.size].copy(), weights.copy()
            out[2][:] = data
            return 0.0

        self.objective, self.values = PythonObjective(objective), values

    def rows(self, inputs):
        return self.values[None, None]

    def starts(self, inputs):
        return np.zeros((1, 1))


@pytest.mark.parametrize("first", [1, 60, 120, 1000])
def test_each_lane_gets_a_segment_and_scores_return_in_order(first):
    for n in range(first, first + 60):
        values, weights = np.random.default_rng(n).random((2, n))
        stage = Echo(values)
        scores = stage.derivatives(stage.starts(()), (), weights[None], scores=True).scores
        data, padded = (one.reshape(-1, LANES).T.ravel() for one in stage.seen)
        np.testing.assert_array_equal(data, np.pad(values, (0, -n % LANES), "edge"))
        np.testing.assert_array_equal(padded, np.pad(weights, (0, -n % LANES)))
        np.testing.assert_array_equal(scores[0, 0], values)
