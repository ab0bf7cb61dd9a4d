"""Worker processes that belong to one caller, have one thread, and end with their parent.

joblib's default pool is shared by the whole process, so changing it would break the caller's own
loops. ``Pool`` gives joblib workers of its own instead.
"""

import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from itertools import chain, islice
from multiprocessing import resource_tracker
from numbers import Integral
from pathlib import Path
from typing import Any, TypeVar

from joblib import Parallel, ParallelBackendBase, cpu_count, delayed
from joblib.externals.loky import ProcessPoolExecutor

from pcsrrr_sim.common.messages import InputError, option

Work = TypeVar("Work")
Done = TypeVar("Done")

ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")}
ONE_THREAD |= {"VECLIB_MAXIMUM_THREADS": "1"}  # Apple's Accelerate
MAX_JOBS = 1024
SAFE_PATH = "PYTHONSAFEPATH"  # with it, no signal.py of the user's is taken for Python's own


class Pool(ParallelBackendBase):
    """A backend for joblib, whose workers start when there are tasks for them."""

    supports_retrieve_callback = True

    def __init__(self, jobs: int) -> None:
        super().__init__(nesting_level=0)
        self._jobs, self._size = jobs, 0
        self._executor: ProcessPoolExecutor | None = None
        self._scratch = tempfile.TemporaryDirectory(
            prefix="pcsrrr-sim-", ignore_cleanup_errors=True
        )

    def map(
        self, function: Callable[[Work], Done], items: Iterator[Work]
    ) -> Generator[Done, None, None]:
        """Yield the answers as they come. A worker's death raises ``BrokenProcessPool``."""
        first = list(islice(items, self._jobs))
        if len(first) > self._size:
            self._start(len(first))
        if first:
            yield from unordered(function, chain(first, items), self._jobs, self)

    def close(self) -> None:
        """Kill the workers, and remove their temporary files."""
        self.abort_everything()
        self._scratch.cleanup()

    def effective_n_jobs(self, n_jobs: int) -> int:
        return n_jobs

    def submit(self, func: Callable[[], Any], callback: Any = None) -> Future[Any]:
        assert self._executor
        with interrupts_deferred():  # the first call starts the workers
            future: Future[Any] = self._executor.submit(func)
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, out: Future[Any]) -> Any:
        return out.result()

    def abort_everything(self, ensure_ready: bool = True) -> None:
        if self._executor is not None:
            self._executor.shutdown(kill_workers=True)
        self._executor, self._size = None, 0

    def _start(self, size: int) -> None:
        self.abort_everything()
        self._size = size
        self._executor = ProcessPoolExecutor(
            size,
            initializer=become_worker,
            initargs=(os.getpid(), self._scratch.name),
            env=ONE_THREAD | {SAFE_PATH: "1"},
        )
        if sys.platform != "win32":
            resource_tracker.ensure_running()  # its start would unblock Ctrl-C


def can_have_pool(jobs: int) -> bool:
    """Say whether a pool is of use, and allowed: a daemonic process may not have one."""
    return jobs > 1 and not multiprocessing.current_process().daemon


def unordered(
    function: Callable[[Work], Done], items: Iterable[Work], jobs: int, backend: Pool | str
) -> Generator[Done, None, None]:
    """Yield each answer as it comes from one of joblib's backends, until this is closed."""
    parallel = Parallel(jobs, backend, return_as="generator_unordered", batch_size=1)
    answers = parallel(delayed(function)(each) for each in items)
    try:
        for answer in answers:  # noqa: UP028 (`yield from` would close them with a warning)
            yield answer
    finally:
        with warnings.catch_warnings(action="ignore"):  # that tasks are abandoned
            answers.close()


@contextmanager
def interrupts_deferred() -> Iterator[None]:
    """Hold Ctrl-C back until the end. Processes that start meanwhile inherit that it is blocked."""
    caught: list[int] = []
    is_main = threading.current_thread() is threading.main_thread()
    handler = signal.getsignal(signal.SIGINT) if is_main else None
    if handler is not None:
        signal.signal(signal.SIGINT, lambda number, _: caught.append(number))
    if sys.platform != "win32":
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        if sys.platform != "win32":
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        if handler is not None:
            signal.signal(signal.SIGINT, handler)
        if caught:
            signal.raise_signal(signal.SIGINT)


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
    os.environ.pop(SAFE_PATH, None)
    tempfile.tempdir = scratch
    multiprocessing.set_start_method(None, force=True)  # users' own pools expect the default


def count_jobs(given: int | None) -> int:
    """Return the number of processes or threads that ``jobs`` asks for."""
    if given is None or given == -1:
        return int(cpu_count())
    if not isinstance(given, Integral) or not 1 <= given <= MAX_JOBS:
        raise InputError(
            f"{option('jobs', given)}: must be from 1 to {MAX_JOBS}, or -1 for all cores."
        )
    return given
