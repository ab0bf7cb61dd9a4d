"""One process that runs tasks, and that can be stopped whatever it is doing."""

import multiprocessing.connection
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from typing import Any

import psutil

from pcsrrr_sim.solver.warmup import ensure_compiled
from pcsrrr_sim.study.plugins import r

SENDING_SECONDS = 300  # for a worker to take in a task
LOOK_SECONDS = 0.05  # between looks at whether a silent worker is still alive

# What a worker says, beside each result.
READY, FITTING, DONE = "ready", "fitting", "done"

_POSIX = os.name == "posix"


class WorkerDiedError(Exception):
    """The process has ended."""


class Worker:
    """It talks over a pipe of its own, so whatever it prints does no harm."""

    def __init__(self) -> None:
        self._scratch = tempfile.mkdtemp(prefix="pcsrrr-sim-")
        self._stopping = threading.Lock()
        self._channel, its_end = multiprocessing.Pipe()
        with its_end:
            self._process = _start(its_end.fileno(), self._scratch)
        self._watchdog = _start_watchdog(self._process.pid, self._scratch) if _POSIX else None

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def send(self, message: object) -> None:
        deadline = threading.Timer(SENDING_SECONDS, self.stop)
        deadline.daemon = True
        deadline.start()
        try:
            self._channel.send(message)
        except OSError:
            raise WorkerDiedError from None
        finally:
            deadline.cancel()

    def receive(self, seconds: float | None) -> Any:
        """Return the next message. Raise ``TimeoutError`` if none comes in time."""
        start = time.monotonic()
        try:
            while True:
                was_alive = self.is_alive  # a process that it started may hold the pipe open
                if self._channel.poll(LOOK_SECONDS):
                    return self._channel.recv()
                if not was_alive:
                    raise WorkerDiedError
                if seconds is not None and time.monotonic() > start + seconds:
                    break
        except (EOFError, OSError):
            raise WorkerDiedError from None
        raise TimeoutError

    def stop(self) -> None:
        """Kill the process, and all that it started. Any thread may call this."""
        with self._stopping:
            family = []
            with suppress(psutil.Error):
                if self.is_alive:
                    family = psutil.Process(self._process.pid).children(recursive=True)
            if self._watchdog is not None:
                with suppress(OSError):
                    os.killpg(self._process.pid, signal.SIGKILL)
                self._watchdog.kill()
                self._watchdog.communicate()
                self._watchdog = None
            self._process.kill()
            self._process.wait()
            for each in family:
                with suppress(psutil.Error):
                    each.kill()
            shutil.rmtree(self._scratch, ignore_errors=True)


def _start(handle: int, scratch: str) -> "subprocess.Popen[bytes]":
    """In a process group of its own, it leaves Ctrl-C to us."""
    options: dict[str, Any] = {"pass_fds": [handle], "process_group": 0}
    if sys.platform == "win32":
        os.set_handle_inheritable(handle, True)
        options = {"close_fds": False, "creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    path = os.pathsep.join(map(os.path.abspath, sys.path))
    return subprocess.Popen(
        [
            sys.executable,
            "-P",
            "-c",
            f"from {__name__} import serve; serve()",
            str(handle),
            scratch,
        ],
        stdin=subprocess.DEVNULL,
        stdout=2,
        env=os.environ | r.ONE_THREAD | {"PYTHONPATH": path},
        **options,
    )


def _start_watchdog(group: int, scratch: str) -> "subprocess.Popen[bytes]":
    """Its input closes when we end, even if we are killed outright. It then kills the worker."""
    script = 'read line; kill -s KILL -- "-$1"; rm -rf -- "$2"'
    return subprocess.Popen(
        ["/bin/sh", "-c", script, "sh", str(group), scratch],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        process_group=0,
    )


def serve() -> None:
    """The worker's own life."""
    connections = multiprocessing.connection
    kind = getattr(connections, "PipeConnection", connections.Connection)
    channel = kind(int(sys.argv[1]))
    r.SCRATCH.append(sys.argv[2])
    ensure_compiled()
    with suppress(EOFError, ConnectionError):
        channel.send(READY)
        while True:
            for outcome in channel.recv().run(starting=lambda: channel.send(FITTING)):
                channel.send(outcome)
            channel.send(DONE)
