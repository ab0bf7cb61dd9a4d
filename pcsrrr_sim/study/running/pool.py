"""The one way to run a task apart from its caller, on this machine or on a cluster's.

That gives a time limit that holds inside compiled code and R, and it shows which fit crashed.
"""

import logging
import threading

from pcsrrr_sim.errors import RunError
from pcsrrr_sim.study.records import Record, failure
from pcsrrr_sim.study.running.task import Result, Task
from pcsrrr_sim.study.running.worker import DONE, FITTING, Worker, WorkerDiedError

log = logging.getLogger(__name__)

STARTING_SECONDS = 600  # for Python to start, and perhaps to compile the solver
PREPARING_SECONDS = 300  # beyond a study's timeout, to draw the data and load the user's code
DIED = "its worker process died twice, perhaps by a crash or for lack of memory"


class Pool:
    """Workers that are started as they are needed, and kept for later tasks."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._workers: set[Worker] = set()
        self._waiting: list[Worker] = []
        self._is_closed = False

    def run(self, task: Task) -> dict[str, Result]:
        """Return each key's result. Several threads may call this at once.

        A fit whose worker dies is tried once more, as the cause may lie outside it. If it dies
        again, or passes the time limit, that is recorded as its failure and the rest go on.
        """
        results: dict[str, Result] = {}
        retried: set[str] = set()
        while task.keys:
            cause = self._attempt(task, results)
            task = task.without(results.keys())
            if cause is None or not task.keys:
                break
            key = task.keys[0]
            if cause["message"] == DIED and key not in retried:
                log.warning("A worker died. Its fit is tried again in a new one.")
                retried.add(key)
                continue
            results[key] = task.failed(key, cause)
            task = task.without([key])
        return results

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            workers, self._workers = self._workers, set()
        for worker in workers:
            worker.stop()

    def _attempt(self, task: Task, results: dict[str, Result]) -> Record | None:
        """Add to ``results``. Return the cause, if the worker had to be stopped."""
        worker, limit = self._take(), task.timeout
        preparing = None if limit is None else limit + PREPARING_SECONDS
        try:
            worker.send(task)
            message = worker.receive(preparing)
            while message != DONE:
                if message != FITTING:
                    results[message[0]] = message[1]
                message = worker.receive(limit if message == FITTING else preparing)
        except WorkerDiedError:
            cause = failure(DIED)
        except TimeoutError:
            cause = failure(f"it passed the timeout of {limit:g} s")
            cause |= {"timeout": limit, "seconds": limit}
        else:
            with self._lock:
                self._waiting.append(worker)
            return None
        worker.stop()
        with self._lock:
            self._workers.discard(worker)
            self._check_open()
        return cause

    def _take(self) -> Worker:
        with self._lock:
            self._check_open()
            if self._waiting:
                return self._waiting.pop()
            worker = Worker()
            self._workers.add(worker)
        try:
            worker.receive(STARTING_SECONDS)
        except (WorkerDiedError, TimeoutError):
            worker.stop()
            raise RunError("A worker process failed to start. Try --jobs 1.") from None
        return worker

    def _check_open(self) -> None:
        if self._is_closed:
            raise RunError("The run was stopped.")


def run_here(task: Task, pool: Pool) -> dict[str, Result]:
    """Run a task in this process, unless only a worker can keep its time limit or stop R."""
    return pool.run(task) if task.timeout or task.uses_r else dict(task.run())
