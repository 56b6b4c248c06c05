import numpy as np
import pandas as pd
import pytest

import stageboot as sb


@pytest.fixture(scope="session")
def sample():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(300, 4)), columns=list("xyzw"))
    return table.assign(x=table["x"] + table["z"] + table["w"])


@pytest.fixture(scope="session")
def results(sample):
    """One of each kind."""
    fit = sb.Ols("y ~ x").fit(sample)
    moments = sb.LinearIv("y ~ 1 + [x ~ z + w]", estimator="et").fit(sample)
    return {
        "fit": fit,
        "moment fit": moments,
        "restricted fit": moments.restricted("x = 0"),
        "bootstrap": fit.bootstrap(replications=99, studentize=True, tests="x = 0"),
        "moment bootstrap": moments.bootstrap(replications=99),
        "moving average": moments.bootstrap(method="moving_average", replications=99),
    }
