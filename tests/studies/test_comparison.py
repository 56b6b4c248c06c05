import io

import pandas as pd
import pytest

from stageboot.reporting.tables.study_tables import paper_tables, write_listing
from stageboot.studies.base import Layout
from stageboot.studies.cells import Cell, Measured
from stageboot.studies.comparison import compare, read_published, shares_that_agree
from stageboot.studies.registry import study_class


def published(*lines):
    return read_published(
        io.StringIO("\n".join(["table,design,method,metric,value,trials", *lines]))
    )


@pytest.mark.parametrize(
    ("metric", "printed", "error", "tolerance"),
    [
        ("coverage_95", "95.0,10000", 0.2, 2),
        ("t_rejection_5", "20.0,1000", 1.2, 3 * (1.44 + 1.6) ** 0.5),
        ("coverage_90", "90,", 0.6, 3 * (0.36 + 0.9) ** 0.5 + 0.5),
        ("inside_hull_percent", "100.0,5000", 0.0, 2),
        ("length_95", "0.40,1000", 0.001, 0.02 + 0.005),
        ("mean_bandwidth", "2.0,250", 0.1, 3 * (0.01 + 0.04) ** 0.5 + 0.05),
    ],
)
def test_the_rule_of_agreement(metric, printed, error, tolerance):
    theirs = published(f"1,n=1,A,{metric},{printed}")
    for gap, agrees in ((0.999 * tolerance, True), (1.001 * tolerance, False)):
        ours = Measured(theirs["published"][0] - gap, error, 1000)
        (row,) = compare([Cell(1, "n=1", "A", metric, ours)], theirs).itertuples()
        assert row.tolerance == pytest.approx(tolerance)
        assert row.agrees == agrees


def test_the_strict_rule_has_no_floor_and_counts_each_cell_once():
    theirs = published(*(f"1,n=1,{name},t_rejection_1,1.00,5000" for name in "ABC"))
    limit = 3 * (0.2**2 + 99 / 5000) ** 0.5 + 0.005
    ours = [
        Cell(1, "n=1", name, "t_rejection_1", Measured(1 + share * limit, 0.2, 5000), name == "C")
        for name, share in (("A", 0.999), ("B", 1.001), ("C", 0.999))
    ]
    found = compare(ours, theirs)
    assert found["agrees"].all()
    assert found["agrees_strictly"].tolist() == [True, False, True]
    shares = shares_that_agree(found, study_class("ps2024")()).iloc[0]
    assert shares[["percent", "distinct", "strict_percent"]].tolist() == [100, 2, 50]


@pytest.fixture
def comparison():
    theirs = published(
        "1,k=2 n=5,FMB,coverage_90,90.1,9999",
        "1,k=2 n=5,B_2,coverage_90,80.5,9999",
        "1,k=2 n=9,FMB,coverage_90,90.2,9999",
    )
    ours = [
        Cell(1, design, method, "coverage_90", Measured(90.0, 0.1, 9999))
        for design, method in (("k=2 n=7", "FMB"), ("k=2 n=5", "B_2"), ("k=2 n=5", "FMB"))
    ]
    return compare(ours, theirs)


def test_a_cell_that_one_side_lacks_is_kept_but_not_judged(comparison):
    assert comparison["agrees"].tolist() == [True, False, pd.NA, pd.NA]
    assert comparison["trials"].tolist() == [9999, 9999, 0, 9999]
    shares = shares_that_agree(comparison, study_class("lms")())
    assert shares.iloc[:2, 1:5].to_numpy().tolist() == [[2, 1, 1, 100], [3, 2, 1, 50]]


def test_tables_put_the_published_value_beside_ours(comparison, tmp_path):
    listing = paper_tables(comparison, {1: Layout("100% ours"), 2: Layout("Not run")})["table_1"]
    assert listing.frame.to_dict("list") == {
        "k": ["2", "2"],
        "n": ["5", "7"],
        "FMB": ["90.0 (90.1)", "90.0"],
        "B_2": ["90.0* (80.5)", ""],
    }
    write_listing(listing, tmp_path / "table")
    assert r"Table 1. 100\% ours." in (tmp_path / "table.tex").read_text()
    assert r"| 90.0\* (80.5) |" in (tmp_path / "table.md").read_text()
    across = paper_tables(comparison, {1: Layout("", ("method",), ("design", "metric"))})
    assert list(across["table_1"].frame) == ["method", "n=5 90%", "n=7 90%"]
