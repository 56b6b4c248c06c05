"""Keep a server for the length of one run."""

import os
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from stageboot.pipeline.steps.runner import THREAD_LIMITS
from stageboot.pipeline.warm.client import ADDRESS
from stageboot.pipeline.warm.stamps import package_stamp

_SWITCH = "STAGEBOOT_FRESH_JOBS"


@contextmanager
def serving(models: Iterable[str]) -> Iterator[None]:
    """Inside this, jobs find a server. Without one they take longer to do just the same."""
    with ExitStack() as stack:
        # The system libraries of macOS do not survive a fork.
        if sys.platform == "linux" and not os.environ.get(_SWITCH):
            with suppress(OSError):
                _start(stack, models)
        yield


def _start(stack: ExitStack, models: Iterable[str]) -> None:
    # Only its owner can enter this folder.
    folder = tempfile.TemporaryDirectory(prefix="stageboot-", ignore_cleanup_errors=True)
    address = str(Path(stack.enter_context(folder), "socket"))
    # We listen for the server, so that early jobs queue while it imports.
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(address)
        listener.listen(socket.SOMAXCONN)
        command = [sys.executable, "-P", "-m", "stageboot.pipeline.warm.server"]
        server = subprocess.Popen(
            [*command, str(listener.fileno()), package_stamp(), *models],
            env={**os.environ, **dict.fromkeys(THREAD_LIMITS, "1"), ADDRESS: address},
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[listener.fileno()],
            process_group=0,  # It outlives a kill of Snakemake's group, to remove the folder.
        )
    stack.enter_context(server)
    stack.callback(server.terminate)
    os.environ[ADDRESS] = address
    stack.callback(os.environ.pop, ADDRESS, None)
