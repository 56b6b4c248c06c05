import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

DATA = Path(__file__).parents[1] / "data"


@pytest.fixture(scope="session")
def shipped():
    """The folder of example data."""
    return DATA


@pytest.fixture(scope="session")
def third_party():
    """The folder of files that we may not redistribute."""
    folder = os.environ.get("STAGEBOOT_TEST_DATA")
    if not folder:
        pytest.skip("STAGEBOOT_TEST_DATA does not name the folder of third-party files")
    return Path(folder)


@pytest.fixture(scope="session")
def returns():
    """Daily percent log returns of the S&P 500 and the NASDAQ."""
    prices = pd.read_csv(DATA / "sp500_nasdaq.csv", index_col=0, parse_dates=True)
    return 100 * np.log(prices[["sp500", "nasdaq"]]).diff().dropna()


@pytest.fixture(scope="session")
def macro():
    """US quarterly series."""
    return pd.read_csv(DATA / "macrodata.csv")
