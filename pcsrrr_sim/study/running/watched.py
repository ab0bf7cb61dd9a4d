"""Run a task in a subprocess, one fit at a time: to keep a time limit, and to find a crash."""

from collections.abc import Iterator
from dataclasses import replace

from pcsrrr_sim.notes import warn
from pcsrrr_sim.study.plugins.processes import DiedError, child_for
from pcsrrr_sim.study.records import CutOff, Record, Result
from pcsrrr_sim.study.running.task import Step, Task

PREPARING_SECONDS = 900  # beyond the limit, to compile the solver, load code and draw the data

_steps: Iterator[Step] = iter(())  # in a child, those of its task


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
