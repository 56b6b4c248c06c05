from stageboot.pipeline.cli.closing import closing_text
from stageboot.pipeline.steps.index import index
from stageboot.pipeline.steps.job import Job

SUMMARY = "a: Mean() on 9 observations\n\ntable\n\nWarning: one\n  goes on\nWarning: two\n"


def test_a_run_ends_with_each_finished_table_and_where_the_files_are(tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "a/summary.txt").write_text(SUMMARY)
    index(Job({"analyses": ["a"], "studies": {}}, output={"page": tmp_path / "index.html"}))
    assert "Mean() on 9 observations. Warnings: 2." in (tmp_path / "index.html").read_text()
    text = closing_text(tmp_path, ["a", "unfinished"])
    assert text.startswith(SUMMARY)
    assert f"Report: {tmp_path / 'a/report.html'}" in text
    assert text.endswith(str(tmp_path / "index.html"))
    assert "unfinished" not in text.replace(str(tmp_path), "")
