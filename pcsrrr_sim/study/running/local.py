"""Running tasks on this machine's cores, with joblib."""

import logging
import os
import signal
import threading
import time
import warnings
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from itertools import chain
from typing import Protocol

import psutil
from joblib import Parallel, cpu_count, delayed, parallel_config
from joblib.externals.loky.process_executor import BrokenProcessPool

from pcsrrr_sim.errors import InputError, RunError
from pcsrrr_sim.solver.warmup import ensure_compiled
from pcsrrr_sim.study.running.guard import run_task, stop_child
from pcsrrr_sim.study.running.task import Result, Task

log = logging.getLogger(__name__)

MAX_JOBS = 1024
MAX_DEATHS = 3  # of workers in a row, with no result between

Outcomes = Generator[tuple[Task, dict[str, Result]], None, None]


class Workers(Protocol):
    def run(self, tasks: Iterator[Task]) -> Outcomes:
        """Yield each task with its records, as it ends. Closing it abandons the rest."""


@dataclass(frozen=True)
class LocalWorkers:
    jobs: int

    def __str__(self) -> str:
        return f"{self.jobs} local job{'s' * (self.jobs != 1)}"

    def run(self, tasks: Iterator[Task]) -> Outcomes:
        ensure_compiled()
        if self.jobs == 1:
            try:
                yield from ((task, run_task(task)) for task in tasks)
            finally:
                stop_child()
            return
        apart, deaths = False, 0
        while True:
            under_way: dict[int, Task] = {}
            calls = (
                delayed(_run)(k, under_way.setdefault(k, t), apart) for k, t in enumerate(tasks)
            )
            try:
                with self._start(calls) as outcomes:
                    for number, results in outcomes:
                        deaths = 0
                        yield under_way.pop(number), results
                return
            except BrokenProcessPool:
                if (deaths := deaths + 1) > MAX_DEATHS:
                    raise RunError("Worker processes die as they start. Try --jobs 1.") from None
                log.warning("A worker died. From here on, fits run where a crash shows its cause.")
                tasks, apart = chain(list(under_way.values()), tasks), True

    @contextmanager
    def _start(self, calls: Iterator[object]) -> Iterator[Iterator[tuple[int, dict[str, Result]]]]:
        with parallel_config("loky", inner_max_num_threads=1), _ctrl_c_ignored():
            parallel = Parallel(
                self.jobs,
                return_as="generator_unordered",
                batch_size=1,
                max_nbytes=None,
                initializer=_serve,
                initargs=(os.getpid(),),
            )
            outcomes = parallel(calls)
        with warnings.catch_warnings(), closing(outcomes):
            warnings.filterwarnings("ignore", module="joblib")  # about the abandoned tasks
            yield outcomes


def count_jobs(given: int | None) -> int:
    if given is None or given == -1:
        return int(cpu_count())
    if not 1 <= given <= MAX_JOBS:
        raise InputError(f"--jobs {given}: must be from 1 to {MAX_JOBS}, or -1 for all cores.")
    return given


def _run(number: int, task: Task, apart: bool) -> tuple[int, dict[str, Result]]:
    return number, run_task(task, apart)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it, even if it is killed outright."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):  # on Windows, getppid does not change when it dies
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _ctrl_c_ignored() -> Iterator[None]:
    """Workers inherit this, so Ctrl-C during their imports prints no traceback."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
