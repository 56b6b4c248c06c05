"""The moving-average bootstrap of an ACD(1,1) model at n = 500, against block refits."""

from timing import seconds_each, show  # isort: skip

import numpy as np

import stageboot as sb
from stageboot.inference.moving_average.wald import BlockWald
from stageboot.models.moments.acd.moments import simulate_series
from stageboot.results.wrapper import inner

DRAWS = 2500


def main() -> None:
    data = {"x": simulate_series((1.5, 0.25, 0.25), 500, np.random.default_rng(1))}
    scheme = sb.KernelBlock("qs", 3)
    tilting = sb.Acd(estimator="et", smoothing=scheme)
    fit, two_step = tilting.estimate(data), sb.Acd(smoothing=scheme).estimate(data)

    def bootstrap():
        return fit.bootstrap(scheme, "moving_average", DRAWS)

    ours = seconds_each(bootstrap, rounds=21)
    show(f"{DRAWS:,} moving-average draws, set-up included", ours)
    refits = seconds_each(lambda: BlockWald(inner(two_step)).run(1, 0, DRAWS), rounds=3)
    show(f"{DRAWS:,} two-step refits on moving blocks", refits, ours)
    show("A fit by exponential tilting", seconds_each(lambda: tilting.estimate(data)))
    for kind in ("slice", "profile"):
        seconds = seconds_each(lambda k=kind: bootstrap().region().intervals(kind=k), rounds=1)
        show(f"The draws and three {kind} intervals", seconds)


if __name__ == "__main__":
    main()
