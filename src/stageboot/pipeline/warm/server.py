"""Import once, and fork for each job: `python -m ... SOCKET_FD STAMP`.

Each connection gets a warden, which forks the worker that runs the job. So the server may go on
importing, and a worker is watched even while it is deep in a kernel. Standard input is a pipe that
only Snakemake holds open. One line comes through it, with the run's models and cores. When it
closes, however Snakemake ended, everything here ends.
"""

import atexit
import gc
import io
import json
import os
import select
import shutil
import signal
import socket
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from stageboot.pipeline.warm import client
from stageboot.pipeline.warm.kernels import LIFELINE
from stageboot.pipeline.warm.preloading import preload
from stageboot.pipeline.warm.stamps import Imported

_BUFFERED = (io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom)

# Snakemake and the shell set these for each job. Any other may have shaped an import.
_OF_THE_JOB = {"_", "SHLVL", "PWD", "OLDPWD", "TMPDIR", "TMP", "TEMPDIR", "TEMP"}
_THREAD_LIMITS = ("_NUM_THREADS", "_MAXIMUM_THREADS")


def serve(listener: socket.socket, imported: Imported) -> list[str]:
    """Returns only in a worker, with its job."""
    folder, environment = Path(listener.getsockname()).parent, _shaping(dict(os.environ))

    def end(*_: object) -> NoReturn:
        listener.close()
        shutil.rmtree(folder, ignore_errors=True)
        _reap(0)
        os._exit(0)

    signal.signal(signal.SIGTERM, end)
    watched = [LIFELINE, listener.fileno()]
    gc.disable()
    imports, is_importing = preload(), True
    while True:
        if is_importing:
            try:
                is_importing = next(imports, False) is None
            except Exception:
                end()  # Each job will meet the fault for itself, and report it.
            imported.note()
            gc.freeze()
        while ready := select.select(watched, [], [], 0 if is_importing else None)[0]:
            if LIFELINE in ready:
                end()
            with listener.accept()[0] as connection:
                if os.fork() == 0:
                    signal.signal(signal.SIGTERM, signal.SIG_DFL)
                    listener.close()
                    return _attend(connection, imported, environment)
            _reap(os.WNOHANG)


def _attend(connection: socket.socket, imported: Imported, environment: Any) -> list[str]:
    """Be the warden of one job. To decline it is to hang up, and the client then runs it."""
    streams = socket.recv_fds(connection, 1, 2)[1]
    with connection.makefile("rb") as lines:
        request = json.loads(lines.readline())
    is_alike = (
        request["python"] == [sys.executable, client.__file__]
        and request["folder"] == str(Path.cwd())
        and _shaping(request["environment"]) == environment
        and json.loads(request["job"][-1])["threads"] == 1
    )
    if not (is_alike and imported.is_current()):
        os._exit(0)
    connection.sendall(client.ACCEPTED)
    # A signal wakes `select` through this pipe, once it has a handler.
    ended, wake = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    signal.set_wakeup_fd(wake)
    if (worker := os.fork()) == 0:
        signal.set_wakeup_fd(-1)
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        _become_job(request, streams)
        return list(request["job"])
    # Stopping and resuming the worker send that signal too.
    while not (found := os.waitpid(worker, os.WNOHANG))[0]:
        if select.select([ended, connection.fileno(), LIFELINE], [], [])[0] != [ended]:
            os.kill(worker, signal.SIGKILL)
            found = os.waitpid(worker, 0)
            break
        os.read(ended, 64)
    status = os.waitstatus_to_exitcode(found[1])
    with suppress(OSError):
        connection.sendall(bytes([status if status >= 0 else 128 - status]))
    os._exit(0)


def _become_job(request: dict[str, Any], streams: list[int]) -> None:
    """Be as a process that the job's shell had started."""
    for place, stream in enumerate([os.open(os.devnull, os.O_RDONLY), *streams]):
        os.dup2(stream, place)
        os.close(stream)
    # Ctrl-C and Ctrl-Z go to the shell's group.
    with suppress(OSError):
        os.setpgid(0, request["group"])
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    for name in _OF_THE_JOB & request["environment"].keys():
        os.environ[name] = request["environment"][name]
    atexit._clear()  # What the server's imports registered is not this job's to tidy.
    if legacy := sys.modules.get("numpy.random"):
        legacy.seed()  # Or a user's model would draw the same numbers from it in every job.
    gc.enable()


def _shaping(environment: dict[str, str]) -> dict[str, str]:
    return {
        name: value
        for name, value in environment.items()
        if name.isidentifier() and name not in _OF_THE_JOB and not name.endswith(_THREAD_LIMITS)
    }


def _reap(options: int) -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, options)[0]:
            pass


def _leave(status: int) -> NoReturn:
    """Exit without Python's teardown, which would copy every shared page only to free it."""
    atexit._run_exitfuncs()
    # A user's model may have left a file open. The server's objects are frozen, and not listed.
    files = [one for one in gc.get_objects() if type(one) in _BUFFERED]
    for file in (*files, sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            file.flush()
    os._exit(status)


def main() -> NoReturn:
    descriptor, stamp = sys.argv[1:]
    job = serve(socket.socket(fileno=int(descriptor)), Imported(stamp))
    from stageboot.pipeline.steps.runner import run_job

    _leave(run_job(*job))


if __name__ == "__main__":
    main()
