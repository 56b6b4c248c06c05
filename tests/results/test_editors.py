import subprocess
import sys

from stageboot.sources import ROOT

PROGRAM = """
from typing import assert_type
import pandas as pd
import stageboot as sb

data = sb.read_table("prices.csv", transform="log_return")
fit = sb.CopulaGarch("clayton", innovations="t").fit(data)
assert_type(fit, sb.Fit[sb.CopulaGarch])
assert_type(fit.model, sb.CopulaGarch)
assert_type(fit.std_errors("qs", prewhiten=1), pd.Series)
boot = fit.bootstrap(sb.KernelBlock("qs", 4), "fast", tests=["copula.theta = 1"])
assert_type(boot, sb.Bootstrap[sb.Fit[sb.CopulaGarch]])
assert_type(boot.conf_int(0.9, "basic"), pd.DataFrame)

sb.TwoPass(["a", "b"], "market")
moments = sb.LinearIv("y ~ [x ~ z]", smoothing=None, hac={"bandwidth": 4}).fit(data)
moments.restricted("x = 0").params
moments.bootstrap(method="moving_average").region().intervals()

# Each of these must be an error, or its comment is reported as unused.
sb.CopulaGarch(copla="t")  # type: ignore[call-arg]
sb.CopulaGrach  # type: ignore[attr-defined]
fit.std_errors(prewiten=1)  # type: ignore[call-arg]
boot.conf_int(kind="simetric")  # type: ignore[arg-type]
"""


def test_mypy_follows_a_program_from_the_data_to_the_intervals(monkeypatch, tmp_path):
    monkeypatch.chdir(ROOT)  # For the settings and the cache of `make lint`.
    (file := tmp_path / "program.py").write_text(PROGRAM)
    checked = subprocess.run([sys.executable, "-m", "mypy", file], capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout + checked.stderr


def test_importing_the_package_loads_nothing_else():
    program = "import sys, stageboot; print('numpy' in sys.modules, 'Fit' in dir(stageboot))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False True\n"
