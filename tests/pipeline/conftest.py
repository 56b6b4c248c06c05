import pytest


@pytest.fixture
def regression(shipped):
    """An analysis that takes milliseconds."""
    columns = ["nasdaq", "sp500"]
    data = {"path": str(shipped / "sp500_nasdaq.csv"), "columns": columns, "end": 1999}
    return {
        "data": data | {"transform": "log_return"},
        "model": {"type": "ols", "formula": "nasdaq ~ sp500"},
        "bootstraps": {"full": {"replications": 30, "shard_size": 10}},
    }
