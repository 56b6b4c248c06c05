"""Keep a server for the length of one run."""

import json
import os
import socket
import subprocess
import sys
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, cast

from stageboot.pipeline.steps.runner import THREAD_LIMITS
from stageboot.pipeline.warm.client import ADDRESS
from stageboot.pipeline.warm.stamps import package_stamp

_SWITCH = "STAGEBOOT_FRESH_JOBS"


class Server:
    """It starts to import at once, while the config is still being read.

    Without a server, jobs take longer to do just the same.
    """

    def __init__(self) -> None:
        stack = ExitStack()
        self.stop = weakref.finalize(self, stack.close)
        self._started: tuple[IO[bytes], str] | None = None
        # The system libraries of macOS do not survive a fork.
        if sys.platform == "linux" and not os.environ.get(_SWITCH):
            with suppress(OSError):
                self._started = _start(stack)

    @contextmanager
    def serving(self, models: Sequence[str], cores: int) -> Iterator[None]:
        """Inside this, jobs find the server. `models` are the modules of the config's models."""
        with ExitStack() as stack:
            stack.callback(self.stop)
            if self._started and self.stop.alive:
                lifeline, address = self._started
                with suppress(OSError):
                    lifeline.write(json.dumps([models, cores]).encode() + b"\n")
                    os.environ[ADDRESS] = address
                    stack.callback(os.environ.pop, ADDRESS, None)
            yield


def _start(stack: ExitStack) -> tuple[IO[bytes], str]:
    """The server's standard input, and its address."""
    # Only its owner can enter this folder.
    folder = tempfile.TemporaryDirectory(prefix="stageboot-", ignore_cleanup_errors=True)
    address = str(Path(stack.enter_context(folder), "socket"))
    # We listen for the server, so that early jobs queue while it imports.
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(address)
        listener.listen(socket.SOMAXCONN)
        command = [sys.executable, "-P", "-m", "stageboot.pipeline.warm.server"]
        server = subprocess.Popen(
            [*command, str(listener.fileno()), package_stamp()],
            env={**os.environ, **dict.fromkeys(THREAD_LIMITS, "1"), ADDRESS: address},
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[listener.fileno()],
            process_group=0,  # It outlives a kill of Snakemake's group, to remove the folder.
        )
    stack.enter_context(server)
    stack.callback(server.terminate)
    return cast(IO[bytes], server.stdin), address
