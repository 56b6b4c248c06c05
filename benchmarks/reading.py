"""CPU time and peak memory of `read_table` on large CSV files: python benchmarks/reading.py"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SIZES = (250_000, 500_000, 1_000_000)
DIALECTS = {
    "plain": {},
    "local": {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"},
}


def write(path: str, rows: str, dialect: str) -> None:
    """A time and four prices a minute. The local dialect is also newest first."""
    import numpy as np
    import pandas as pd

    steps = np.random.default_rng(0).normal(scale=1e-4, size=(int(rows), 4))
    times = pd.date_range("2020-01-01", periods=int(rows), freq="min", name="date")
    prices = pd.DataFrame((100 * np.exp(steps.cumsum(axis=0))).round(4), times, list("abcd"))
    prices[:: -1 if dialect == "local" else 1].to_csv(path, **DIALECTS[dialect])


def read(path: str, rows: str, dialect: str) -> None:
    from stageboot.data.reader import read_table

    start = time.process_time()
    table = read_table(path, list("abcd"))
    seconds = time.process_time() - start
    assert table.shape == (int(rows), 4)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak /= 1e6 if sys.platform == "darwin" else 1e6 / 1024
    size = Path(path).stat().st_size / 1e6
    print(f"{dialect:8}{int(rows):>10,}{size:9.0f}{seconds:9.2f}{peak:9.0f}")


def main() -> None:
    print(f"{'dialect':8}{'rows':>10}{'file MB':>9}{'seconds':>9}{'peak MB':>9}", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        for dialect in DIALECTS:
            for rows in SIZES:
                # Each step has its own process, so that the peak is that of reading alone.
                for step in ("write", "read"):
                    arguments = [step, f"{folder}/prices.csv", str(rows), dialect]
                    subprocess.run([sys.executable, __file__, *arguments], check=True)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        {"write": write, "read": read}[sys.argv[1]](*sys.argv[2:])
    else:
        main()
