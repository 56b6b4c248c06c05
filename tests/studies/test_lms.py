import numpy as np
import pandas as pd
import pytest

from stageboot.errors import InputError
from stageboot.studies import lms_volumes
from stageboot.studies.base import kept_values
from stageboot.studies.comparison import compare, read_published
from stageboot.studies.lms import Lms
from stageboot.studies.registry import published_file

DESIGN = "model=acd10 n=250 bandwidth=3"


def compared(cells):
    return compare(cells, read_published(published_file("lms"))).dropna(subset="value")


def test_a_design_agrees_with_table_2_where_the_printed_statistic_does_not():
    study = Lms(
        trials=150, replications=299, wald_trials=20, wald_replications=49, designs=[DESIGN]
    )
    results = {shard.part: kept_values(study.run(shard, 2019)) for shard in study.shards()}
    cells = compared(study.summarise(results)).set_index(["method", "metric"])
    assert cells["published"].count() == 18
    assert cells.loc[list(study.judged_methods), "agrees"].all()
    assert cells.loc[("FMB-as-printed", "coverage_95"), "value"] < 80


def test_without_volumes_the_rest_runs_and_says_what_to_download():
    extras = Lms(replications=20, designs=[DESIGN], volumes="absent.csv").extras({}, 1)
    assert "Download the daily history of BAC" in extras.notes[0]
    assert not extras.cells
    assert list(extras.figures) == ["figure_2"]
    assert (extras.tables["table_6"].frame[["FMB (ms)", "Wald-MBB (ms)"]] > 0).all(axis=None)


def test_tables_4_and_5_from_a_file_of_our_own(shipped, tmp_path):
    table = pd.read_csv(shipped / "sp500_nasdaq.csv").query("date >= '2018'")
    volumes = pd.DataFrame({"date": table["date"], "ticker": "KO", "volume": table["sp500_volume"]})
    volumes[::-1].to_csv(tmp_path / "volumes.csv")
    extras = lms_volumes.application(str(tmp_path / "volumes.csv"), 199, 1)
    cells = {(cell.method, cell.metric): cell.measured.value for cell in extras.cells}
    assert cells["sample", "median"] == pytest.approx(np.median(volumes["volume"]) / 1e6)
    assert (
        cells["FMB", "beta1_slice_lower"] < cells["ET", "beta1"] < cells["FMB", "beta1_slice_upper"]
    )
    assert len(extras.notes) == 14


def test_a_file_without_the_columns_is_refused(tmp_path):
    (tmp_path / "volumes.csv").write_text("Date,Volume\n2005-01-03,5\n")
    with pytest.raises(InputError, match=r"columns date .*, ticker and volume"):
        lms_volumes.application(str(tmp_path / "volumes.csv"), 20, 1)
