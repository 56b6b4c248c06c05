"""The reaction of a stage whose contribution t reads only row t of its inputs' outputs."""

import numpy as np

from stageboot.arrays import Floats
from stageboot.estimation.stage import Reaction, Solved

_STEP = 1e-5  # The outputs are standardised.


class PointwiseReaction(Reaction):
    """Moving a whole output at once gives every contribution's slope in its own row.

    Those two passes then serve all the parameters that act through that output.
    """

    _latest: tuple[int, Floats] | None = None

    def gradient(self, moved: Solved) -> Floats:
        pairs = enumerate(zip(self.at.inputs, moved.inputs, strict=True))
        changed = [place for place, (before, after) in pairs if after is not before]
        if len(changed) != 1:
            return super().gradient(moved)
        (place,) = changed
        before, after = self.at.inputs[place], moved.inputs[place]
        if before.stage.is_pointwise and after.params is before.params:
            before, after = before.inputs[0], after.inputs[0]
        if before.stage.is_pointwise or before.is_ranked:
            return super().gradient(moved)
        return np.vecdot(self._slopes(place), (after.output - before.output)[:, None])

    def _slopes(self, place: int) -> Floats:
        """(B, k, n), weighted. Only the latest are kept, as one margin is moved after another."""
        if self._latest is None or self._latest[0] != place:
            up, down = (self._scores(place, step) for step in (_STEP, -_STEP))
            self._latest = place, (up - down) * (self.weights / (2 * _STEP))[:, None]
        return self._latest[1]

    def _scores(self, place: int, step: float) -> Floats:
        inputs = list(self.at.inputs)
        inputs[place] = _shifted(inputs[place], step)
        found = self.at.stage.derivatives(self.at.params, inputs, self.weights, scores=True)
        return np.asarray(found.scores)


def _shifted(one: Solved, step: float) -> Solved:
    """With a step added to its output, or to that which it reads row by row."""
    if one.stage.is_pointwise:
        return one.nearby(one.params, [_shifted(one.inputs[0], step)])
    found = one.nearby(one.params, one.inputs)
    found.output = one.output + step
    return found
