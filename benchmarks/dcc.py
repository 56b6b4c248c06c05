"""The cost of a DCC replicate, against a multiarch fit, and of a model of 30 series."""

from timing import seconds_each, show  # isort: skip

import numpy as np
import pandas as pd

import stageboot as sb
from stageboot.inference.methods.replicates import replicator_for
from stageboot.inference.options import Options
from stageboot.results.wrapper import inner


def sample(series, days):
    names = [f"x{i}" for i in range(series)]
    params = {"dcc.a": 0.02, "dcc.b": 0.95}
    for i, name in enumerate(names):
        margin = {"const": 0.05, "omega": 0.05, "alpha": 0.08, "beta": 0.88}
        params |= {f"{name}.{key}": value for key, value in margin.items()}
        params |= {f"target.{other}.{name}": 0.4 for other in names[:i]}
        params[f"target.{name}.{name}"] = 1.0
    return pd.DataFrame(sb.Dcc().simulate_from(params, days, np.random.default_rng(1)))


def replicate(fit, count, rounds=5, **options):
    replicator = replicator_for(inner(fit), sb.MovingBlock(10), Options(**options))
    return seconds_each(lambda: replicator.run(1, 0, count), count, rounds)


def multiarch(returns):
    """Without standard errors, which is its fastest."""
    try:
        from multiarch import DCC
    except ImportError:
        return None
    return seconds_each(lambda: DCC(returns).fit(se=None))


def main():
    few, many = sample(5, 1000), sample(30, 2500)
    ours = replicate(sb.Dcc().fit(few), 200)
    show("5 series, 1,000 days: a full replicate", ours)
    show("  with the margins' means fitted jointly", replicate(sb.Dcc(joint=True).fit(few), 200))
    show("  studentized", replicate(sb.Dcc().fit(few), 200, studentize=True), ours)
    show("  a multiarch fit", multiarch(few), ours)
    for likelihood in ("composite", "full"):
        model = sb.Dcc(likelihood=likelihood)
        fit = model.fit(many)
        show(
            f"30 series, 2,500 days, {likelihood}: 999 full replicates", 999 * replicate(fit, 10, 1)
        )
        both = seconds_each(lambda model=model: model.fit(many).std_errors(), rounds=1)
        show("  a fit and its sandwich", both)
        show("  then 9,999 fast replicates", 9999 * replicate(fit, 1000, 1, method="fast"))


if __name__ == "__main__":
    main()
