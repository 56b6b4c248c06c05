"""The fast method, with each replicate reflected about the estimate."""

from stageboot.inference.methods.staged import Fast


class Mirror(Fast):
    def compute(self, draw):
        params, status = super().compute(draw)
        return 2 * self.fit.estimates - params, status
