"""Wall time of a long bootstrap on one thread and on two. Run it with two cores free."""

import statistics
import time

import timing

import stageboot as sb


def seconds(fit, threads):
    began = time.perf_counter()
    fit.bootstrap(sb.MovingBlock(10), replications=4000, threads=threads, progress=False)
    return time.perf_counter() - began


if __name__ == "__main__":
    file = timing.DATA / "sp500_nasdaq.csv"
    returns = sb.read_table(file, ["sp500", "nasdaq"], transform="log_return")
    models = {"Clayton": sb.CopulaGarch(), "DCC": sb.Dcc()}
    models["score-driven Gaussian"] = sb.CopulaGarch("gaussian", dynamics="gas")
    for name, model in models.items():
        fit = model.fit(returns)
        rounds = [(seconds(fit, 2), seconds(fit, 1)) for _ in range(3)]
        two, one = map(statistics.median, zip(*rounds, strict=True))
        timing.show(f"{name}: 4,000 full replicates on two threads", two)
        timing.show("  on one", one, two)
