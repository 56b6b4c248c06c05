"""Every job's command: `python -m stageboot.pipeline.warm.client MODULE:FUNCTION LOG`.

It hands the job to this run's server, or else runs it here. It imports next to nothing.
"""

import gc
import json
import os
import signal
import socket
import sys

ADDRESS = "STAGEBOOT_SERVER"
"""The environment variable with the path of the server's socket."""

ACCEPTED = b"+"

_KILLED = 128 + signal.SIGKILL
_SECONDS_BETWEEN_LOOKS = 0.2


def hand_over(address: str, job: list[str], shell: int) -> int | None:
    """The job's exit status, or None if the server did not start it."""
    request = {
        "job": job,
        "python": [sys.executable, __file__],
        "environment": dict(os.environ),
        "folder": os.getcwd(),  # noqa: PTH109
        "group": os.getpgrp(),
    }
    with socket.socket(socket.AF_UNIX) as server:
        try:
            folder = os.lstat(os.path.dirname(address))  # noqa: PTH120
            if folder.st_uid != os.getuid() or folder.st_mode & 0o077:
                return None
            server.connect(address)
            socket.send_fds(server, [b"\n"], [1, 2])
            server.sendall(json.dumps(request).encode() + b"\n")
            if server.recv(1) != ACCEPTED:
                return None
        except OSError:
            return None
        # The job is killed when this socket closes.
        server.settimeout(_SECONDS_BETWEEN_LOOKS)
        while os.getppid() == shell:
            try:
                status = server.recv(1)
            except TimeoutError:
                continue
            return status[0] if status else _KILLED
    return _KILLED


def main() -> int:
    shell, job = os.getppid(), [*sys.argv[1:], *sys.stdin]
    if address := os.environ.get(ADDRESS):
        try:
            status = hand_over(address, job, shell)
        except KeyboardInterrupt:
            return 128 + signal.SIGINT
        if status is not None:
            return status
    from stageboot.pipeline.steps.runner import run_job

    status = run_job(*job)
    gc.freeze()  # It spares the exit a collection.
    return status


if __name__ == "__main__":
    sys.exit(main())
