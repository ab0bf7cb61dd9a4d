"""Running tasks on this machine's cores, with joblib."""

import logging
import os
import signal
import threading
import time
import warnings
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Protocol

from joblib import Parallel, delayed, parallel_config
from joblib.externals.loky.process_executor import BrokenProcessPool

from pcsrrr_sim.errors import RunError
from pcsrrr_sim.solver.warmup import ensure_compiled
from pcsrrr_sim.study.records import Record
from pcsrrr_sim.study.running.task import Task

log = logging.getLogger(__name__)

Outcomes = Generator[tuple[Task, dict[str, Record]], None, None]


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
            yield from ((task, task.run()) for task in tasks)
            return
        while unfinished := (yield from self._until_a_death(tasks)):
            log.warning("A worker died. Its replicates are tried again, one method at a time.")
            for task in (each for whole in unfinished for each in whole.one_by_one()):
                if (yield from self._until_a_death(iter([task]))):
                    self._check_that_workers_start()
                    yield task, task.died()

    def _until_a_death(
        self, tasks: Iterator[Task]
    ) -> Generator[tuple[Task, dict[str, Record]], None, list[Task]]:
        """Yield outcomes. If a worker dies, return the tasks that were under way."""
        under_way: dict[int, Task] = {}
        calls = (delayed(_run)(k, under_way.setdefault(k, task)) for k, task in enumerate(tasks))
        try:
            with self._start(calls) as outcomes:
                for number, records in outcomes:
                    yield under_way.pop(number), records
        except BrokenProcessPool:
            return list(under_way.values())
        return []

    def _check_that_workers_start(self) -> None:
        try:
            with self._start(iter([delayed(os.getpid)()])) as outcomes:
                list(outcomes)
        except BrokenProcessPool:
            raise RunError("Worker processes die as they start. Try --jobs 1.") from None

    @contextmanager
    def _start(self, calls: Iterator[object]) -> Iterator[Iterator[tuple[int, dict[str, Record]]]]:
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


def _run(number: int, task: Task) -> tuple[int, dict[str, Record]]:
    return number, task.run()


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it, even if it is killed outright."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _ctrl_c_ignored() -> Iterator[None]:
    """Workers inherit this, so Ctrl-C during their imports prints no traceback."""
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
