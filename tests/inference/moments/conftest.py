import numpy as np
import pandas as pd
import pytest

import stageboot as sb


@pytest.fixture(scope="session")
def growth(macro):
    """Growth of consumption and income, the real rate, and two lags of each."""
    logs = 400 * np.log(macro[["realcons", "realdpi"]]).diff()
    now = pd.DataFrame({"dc": logs["realcons"], "dy": logs["realdpi"], "r": macro["realint"]})
    return pd.concat(
        [now, now.shift(1).add_suffix("1"), now.shift(2).add_suffix("2")], axis=1
    ).dropna()


@pytest.fixture(scope="session")
def arrays(growth):
    """y, X and Z."""
    table = growth.assign(const=1.0)
    instruments = ["const", "dc1", "dy1", "r1", "dc2", "dy2", "r2"]
    return (
        table["dc"].to_numpy(),
        table[["const", "dy", "r"]].to_numpy(),
        table[instruments].to_numpy(),
    )


@pytest.fixture(scope="session")
def linear():
    return lambda **named: sb.LinearIv(
        "dc ~ 1 + [dy + r ~ dc1 + dy1 + r1 + dc2 + dy2 + r2]", **named
    )


@pytest.fixture(scope="session")
def written_out(arrays):
    """The same model as a user would write it, which takes the iterative route."""
    y, x, z = arrays

    class WrittenOut(sb.MomentModel):
        last_unit: float = 1.0

        def start(self, data):
            return {"const": 1.0, "dy": 0.0, "r": 0.0}

        def moments(self, p, data):
            return z * (y - x @ list(p.values()))[:, None] * [1, 1, 1, 1, 1, 1, self.last_unit]

    return WrittenOut
