"""Progress on the terminal, in place of Snakemake's account of every job. Its log keeps that."""

import logging
import os
import re
import shutil
import signal
from typing import Any

from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent

from stageboot.pipeline.steps.failures import EXPLAINED, leave_failure

# Where a line cannot be redrawn, as in a file or a pipe.
_MOST_LINES = 10

_WORTH_SAYING = ("Nothing to be done", "Terminating", "Will exit", "Waiting at most", "Trying to")
_SAID_BY_THE_ERROR = ("Exiting because a job execution failed", "At least one job did not complete")
_ENDING = re.compile(r"returned non-zero exit status (\d+)|died with <Signals\.\w+: (\d+)>")
_CLEAR_LINE = "\r\033[K"


class Progress(logging.Handler):
    """Stands in for the handler `usual`, and hands it any warning or error that is news."""

    def __init__(self, usual: Any, log: str | None) -> None:
        super().__init__()
        self._usual, self._log = usual, log
        self._redraws = usual.stream.isatty() and os.environ.get("TERM") != "dumb"
        self._running: dict[int, str] = {}
        self._statuses: dict[str, int] = {}
        self._finished = ""
        self._done = self._total = 0

    def emit(self, record: Any) -> None:
        event, text = getattr(record, "event", None), str(record.msg)
        if event == LogEvent.RUN_INFO and hasattr(record, "stats"):
            self._total = record.stats["total"]
            where = f" Snakemake's log: {self._log}" if self._log else ""
            self._say(f"Jobs to run: {self._total}.{where}")
        elif event == LogEvent.JOB_INFO:
            name = " ".join([record.rule_name, *map(str, record.wildcards.values())])
            self._running[record.jobid] = name
            self._redraw()
        elif event == LogEvent.JOB_FINISHED:
            self._finished = self._running.pop(record.job_id, "")
        elif event == LogEvent.PROGRESS:
            self._advance(record.done, record.total)
        elif event == LogEvent.JOB_ERROR:
            self._fail(record)
        elif event == LogEvent.ERROR and (ending := _ENDING.search(text)):
            self._statuses[text] = int(ending[1] or 128 + int(ending[2]))
        elif _is_news(record.levelno, text):
            self._write(_CLEAR_LINE if self._redraws else "")
            self._usual.handle(record)

    def _advance(self, done: int, total: int) -> None:
        is_due = done * _MOST_LINES // total > self._done * _MOST_LINES // total
        self._done, self._total = done, total
        if done == total:
            self._say(f"[{done}/{total}] done")
        elif self._redraws:
            self._redraw()
        elif is_due:
            self._say(f"[{done}/{total}] {self._finished}")

    def _fail(self, record: Any) -> None:
        """Snakemake tells of a failed shell command, then of its job, and of that again last."""
        if (name := self._running.pop(record.jobid, None)) is None:
            return
        self._say(f"[{self._done}/{self._total}] {name} failed")
        for command in [text for text in self._statuses if _is_command_of(record, text)]:
            if (status := self._statuses.pop(command)) != EXPLAINED:
                leave_failure(f"the job `{name}` {_ending(status)}")

    def _redraw(self) -> None:
        if self._redraws:
            line = f"[{self._done}/{self._total}] {', '.join(self._running.values())}"
            self._write(_CLEAR_LINE + line[: shutil.get_terminal_size().columns - 1])

    def _say(self, line: str) -> None:
        self._write(f"{_CLEAR_LINE if self._redraws else ''}{line}\n")

    def _write(self, text: str) -> None:
        self._usual.stream.write(text)
        self._usual.stream.flush()


def quieten(workflow: Any) -> None:
    """Show progress, unless the user has told Snakemake what to print."""
    chosen = workflow.output_settings
    wishes = ("verbose", "quiet", "printshellcmds", "debug_dag", "show_failed_logs")
    usual = next((one for one in logger.handlers if one.name == "DefaultStreamHandler"), None)
    if usual and not any(getattr(chosen, wish) for wish in wishes):
        logs = [os.path.relpath(file) for file in workflow.logger_manager.get_logfile()]
        # It stays to the end, since Snakemake reports a failed run after the run has returned.
        logger.removeHandler(usual)
        logger.addHandler(Progress(usual, logs[-1] if logs else None))


def _is_news(level: int, text: str) -> bool:
    if level < logging.WARNING:
        return text.startswith(_WORTH_SAYING)
    return not any(words in text for words in _SAID_BY_THE_ERROR)


def _is_command_of(record: Any, text: str) -> bool:
    return bool(record.shellcmd) and record.shellcmd.strip() in text


def _ending(status: int) -> str:
    """A shell adds 128 to the number of the signal that ended its command."""
    if status - 128 == signal.SIGKILL:
        return "was killed, perhaps for lack of memory. Run again to go on from there."
    if status - 128 in set(signal.Signals):
        return f"was stopped by {signal.Signals(status - 128).name}."
    return f"ended with status {status}. Run again with --verbose to see its command."
