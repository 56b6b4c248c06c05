"""The bootstrap methods, for likelihoods and moments alike. Each is imported when it is used."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Method:
    rank: float
    """A report quotes the lowest: that which approximates least."""
    does: str
    """What happens in each replicate, in a methods paragraph. It may mention {steps}."""
    merit: str
    """The report's reason for quoting it."""
    stages: str | None = None
    """The MODULE:NAME of its `Replicator` for models estimated in stages, if it has one."""
    moments: str | None = None
    """The same for moment models."""
    refits: bool = True
    """Whether a replicate costs about as much as a fit, rather than as a weighted sum."""
    work: str | None = None
    """The key of its source in the report's bibliography."""
    scheme: str = "moving_block"
    """Its default scheme."""


METHODS = {
    "full": Method(
        rank=1,
        does="the whole model re-estimated",
        merit="It re-estimates the whole model in each replicate, so it needs no linear "
        "approximation.",
        stages="stageboot.inference.methods.staged:Full",
        moments="stageboot.inference.moments.linear_two_step:refit",
        work="gw",
    ),
    "fast": Method(
        rank=5,
        does="influence terms resampled",
        merit="It is right to first order, like the sandwich; a full bootstrap would show more.",
        stages="stageboot.inference.methods.staged:Fast",
        moments="stageboot.inference.moments.methods:MomentFast",
        refits=False,
        work="ghps",
    ),
    "second_stage_fast": Method(
        rank=4,
        does="earlier stages re-estimated and one step in the last",
        merit="It re-estimates the earlier stages, and approximates only the last.",
        stages="stageboot.inference.methods.staged:SecondStageFast",
        work="armstrong",
    ),
    "k_step": Method(
        rank=2,
        does="{steps} from the estimate",
        merit="Its Newton steps come closest here to re-estimating the whole model.",
        stages="stageboot.inference.methods.staged:KStep",
        moments="stageboot.inference.moments.linear_two_step:refit",
        work="gw",
    ),
    "moving_average": Method(
        rank=3,
        does="smoothed moments resampled",
        merit="It inverts a test of the moments, so it need not be symmetric or bounded.",
        moments="stageboot.inference.moving_average.method:MovingAverage",
        refits=False,
        work="lms",
        scheme="kernel_block",
    ),
}
