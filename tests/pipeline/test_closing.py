from stageboot.pipeline.cli.closing import closing_text
from stageboot.pipeline.steps.index import index
from stageboot.pipeline.steps.job import Job

SUMMARY = "a: Mean() on 9 observations\n\ntable\n\nWarning: one\n  goes on\nWarning: two\n"


def test_a_run_ends_with_each_finished_table_and_where_the_files_are(tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "a/summary.txt").write_text(SUMMARY)
    index(Job({"analyses": ["a"], "studies": {}}, output={"page": tmp_path / "index.html"}))
    assert "Mean() on 9 observations. Warnings: 2." in (tmp_path / "index.html").read_text()
    text = closing_text(tmp_path, ["a", "unfinished"], set(tmp_path.rglob("*")))
    assert text.startswith(SUMMARY)
    assert f"Report: {tmp_path / 'a/report.html'}" in text
    assert text.endswith(str(tmp_path / "index.html"))
    assert "unfinished" not in text.replace(str(tmp_path), "")


def test_old_results_are_named_and_not_shown(tmp_path):
    for name in ("a", "dropped"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "data.parquet").touch()
        (tmp_path / name / "summary.txt").write_text(SUMMARY)
    (tmp_path / "index.html").touch()
    assert closing_text(tmp_path, ["a"], set()).split("\n\n") == [
        f"a: this run did not bring the report in {tmp_path}/a/ up to date.",
        f"Not in the config, and so not kept up to date: {tmp_path}/dropped/",
    ]
