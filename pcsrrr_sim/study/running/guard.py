"""Run a task in a child process, which can be stopped whatever it is doing.

That gives a time limit that holds inside compiled code and R, and it shows which fit crashed.
The child is kept for later tasks, so its start-up is paid once.
"""

import atexit
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import replace
from typing import IO, Any

import psutil

from pcsrrr_sim.errors import RunError
from pcsrrr_sim.study.methods.users import UsersMethod
from pcsrrr_sim.study.plugins import r
from pcsrrr_sim.study.records import WARNING, Record, failure
from pcsrrr_sim.study.running.task import Result, Task

DIED = "its worker process died, perhaps by a crash or for lack of memory"

_POSIX = os.name == "posix"
_MINE = threading.local()


def run_task(task: Task, apart: bool = False) -> dict[str, Result]:
    """Return each key's result. ``apart`` asks for a child even where nothing else does."""
    methods = [each for each in task.methods.values() if isinstance(each, UsersMethod)]
    if not (apart or task.timeout or any(isinstance(m.plugin, r.RPlugin) for m in methods)):
        return dict(task.run())
    results: dict[str, Result] = {}
    while True:
        if getattr(_MINE, "child", None) is None or _MINE.child.has_ended():
            _MINE.child = Child()
        try:
            cause = _MINE.child.run(task, results)
        except BaseException:
            _MINE.child.stop()
            raise
        if cause is None:
            return results
        _MINE.child.stop()
        if (
            key := next((k for k in (*task.methods, *task.stored) if k not in results), None)
        ) is None:
            return results
        if key in task.stored:  # a metric is at fault, and the fit stands
            blanks = {
                m.key: None for m in task.metrics.values() if m.key not in task.stored[key].record
            }
            notes = {f"{name} {WARNING}": cause["message"] for name in blanks}
            results[key] = Result(task.stored[key].record | blanks | notes)
        else:
            results[key] = Result(cause)
        methods_left = {k: each for k, each in task.methods.items() if k not in results}
        stored_left = {k: each for k, each in task.stored.items() if k not in results}
        if not methods_left and not stored_left:
            return results
        task = replace(task, methods=methods_left, stored=stored_left)


def stop_child() -> None:
    """Stop this thread's child, if it has one."""
    if (child := getattr(_MINE, "child", None)) is not None:
        child.stop()


class Child:
    def __init__(self) -> None:
        self._scratch = tempfile.mkdtemp(prefix="pcsrrr-sim-")
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()", self._scratch],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            process_group=0 if _POSIX else None,
        )
        self._watchdog = None
        if _POSIX:  # its input closes when we end, even if we are killed outright
            script = 'read line; kill -s KILL -- "-$1"; rm -rf -- "$2"'
            self._watchdog = subprocess.Popen(
                ["/bin/sh", "-c", script, "sh", str(self._process.pid), self._scratch],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                process_group=0,
            )
        self._messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._listen, args=[self._process.stdout], daemon=True).start()
        atexit.register(self.stop)
        if self._receive(None) != "ready":
            self.stop()
            raise RunError("A process for the fits died as it started.")

    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def run(self, task: Task, results: dict[str, Result]) -> Record | None:
        """Add to ``results``. Return the record of a failure if the child must be stopped."""
        assert self._process.stdin
        with suppress(BrokenPipeError):
            pickle.dump(task, self._process.stdin)
            self._process.stdin.flush()
        deadline = None
        while (message := self._receive(deadline)) != "done":
            if message == "late":
                cause = f"it passed the timeout of {task.timeout:g} s"
                return failure(cause) | {"timeout": task.timeout, "seconds": task.timeout}
            if message == "dead":
                return failure(DIED)
            if message == "starting":
                deadline = time.monotonic() + task.timeout if task.timeout else None
            else:
                results[message[0]], deadline = message[1], None
        return None

    def stop(self) -> None:
        """Kill the child, and all that it started."""
        if self._process.stdin is None or self._process.stdin.closed:
            return
        with suppress(psutil.Error):
            for each in (
                [] if self.has_ended() else psutil.Process(self._process.pid).children(True)
            ):
                with suppress(psutil.Error):
                    each.kill()
        if self._watchdog:
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._watchdog.kill()
            self._watchdog.communicate()
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._process.stdin.close()
        shutil.rmtree(self._scratch, ignore_errors=True)
        atexit.unregister(self.stop)

    def _receive(self, deadline: float | None) -> Any:
        while True:
            ended = self.has_ended()
            with suppress(queue.Empty):
                return self._messages.get(timeout=0.05)
            if ended:
                return "dead"
            if deadline is not None and time.monotonic() > deadline:
                return "late"

    def _listen(self, pipe: IO[bytes]) -> None:
        with pipe, suppress(EOFError, pickle.UnpicklingError, OSError):
            while True:
                self._messages.put(pickle.load(pipe))


def serve() -> None:
    """The child's life. Users' code gets no standard input, and prints to standard error."""
    tasks, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    r.SCRATCH.append(sys.argv[1])

    def say(message: object) -> None:
        pickle.dump(message, answers)
        answers.flush()

    say("ready")
    with suppress(EOFError, BrokenPipeError):
        while True:
            for outcome in pickle.load(tasks).run(starting=lambda _: say("starting")):
                say(outcome)
            say("done")
