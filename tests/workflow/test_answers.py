import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from workflow.project import jobs_in

import stageboot as sb


def test_answers_come_from_the_stored_draws(project):
    analyses, held = project.config["analyses"], {"sp500": 0.7, "nasdaq": 0.3}
    analyses["t"] = {"data": analyses["equity"]["data"], "bootstraps": {}, "sensitivity": False}
    analyses["t"] |= {"model": {"type": "copula_garch", "copula": "t"}, "forecast": True}
    analyses["equity"] |= {"forecast": {"horizon": 3}, "risk": {"portfolio": held, "tails": 0.05}}
    project.config["comparisons"] = {"copulas": ["equity", "t"]}

    jobs = jobs_in(project.run())

    own = {job.split()[0] for job in jobs if "equity" in job}
    assert own == {"forecast", "risk", "figures_and_report"}
    folder = project.folder / "results"
    first, second = (sb.load(folder / name) for name in ("equity", "t"))
    boot = first.bootstraps["full"]
    assert_frame_equal(first.table("paths").set_index("date"), first.fit.paths())
    ends = ["estimate", "lower", "upper"]
    for name, expected in {"forecasts": boot.forecast(3), "risk": boot.risk(held, 0.05)}.items():
        stored = first.table(name).query("level == 0.95")
        assert stored[ends].to_numpy() == pytest.approx(expected[ends].to_numpy())
    assert second.table("forecasts")["lower"].isna().all()
    compared = sb.compare({"equity": first.fit, "t": second.fit})
    assert_frame_equal(
        pd.read_parquet(folder / "comparisons/copulas/tests.parquet"), compared.tests()
    )
    drawn = {file.stem for file in (folder / "equity" / "figures").glob("*.png")}
    assert drawn > {"volatility", "forecasts", "risk", "quantile_dependence"}
    assert "comparisons/copulas/report.html" in (folder / "index.html").read_text()
    assert "tables/forecasts.csv" in (folder / "t" / "summary.txt").read_text()
    assert (folder / "t" / "tables" / "forecasts.csv").is_file()
    assert not project.stale()
