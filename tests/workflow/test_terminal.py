"""What a run prints: progress, and then the results or the one error."""

import io
import logging
import shutil

import pytest
from snakemake_interface_logger_plugins.common import LogEvent
from workflow.project import ROOT, Project, jobs_in

from stageboot.pipeline.plan.terminal import Progress
from stageboot.pipeline.steps.failures import EXPLAINED, read_failures

DATA = "results/prices/data.parquet"


@pytest.fixture
def small(tmp_path):
    shutil.copy(ROOT / "data" / "macrodata.csv", tmp_path)
    data = {"path": "macrodata.csv", "columns": ["infl"]}
    return Project(tmp_path, {"analyses": {"prices": {"data": data, "model": "mean"}}})


def test_the_account_goes_to_the_log_and_to_the_terminal_only_if_asked(small):
    printed = small.run(DATA)
    assert "[1/1] done" in printed
    assert not jobs_in(str(printed))
    assert jobs_in(printed.log) == {"ingest prices"}
    for flag in ("--verbose", "--dry-run"):
        assert jobs_in(str(small.run(DATA, "--force", flag))) == {"ingest prices"}


def test_a_mistyped_column_ends_a_few_lines_with_its_message(small):
    small.config["analyses"]["prices"]["data"]["columns"] = ["inf"]
    printed = small.run(succeeds=False)
    lines = printed.strip().splitlines()
    assert len(lines) <= 12
    assert lines[-1].startswith("Error: prices: macrodata.csv has no column 'inf'")
    assert printed.count("Error") == 1
    assert "Error in rule ingest" in printed.log


class Screen(io.StringIO):
    def __init__(self, is_terminal=False):
        super().__init__()
        self.isatty = lambda: is_terminal
        self._progress = Progress(logging.StreamHandler(self), None)

    def tell(self, event, msg="", levelno=logging.INFO, **details):
        record = {"event": event, "msg": msg, "levelno": levelno, **details}
        self._progress.handle(logging.makeLogRecord(record))

    def run(self, total):
        for job in range(total):
            self.tell(LogEvent.JOB_INFO, jobid=job, rule_name="shard", wildcards={"start": job})
            self.tell(LogEvent.JOB_FINISHED, job_id=job)
            self.tell(LogEvent.PROGRESS, done=job + 1, total=total)
        return self.getvalue()


def test_many_jobs_take_ten_lines_of_a_file_and_one_of_a_terminal(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    lines = Screen().run(500).splitlines()
    assert (len(lines), lines[0], lines[-1]) == (10, "[50/500] shard 49", "[500/500] done")
    drawn = Screen(is_terminal=True).run(500)
    assert drawn.count("\n") == 1
    assert "[7/500] shard 7\r" in drawn


def test_warnings_and_other_errors_get_through():
    screen = Screen()
    screen.tell(None, "Select jobs to execute...")
    screen.tell(None, "Clock skew", logging.WARNING)
    screen.tell(LogEvent.ERROR, "Directory cannot be locked", logging.ERROR)
    assert screen.getvalue() == "Clock skew\nDirectory cannot be locked\n"


@pytest.mark.parametrize(
    ("ending", "said"),
    [
        (f"returned non-zero exit status {EXPLAINED}.", []),
        ("returned non-zero exit status 1.", ["the job `fit a` ended with status 1"]),
        ("returned non-zero exit status 139.", ["the job `fit a` was stopped by SIGSEGV"]),
        ("died with <Signals.SIGTERM: 15>.", ["the job `fit a` was stopped by SIGTERM"]),
    ],
)
def test_a_job_that_left_no_message_is_given_one(tmp_path, monkeypatch, ending, said):
    monkeypatch.chdir(tmp_path)
    screen = Screen()
    screen.tell(LogEvent.JOB_INFO, jobid=1, rule_name="fit", wildcards={"analysis": "a"})
    screen.tell(LogEvent.ERROR, f"Command 'set -e; run a' {ending}", logging.ERROR)
    for _ in range(2):
        screen.tell(LogEvent.JOB_ERROR, levelno=logging.ERROR, jobid=1, shellcmd="run a")
    assert screen.getvalue().count("fit a failed") == 1
    assert [text.split(".")[0] for text in read_failures()] == said
