"""Wall time and memory of whole workflow runs. Run it on a quiet machine with two cores free.

python benchmarks/workflow.py [main] [peers] [scaling] [memory] [many]
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import yaml
from timing import DATA, PEERS, run_r, show

ROOT = DATA.parent
ROUNDS = 3
LONG_REPLICATIONS = 200_000
LONG_SAMPLE = 50_000


def seconds_of(*command: object) -> float:
    began = time.perf_counter()
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    return time.perf_counter() - began


def run(folder: Path, cores: int, analysis: dict | None = None) -> float:
    """Run the example, or else `analysis` in its place."""
    if analysis:
        (folder / "config").mkdir(parents=True, exist_ok=True)
        config = yaml.safe_dump({"analyses": {"equity": analysis}})
        (folder / "config" / "config.yaml").write_text(config)
    where = ("--snakefile", ROOT / "Snakefile", "--directory", folder)
    return seconds_of(sys.executable, "-m", "snakemake", *where, "--cores", cores)


def show_jobs(folder: Path) -> None:
    """The last line of each log: the job's time and peak memory."""
    logs = folder / "results" / "equity" / "logs"
    for log in sorted(logs.rglob("*.log"), key=os.path.getmtime):
        name = str(log.relative_to(logs).with_suffix(""))
        print(f"  {name:<40}{re.sub(r'^[^ ]* ', '', log.read_text().splitlines()[-1])}")


def copula(path: Path, bootstraps: dict, **keys: object) -> dict:
    data = {"path": str(path), "columns": ["sp500", "nasdaq"], **keys}
    return {"data": data, "model": {"type": "copula_garch"}, "bootstraps": bootstraps}


def main_job(scratch: Path) -> None:
    """The runs take turns, since the machine's speed drifts."""
    (scratch / "Snakefile").write_text('rule a:\n    output: "a"\n    shell: "touch a"\n')
    where = ("--snakefile", scratch / "Snakefile", "--directory", scratch)
    command = (sys.executable, "-m", "snakemake", *where, "--cores", 2, "--forceall")
    times: dict[str, list[float]] = {"trivial": [], "cold": [], "warm": []}
    for _ in range(ROUNDS):
        shutil.rmtree(os.environ["STAGEBOOT_CACHE"], ignore_errors=True)
        for name in ("cold", "warm"):
            shutil.rmtree(scratch / name, ignore_errors=True)
            times["trivial"].append(seconds_of(*command))
            times[name].append(run(scratch / name, 2))
    trivial = median(times["trivial"])
    show("A Snakefile of one trivial rule", trivial)
    for name, target in (("cold", 6), ("warm", 3)):
        show(
            f"The example, {name} cache (target: {target} times that)", median(times[name]), trivial
        )
    show_jobs(scratch / "warm")
    show("A rerun with nothing to do", run(scratch / "warm", 2))
    code = "from stageboot.pipeline.cli.command import main; main()"
    show("stageboot --help", seconds_of(sys.executable, "-c", code, "--help"))


def peers(scratch: Path) -> None:
    """From the file to an interval for the copula parameter, with 999 replicates on two cores."""
    prices = DATA / "sp500_nasdaq.csv"
    script = (
        f"import stageboot as sb; x = sb.read_table({str(prices)!r}, ['sp500', 'nasdaq'], "
        "transform='log_return'); sb.CopulaGarch().fit(x).bootstrap(threads=2).conf_int()"
    )
    run(scratch / "first", 2)
    ours = sorted(seconds_of(sys.executable, "-c", script) for _ in range(3))[1]
    show("stageboot from Python, with two threads", ours)
    show("The example's workflow, with its report", run(scratch / "second", 2), ours)
    in_python = seconds_of(sys.executable, PEERS / "arch_loop.py", prices, 999, 2)
    show("arch and SciPy, in two processes", in_python, ours)
    began = time.perf_counter()
    printed = run_r("copula_garch.R", ["boot", "tseries"], prices, 5029, 999, 2)
    show("R tsboot and tseries, on two cores", printed and time.perf_counter() - began, ours)


def many_series(scratch: Path) -> None:
    from dcc import sample

    (returns := sample(100, 2500)).to_csv(scratch / "many.csv", index=False)
    data = {"path": str(scratch / "many.csv"), "columns": list(returns)}
    analysis = {"data": data, "model": "dcc", "bootstraps": {"full": {"replications": 999}}}
    show("A DCC of 100 series, 2,500 days, 999 full replicates", run(scratch / "many", 2, analysis))
    show_jobs(scratch / "many")


def scaling(scratch: Path) -> None:
    def analysis(replications: int) -> dict:
        bootstraps = {"full": {"replications": replications}}
        return copula(DATA / "sp500_nasdaq.csv", bootstraps, transform="log_return")

    run(scratch / "warm_up", 2, analysis(9))
    two = run(scratch / "two", 2, analysis(LONG_REPLICATIONS))
    show(f"{LONG_REPLICATIONS:,} full replicates in default shards, two cores", two)
    show_jobs(scratch / "two")
    show("The same on one core", run(scratch / "one", 1, analysis(LONG_REPLICATIONS)), two)


def memory(scratch: Path) -> None:
    import numpy as np
    import pandas as pd

    import stageboot as sb

    returns = sb.read_table(DATA / "sp500_nasdaq.csv", ["sp500", "nasdaq"], transform="log_return")
    model, rng = sb.CopulaGarch(), np.random.default_rng(1)
    sample = model.simulate_from(model.estimate(returns).params.to_dict(), LONG_SAMPLE + 1, rng)
    pd.DataFrame(sample).to_csv(scratch / "long.csv", index=False)
    analysis = copula(scratch / "long.csv", {"fast": {"method": "fast", "replications": 9999}})
    show(f"n = {LONG_SAMPLE:,} with 9,999 fast replicates", run(scratch / "long", 2, analysis))
    show_jobs(scratch / "long")


if __name__ == "__main__":
    parts = {
        "main": main_job,
        "peers": peers,
        "scaling": scaling,
        "memory": memory,
        "many": many_series,
    }
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["STAGEBOOT_CACHE"] = f"{folder}/cache"
        for name in sys.argv[1:] or parts:
            parts[name](Path(folder))
