import numpy as np
import pandas as pd
import pytest

import stageboot as sb
from stageboot.inference.options import Sandwich
from stageboot.reporting.findings import Findings
from stageboot.results.wrapper import inner

HOSTILE = ["$\\frac{a$ & 50%_#", "<script>alert(1)</script>", "=cmd|'x'!A1", '_"../数据"']


def findings_of(fit, bootstraps, levels=(0.95,), **more):
    parts = [fit.interval_table(levels, Sandwich(), {})]
    parts += [
        boot.interval_table(name, levels, boot.kinds, {}) for name, boot in bootstraps.items()
    ]
    resampled = {name: inner(boot) for name, boot in bootstraps.items()}
    return Findings(fit, pd.concat(parts, ignore_index=True), resampled, **more)


@pytest.fixture(scope="session")
def make_findings():
    return findings_of


@pytest.fixture(scope="session")
def noise():
    return pd.DataFrame(np.random.default_rng(0).normal(size=(400, 3)), columns=["a", "b", "c"])


@pytest.fixture(scope="session")
def means(noise):
    return sb.Mean().fit(noise)


@pytest.fixture(scope="session")
def boot(means):
    return means.bootstrap(sb.MovingBlock(4), "fast", 1999)


@pytest.fixture(scope="session")
def hostile(returns):
    """A copula whose series' names would break a page, a formula or a spreadsheet."""
    data = returns.iloc[:600].set_axis(HOSTILE[:2], axis=1)
    fit = sb.CopulaGarch().estimate(data)
    boot = fit.bootstrap(sb.MovingBlock(5), "fast", 1999)
    notes = [{"kind": "warning", "text": f"column {name} is odd."} for name in HOSTILE]
    more = {"sensitivity": boot.sensitivity(replications=200), "checks": fit.checks()}
    return findings_of(fit, {"fast": boot}, notes=notes, **more)


@pytest.fixture(scope="session", name="hostile_names")
def _hostile_names():
    return HOSTILE
