"""Run tasks on this machine: with joblib, or one fit at a time in a subprocess that is watched."""

from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Protocol

from joblib.externals.loky import BrokenProcessPool

from pcsrrr_sim.common.messages import plural, warn
from pcsrrr_sim.common.workers import Pool, can_have_pool, unordered
from pcsrrr_sim.solver.warmup import ensure_compiled
from pcsrrr_sim.study.config.study import Study
from pcsrrr_sim.study.plugins.processes import DiedError, child_for, stop_children
from pcsrrr_sim.study.records import CutOff, Record, Result
from pcsrrr_sim.study.running.task import Step, Task

Outcomes = Generator[tuple[Task, dict[str, Result]], None, None]
Run = Callable[[Iterator[Task]], Outcomes]  # yields each task as it ends, until it is closed
Work = Callable[[Task], dict[str, Result]]
PREPARING_SECONDS = 900  # beyond the limit, to compile the solver, load code and draw the data

_steps: Iterator[Step] = iter(())  # in a child, those of its task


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


def run_in_subprocess(task: Task) -> dict[str, Result]:
    """Return each key's result. Several threads may call this at once.

    A fit whose process dies is tried once more, as the cause may lie outside it. If it dies
    again, or passes the time limit, that is recorded as its failure and the rest go on.
    """
    results: dict[str, Result] = {}
    retried: set[str] = set()
    while (cut_off := _attempt(task, results)) is not None:
        drawn = [
            each.record.checksum for each in results.values() if each.record.checksum is not None
        ]
        task = replace(task.without(results), checksum=drawn[0] if drawn else task.checksum)
        if not task.keys:
            break
        key = task.keys[0]
        if cut_off.timeout is None and key not in retried:
            warn("A worker died. Its fit is tried again in a new one.")
            retried.add(key)
        else:
            seconds = {"seconds": cut_off.timeout} if cut_off.timeout else {}
            failure = Record.failure(cut_off.message, values=seconds, cut_off=cut_off)
            results[key] = task.failed(key, failure)
            task = task.without([key])
    return results


def _attempt(task: Task, results: dict[str, Result]) -> CutOff | None:
    """Add to ``results``. Return the cause, if the child did not finish."""
    limit = task.timeout
    preparing = None if limit is None else limit + PREPARING_SECONDS
    try:
        with child_for(task.run_id) as child:
            child.call(_begin, task, seconds=preparing)
            for _ in task.keys:
                step = child.call(_next_step, seconds=preparing)
                while step is None:
                    step = child.call(_next_step, seconds=limit)
                results[step[0]] = step[1]
    except DiedError:
        return CutOff()
    except TimeoutError:
        return CutOff(limit)
    return None


def _begin(task: Task) -> None:
    global _steps
    _steps = task.steps()


def _next_step() -> Step:
    return next(_steps)
