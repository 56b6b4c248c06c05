"""A full replicate under each copula, against Clayton's, at n = 2,500."""

from functools import partial

from timing import DATA, seconds_each, show

# isort: split
import numpy as np

import stageboot as sb
from stageboot.models.dependence.copulas.families import FAMILIES

ROWS = 2501
REPLICATIONS = 500


def seconds_per_replicate(model: sb.CopulaGarch, returns: object) -> float:
    fit = model.fit(returns)
    work = partial(fit.bootstrap, sb.MovingBlock(length=10), "full", REPLICATIONS, progress=False)
    return seconds_each(work, REPLICATIONS, rounds=3)


def main() -> None:
    prices = sb.read_table(DATA / "sp500_nasdaq.csv", columns=["sp500", "nasdaq"])
    returns = (100 * np.log(prices).diff())[-ROWS:]
    models = {family: sb.CopulaGarch(family) for family in FAMILIES}
    models["t, with GJR and skewed-t margins"] = sb.CopulaGarch(
        "t", variance="gjr", innovations="skewed_t"
    )
    times = {label: seconds_per_replicate(model, returns) for label, model in models.items()}
    for label, seconds in times.items():
        show(label, seconds, times["clayton"])


if __name__ == "__main__":
    main()
