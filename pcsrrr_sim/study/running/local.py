"""Running tasks on this machine's cores, with joblib."""

import os
import tempfile
import warnings
from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Protocol

from joblib import Parallel, delayed, effective_n_jobs, parallel_config
from joblib.externals.loky import BrokenProcessPool, get_reusable_executor

from pcsrrr_sim.errors import plural
from pcsrrr_sim.notes import warn
from pcsrrr_sim.solver.warmup import ensure_compiled
from pcsrrr_sim.study.config.study import Study
from pcsrrr_sim.study.plugins.processes import become_worker, starting_workers, stop_children
from pcsrrr_sim.study.records import Result
from pcsrrr_sim.study.running.task import Task
from pcsrrr_sim.study.running.watched import run_in_subprocess

Outcomes = Generator[tuple[Task, dict[str, Result]], None, None]
Run = Callable[[Iterator[Task]], Outcomes]  # yields each task as it ends, until it is closed
Work = Callable[[Task], dict[str, Result]]


class Workers(Protocol):
    """A place where tasks run."""

    def serving(self, study: Study) -> AbstractContextManager[Run]:
        """Offer to run a study's tasks. None is left running afterwards."""


@dataclass(frozen=True)
class LocalWorkers:
    """joblib's worker processes, which are new for each study."""

    jobs: int

    def __str__(self) -> str:
        return plural(self.jobs, "local job")

    @contextmanager
    def serving(self, study: Study) -> Iterator[Run]:
        with (
            tempfile.TemporaryDirectory(
                prefix="pcsrrr-sim-", ignore_cleanup_errors=True
            ) as scratch,
            warnings.catch_warnings(),
        ):
            warnings.filterwarnings("ignore", module="joblib")  # as of tasks that are abandoned
            with parallel_config("loky"):
                has_pool = effective_n_jobs(self.jobs) > 1 and not study.timeout
            try:
                if has_pool:
                    yield partial(self._in_processes, scratch)
                else:
                    work = run_in_subprocess if study.timeout or study.has_users_code else Task.run
                    yield partial(self._in_threads, work)
            finally:
                stop_children(study.run_id)
                if has_pool:
                    get_reusable_executor(reuse=True).shutdown(kill_workers=True)

    def _in_processes(self, scratch: str, tasks: Iterator[Task]) -> Outcomes:
        """Run tasks in joblib's processes.

        A death breaks joblib's whole pool, and names no task. So the rest are then run apart.
        """
        ensure_compiled()
        under_way: dict[int, Task] = {}
        setup = {"initializer": become_worker, "initargs": (os.getpid(), scratch)}
        try:
            with parallel_config("loky", inner_max_num_threads=1, **setup), starting_workers():
                outcomes = self._parallel(None)(_calls(Task.run, tasks, under_way))
            with closing(outcomes):
                yield from ((under_way.pop(number), results) for number, results in outcomes)
        except BrokenProcessPool:
            warn("A worker died. From here on, each fit is watched to find the cause.")
            yield from self._in_threads(run_in_subprocess, chain(under_way.values(), tasks))

    def _in_threads(self, work: Work, tasks: Iterator[Task]) -> Outcomes:
        under_way: dict[int, Task] = {}
        with closing(self._parallel("threading")(_calls(work, tasks, under_way))) as outcomes:
            yield from ((under_way.pop(number), results) for number, results in outcomes)

    def _parallel(self, backend: str | None) -> Parallel:
        unbatched = {"batch_size": 1, "max_nbytes": None}  # each replicate is saved as it ends
        return Parallel(self.jobs, backend, return_as="generator_unordered", **unbatched)


def _calls(work: Work, tasks: Iterator[Task], under_way: dict[int, Task]) -> Iterator[object]:
    for number, task in enumerate(tasks):
        under_way[number] = task
        yield delayed(_numbered)(work, number, task)


def _numbered(work: Work, number: int, task: Task) -> tuple[int, dict[str, Result]]:
    return number, work(task)
