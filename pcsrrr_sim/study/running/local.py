"""Running tasks on this machine's cores, with joblib."""

from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Protocol

from joblib.externals.loky import BrokenProcessPool

from pcsrrr_sim.errors import plural
from pcsrrr_sim.notes import warn
from pcsrrr_sim.solver.warmup import ensure_compiled
from pcsrrr_sim.study.config.study import Study
from pcsrrr_sim.study.plugins.processes import stop_children
from pcsrrr_sim.study.records import Result
from pcsrrr_sim.study.running.task import Task
from pcsrrr_sim.study.running.watched import run_in_subprocess
from pcsrrr_sim.workers import Pool, can_have_pool, unordered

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
        try:
            if can_have_pool(self.jobs) and not study.timeout:
                with closing(Pool(self.jobs)) as pool:
                    yield partial(self._in_processes, pool)
            else:
                work = run_in_subprocess if study.timeout or study.plugins else Task.run
                yield partial(self._in_threads, work)
        finally:
            stop_children(study.run_id)

    def _in_processes(self, pool: Pool, tasks: Iterator[Task]) -> Outcomes:
        """Run tasks in joblib's processes.

        A death breaks the whole pool, and names no task. So the rest are then run apart.
        """
        ensure_compiled()
        under_way: dict[int, Task] = {}
        try:
            with closing(pool.map(partial(_do, Task.run), _numbered(tasks, under_way))) as outcomes:
                yield from ((under_way.pop(number), results) for number, results in outcomes)
        except BrokenProcessPool:
            warn("A worker died. From here on, each fit is watched to find the cause.")
            yield from self._in_threads(run_in_subprocess, chain(under_way.values(), tasks))

    def _in_threads(self, work: Work, tasks: Iterator[Task]) -> Outcomes:
        under_way: dict[int, Task] = {}
        calls = unordered(partial(_do, work), _numbered(tasks, under_way), self.jobs, "threading")
        with closing(calls) as outcomes:
            yield from ((under_way.pop(number), results) for number, results in outcomes)


def _numbered(tasks: Iterator[Task], under_way: dict[int, Task]) -> Iterator[tuple[int, Task]]:
    for number, task in enumerate(tasks):
        under_way[number] = task
        yield number, task


def _do(work: Work, numbered: tuple[int, Task]) -> tuple[int, dict[str, Result]]:
    number, task = numbered
    return number, work(task)
