"""Replicates of the models that are compiled recursions, and the bands from their draws."""

import os
import subprocess
import sys
import tempfile
import time
import warnings

import timing  # isort: skip
import numpy as np
from arch import arch_model

import stageboot as sb
from stageboot.models.registry import model_class

OWN = str(timing.DATA.parent / "examples" / "my_recursion.py:Wandering")
RETURNS = sb.read_table(
    timing.DATA / "sp500_nasdaq.csv", ["sp500", "nasdaq"], transform="log_return"
)


def replicate(model, data, count=400):
    fit = model.fit(data)
    scheme = sb.MovingBlock(10)
    return timing.seconds_each(
        lambda: fit.bootstrap(scheme, replications=count, progress=False), count
    )


def arch_fit(y):
    """Warm-started, on moving blocks of the returns."""
    rng, keys = np.random.default_rng(0), {"vol": "EGARCH", "o": 1, "rescale": False}
    start = arch_model(y, **keys).fit(disp="off").params.to_numpy()
    rows = (rng.integers(len(y) - 9, size=(10, len(y) // 10, 1)) + np.arange(10)).reshape(10, -1)

    def work():
        for sample in y[rows]:
            arch_model(sample, **keys).fit(starting_values=start, disp="off", show_warning=False)

    return timing.seconds_each(work, len(rows))


def compile_time():
    """Of a user's recursion alone, once the built-in kernels are loaded."""
    sb.CopulaGarch("gaussian", dynamics="gas", joint=True).fit(RETURNS).bootstrap(replications=9)
    began = time.process_time()
    model_class(OWN)().fit(RETURNS).bootstrap(replications=9)
    timing.show(
        "a user's recursion: compiling, a fit and its sandwich", time.process_time() - began
    )


def answers(label, model, correlation):
    boot = model.fit(RETURNS).bootstrap(replications=999)
    names = ("sp500.volatility", "nasdaq.volatility", correlation)
    seconds = timing.seconds_each(lambda: [boot.bands(name) for name in names], rounds=3)
    timing.show(f"three bands of {label}, n = 5,029", seconds)
    timing.show("  its one-day risk with intervals", timing.seconds_each(boot.risk, rounds=1))


def main():
    y, recent = RETURNS["sp500"].to_numpy()[-2500:], RETURNS[-2501:]
    ours = replicate(sb.Garch("egarch"), {"y": y})
    timing.show("EGARCH, one full replicate", ours)
    timing.show("  arch, warm-started", arch_fit(y), ours)
    timing.show("APARCH", replicate(sb.Garch("aparch"), recent["nasdaq"]))
    timing.show("Clayton copula, constant", clayton := replicate(sb.CopulaGarch(), recent))
    for family in ("gaussian", "t", "clayton", "gumbel"):
        seconds = replicate(sb.CopulaGarch(family, dynamics="gas"), recent)
        timing.show(f"  score-driven {family}", seconds, clayton)
    same = replicate(sb.CopulaGarch("gaussian", dynamics="gas", joint=True), recent)
    timing.show(
        "a user's recursion, against the built-in on like margins",
        replicate(model_class(OWN)(), recent),
        same,
    )

    answers("a DCC", sb.Dcc(), "dcc.rho.sp500.nasdaq")
    answers("a score-driven t copula", sb.CopulaGarch("t", dynamics="gas"), "copula.rho")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:]:
        compile_time()
    else:
        main()
        with tempfile.TemporaryDirectory() as empty:
            command = [sys.executable, __file__, "cold"]
            subprocess.run(command, env=os.environ | {"STAGEBOOT_CACHE": empty}, check=True)
