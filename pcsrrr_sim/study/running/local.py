"""Running tasks on this machine's cores, with joblib."""

import warnings
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Protocol

from joblib import Parallel, delayed

from pcsrrr_sim.errors import plural
from pcsrrr_sim.solver.warmup import ensure_compiled
from pcsrrr_sim.study.running.pool import Pool, run_here
from pcsrrr_sim.study.running.task import Result, Task

Outcomes = Generator[tuple[Task, dict[str, Result]], None, None]


class Workers(Protocol):
    """A place where tasks run."""

    def run(self, tasks: Iterator[Task]) -> Outcomes:
        """Yield each task with its records, as it ends. Closing it abandons the rest."""


@dataclass(frozen=True)
class LocalWorkers:
    """Each of joblib's threads hands its tasks to a worker process, and waits for it."""

    jobs: int

    def __str__(self) -> str:
        return plural(self.jobs, "local job")

    def run(self, tasks: Iterator[Task]) -> Outcomes:
        ensure_compiled()
        with closing(Pool()) as pool:
            if self.jobs == 1:
                yield from ((task, run_here(task, pool)) for task in tasks)
                return
            threads = Parallel(self.jobs, backend="threading", return_as="generator_unordered")
            outcomes = threads(delayed(_run)(task, pool) for task in tasks)
            # Leaving abandons the threads, and closing the pool then ends their waits.
            with warnings.catch_warnings(), closing(outcomes):
                warnings.filterwarnings("ignore", module="joblib")  # about the abandoned tasks
                yield from outcomes


def _run(task: Task, pool: Pool) -> tuple[Task, dict[str, Result]]:
    return task, pool.run(task)
