"""Fresh processes for users' code, so that no module from an earlier run is ever used.

joblib's workers are such processes. A child is a single one that is driven call by call, for what
a pool cannot do: keep a time limit, and show which call crashed.
"""

import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor, process_executor

from pcsrrr_sim.errors import RunError

T = TypeVar("T")

LOOK_SECONDS = 0.1  # Windows delivers no Ctrl-C during a wait, so each is short
ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")}
ONE_THREAD |= {"VECLIB_MAXIMUM_THREADS": "1"}  # Apple's Accelerate

_LOCK = threading.RLock()
_CHILDREN: list["Child"] = []
_STOPPED: set[str] = set()  # the readings whose runs have ended


class DiedError(Exception):
    """The process has ended."""


@contextmanager
def starting_workers() -> Iterator[None]:
    """Let processes start here that ignore Ctrl-C, and that no user's random.py can break."""
    us, is_main = multiprocessing.current_process(), threading.current_thread().name == "MainThread"
    with _LOCK:
        daemon, us.daemon = us.daemon, False  # a Dask worker may otherwise have no children
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN) if is_main else None
        was_set = "PYTHONSAFEPATH" in os.environ
        os.environ.setdefault("PYTHONSAFEPATH", "1")
        try:
            yield
        finally:
            us.daemon = daemon
            if handler is not None:
                signal.signal(signal.SIGINT, handler)
            if not was_set:
                del os.environ["PYTHONSAFEPATH"]


def become_worker(run: int, scratch: str) -> None:
    """Set up a new process. It ends with the process ``run``, which removes ``scratch``."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":
        os.setpgid(0, 0)
    guard = [sys.executable, "-P", str(Path(__file__).with_name("guard.py"))]
    silent: dict[str, Any] = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
    subprocess.Popen([*guard, str(run), str(os.getpid()), scratch], **silent)
    with suppress(OSError):
        os.dup2(2, 1)  # what users' code prints is no result
    os.environ.pop("PYTHONSAFEPATH", None)
    tempfile.tempdir = scratch
    multiprocessing.set_start_method(None, force=True)  # users' own pools expect the default


def _never_be_replaced() -> None:
    """loky replaces a worker that grows by 300 MB, but a child holds its task between calls."""
    process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize  # noqa: SLF001


class Child:
    """One process, which serves one reading of a config."""

    def __init__(self, run_id: str) -> None:
        self.run_id, self.is_busy = run_id, True
        self._scratch = tempfile.mkdtemp(prefix="pcsrrr-sim-")
        with starting_workers():
            self._executor = ProcessPoolExecutor(
                1, initializer=become_worker, initargs=(os.getpid(), self._scratch), env=ONE_THREAD
            )
            self._executor.submit(_never_be_replaced)

    def call(self, function: Callable[..., T], *arguments: Any, seconds: float | None = None) -> T:
        """Raise ``TimeoutError`` or ``DiedError`` if it gives no answer, and stop it."""
        start = time.monotonic()
        try:
            with _LOCK:
                _check_running(self.run_id)
                future = self._executor.submit(function, *arguments)
            while not wait([future], LOOK_SECONDS).done:
                _check_running(self.run_id)
                if seconds is not None and time.monotonic() > start + seconds:
                    raise TimeoutError
            _check_running(self.run_id)
            result: T = future.result()
        except BrokenProcessPool:
            self.stop()
            raise DiedError from None
        except (TimeoutError, KeyboardInterrupt):
            self.stop()
            raise
        return result

    def stop(self) -> None:
        """Kill the process, and all that it started."""
        with _LOCK:
            if self in _CHILDREN:
                _CHILDREN.remove(self)
                self._executor.shutdown(kill_workers=True)
                shutil.rmtree(self._scratch, ignore_errors=True)


@contextmanager
def child_for(run_id: str) -> Iterator[Child]:
    """Lend a child, which is kept for the next to ask. Those of earlier readings are stopped."""
    with _LOCK:
        _check_running(run_id)
        for each in list(_CHILDREN):
            if not each.is_busy and each.run_id != run_id:
                each.stop()
        child = next((each for each in _CHILDREN if not each.is_busy), None)
        if child is None:
            child = Child(run_id)
            _CHILDREN.append(child)
        child.is_busy = True
    try:
        yield child
    finally:
        child.is_busy = False


def stop_children(run_id: str) -> None:
    """Kill a reading's children, whatever they are doing."""
    with _LOCK:
        _STOPPED.add(run_id)
        for each in list(_CHILDREN):
            if each.run_id == run_id:
                each.stop()


def _check_running(run_id: str) -> None:
    if run_id in _STOPPED:
        raise RunError("The run was stopped.")
