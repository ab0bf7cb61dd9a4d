"""Fresh processes for users' code, so that no module from an earlier run is ever used.

joblib's workers are such processes. A child is a single one that is driven call by call, for what
a pool cannot do: keep a time limit, and show which call crashed.
"""

import atexit
import math
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import IO, Any, TypeVar, cast

import psutil

from pcsrrr_sim.common.messages import RunError
from pcsrrr_sim.common.workers import ONE_THREAD, become_worker, interrupts_deferred

T = TypeVar("T")

LOOK_SECONDS = 0.1  # Windows delivers no Ctrl-C during a wait, so each is short
READY = b"pcsrrr-sim: ready\n"  # it parts a child's answers from what Python prints as it starts

_LOCK = threading.RLock()
_CHILDREN: list["Child"] = []
_STOPPED: set[str] = set()  # the ids of the runs that have ended


class DiedError(Exception):
    """The process has ended."""


def serve(requests: IO[bytes], answers: IO[bytes], run: int, scratch: str) -> None:
    """Answer calls in a child, until its parent closes the pipe."""
    become_worker(run, scratch)
    with suppress(EOFError, BrokenPipeError):
        answers.write(READY)
        while True:
            function, arguments = pickle.load(requests)
            try:
                answer: tuple[Any, BaseException | None] = function(*arguments), None
            except BaseException as error:
                answer = None, error
            answers.write(pickle.dumps(answer))
            answers.flush()


def serve_on_standard_streams(run: str, scratch: str) -> None:
    """Answer calls on copies of standard input and output, which users' code cannot reach."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    serve(requests, answers, int(run), scratch)


def start_python(scratch: str) -> subprocess.Popen[bytes]:
    """Start a child's process, in a group of its own so that Ctrl-C reaches only its parent."""
    program = (
        "import sys; sys.path[:] = sys.argv[3:]; "
        f"from {__name__} import serve_on_standard_streams as serve; serve(*sys.argv[1:3])"
    )
    group: dict[str, Any] = {"process_group": 0}
    if sys.platform == "win32":
        group = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return subprocess.Popen(
        [sys.executable, "-P", "-c", program, str(os.getpid()), scratch, *sys.path],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | ONE_THREAD,
        **group,
    )


class Child:
    """One process, which serves one run."""

    def __init__(self, run_id: str) -> None:
        self.run_id, self.is_busy = run_id, True
        self._scratch = tempfile.mkdtemp(prefix="pcsrrr-sim-")
        self._process = start_python(self._scratch)
        self._is_ready = False

    def call(self, function: Callable[..., T], *arguments: Any, seconds: float | None = None) -> T:
        """Call a function there. Raise ``TimeoutError`` or ``DiedError`` if it gives no answer."""
        _check_running(self.run_id)
        request, answers = pickle.dumps((function, arguments)), SimpleQueue[Any]()
        threading.Thread(target=self._exchange, args=(request, answers), daemon=True).start()
        try:
            result, error = self._wait(answers, time.monotonic() + (seconds or math.inf))
        except BaseException:
            self.stop()
            raise
        if error is not None:
            raise error
        return cast(T, result)

    def stop(self) -> None:
        """Kill the process, and all that it started."""
        with _LOCK:
            if self not in _CHILDREN:
                return
            _CHILDREN.remove(self)
        with suppress(psutil.Error):
            for each in psutil.Process(self._process.pid).children(recursive=True):
                with suppress(psutil.Error):
                    each.kill()
        if sys.platform != "win32":  # its group also has those that have lost their parent
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.wait()
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):
                pipe.close()
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _exchange(self, request: bytes, answers: SimpleQueue[Any]) -> None:
        """Send a request and fetch its answer. This blocks, so it runs in a thread."""
        assert self._process.stdin
        assert self._process.stdout
        try:
            self._process.stdin.write(request)
            self._process.stdin.flush()
            if not self._is_ready:
                self._is_ready = any(line.endswith(READY) for line in self._process.stdout)
            answers.put(pickle.load(self._process.stdout))
        except Exception:  # a pipe that breaks off raises errors of many classes
            answers.put(None)

    def _wait(self, answers: SimpleQueue[Any], deadline: float) -> tuple[Any, BaseException | None]:
        while True:
            try:
                answer = answers.get(timeout=LOOK_SECONDS)
            except Empty:  # the pipe stays open after a death, if the child has forked
                answer = () if self._process.poll() is None else None
            _check_running(self.run_id)
            if answer is None:
                raise DiedError
            if answer:
                return answer[0], answer[1]
            if time.monotonic() > deadline:
                raise TimeoutError


@contextmanager
def child_for(run_id: str) -> Iterator[Child]:
    """Lend a child, which is kept for the next to ask. Those of earlier runs are stopped."""
    with _LOCK:
        _check_running(run_id)
        for each in list(_CHILDREN):
            if not each.is_busy and each.run_id != run_id:
                each.stop()
        child = next((each for each in _CHILDREN if not each.is_busy), None)
        if child is None:
            with interrupts_deferred():
                child = Child(run_id)
                _CHILDREN.append(child)
        child.is_busy = True
    try:
        yield child
    finally:
        child.is_busy = False


def stop_children(run_id: str) -> None:
    """Kill a run's children, whatever they are doing."""
    with _LOCK:
        _STOPPED.add(run_id)
        for each in list(_CHILDREN):
            if each.run_id == run_id:
                each.stop()


@atexit.register
def _stop_all_children() -> None:
    for each in list(_CHILDREN):
        each.stop()


def _check_running(run_id: str) -> None:
    if run_id in _STOPPED:
        raise RunError("The run was stopped.")
