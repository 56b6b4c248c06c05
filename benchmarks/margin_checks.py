"""How often the model checks reject AR(1) margins, on real windows and where the model is true."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import stageboot as sb

PRICES = Path(__file__).parents[1] / "data" / "sp500_nasdaq.csv"
TRUTH = {"const": 0.03, "ar1": -0.03, "omega": 0.02, "alpha": 0.1, "beta": 0.89, "nu": 6}
TRIALS = 1000

warnings.simplefilter("ignore", sb.StagebootWarning)
returns = sb.read_table(PRICES, ["sp500", "nasdaq"], transform="log_return")
windows = [
    returns[[name]][start : start + rows]
    for name in returns
    for rows in (1000, 2500)
    for start in range(0, len(returns) - rows + 1, 250)
]
print(f"Rejections in {len(windows)} windows")
for variance, shape in [("garch", "t"), ("garch", "skewed_t"), ("gjr", "skewed_t")]:
    for joint in (False, True):
        model = sb.Garch(variance, lags=1, innovations=shape, joint=joint)
        rejected = pd.DataFrame(
            model.fit(window).checks().set_index("check")["rejected"] for window in windows
        )
        print(variance, shape, f"{joint=}", rejected.sum().to_dict(), rejected.any(axis=1).sum())

print("Where the model is true: the share of residual checks with p < 0.05, and the spread of ar1")
truth = {f"y.{name}": value for name, value in TRUTH.items()}
for joint in (False, True):
    model, rng = sb.Garch(lags=1, innovations="t", joint=joint), np.random.default_rng(0)
    fits = (model.fit(model.simulate_from(truth, 2500, rng)) for _ in range(TRIALS))
    p_values, slopes = np.array([(f.checks()["p_value"][0], f.params["y.ar1"]) for f in fits]).T
    print(f"{joint=}: {np.mean(p_values < 0.05):.1%}, {slopes.std():.3f}")
