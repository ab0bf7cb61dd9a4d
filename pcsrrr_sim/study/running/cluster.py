"""Running tasks on a Dask cluster. Workers are sent the data and the plug-ins."""

import logging
import math
import pickle
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

from pcsrrr_sim import solver
from pcsrrr_sim.common.messages import RESUME, InputError, RunError, warn
from pcsrrr_sim.study.config.study import Study
from pcsrrr_sim.study.designs import draw
from pcsrrr_sim.study.plugins.processes import stop_children
from pcsrrr_sim.study.running.local import Outcomes, Run, run_in_subprocess
from pcsrrr_sim.study.running.task import Task
from pcsrrr_sim.version import __version__

CONNECT_SECONDS = 5
LOOK_SECONDS = 2  # between checks that the scheduler and its workers are still there
PATIENCE = 60  # seconds for which a run waits once its last worker is lost
RESULT_SECONDS = 600  # to fetch a result that is finished
QUEUED_PER_THREAD = 4  # tasks, so that no worker waits for its next
MAX_LOSSES = 3  # of Dask workers with one task on them


@dataclass(frozen=True)
class DaskWorkers:
    """The workers of a Dask scheduler."""

    client: Any
    address: str

    def __str__(self) -> str:
        return "a Dask cluster"

    @contextmanager
    def serving(self, study: Study) -> Iterator[Run]:
        try:
            yield self._run
        finally:
            stop_children(study.run_id)
            with suppress(Exception, CancelledError):  # the scheduler may be gone
                self.client.run(stop_children, study.run_id, on_error="ignore")

    def _run(self, tasks: Iterator[Task]) -> Outcomes:
        from distributed import KilledWorker, wait

        under_way: dict[Any, Task] = {}
        scenarios: dict[int, Any] = {}
        losses = Counter[tuple[int, int]]()
        watch = self._count_threads()
        try:
            while True:
                room = QUEUED_PER_THREAD * (next(watch) + 1) - len(under_way)
                for task in islice(tasks, max(room, 0)):
                    under_way[self._submit(task, scenarios)] = task
                if not under_way:
                    return
                with suppress(TimeoutError):
                    wait(list(under_way), LOOK_SECONDS, return_when="FIRST_COMPLETED")
                for future in [each for each in under_way if each.done()]:
                    task = under_way.pop(future)
                    try:
                        yield task, pickle.loads(future.result(RESULT_SECONDS))
                    except KilledWorker:  # a fit cannot do that, so the cause is the cluster's
                        losses[id(task.scenario), task.replicate] += 1
                        if losses[id(task.scenario), task.replicate] > MAX_LOSSES:
                            raise
                        tasks = chain([task], tasks)
        except (RunError, InputError):
            raise
        except (Exception, CancelledError) as error:
            cause = f"{type(error).__name__}: {str(error).partition(chr(10))[0].rstrip('.')}"
            raise RunError(f"The cluster at {self.address} failed ({cause}). {RESUME}") from None

    def _count_threads(self) -> Iterator[int]:
        """Yield the workers' threads at each look. Say so if there are none."""
        last_seen, threads = math.inf, -1
        while True:
            before, threads = threads, sum(self.client.nthreads().values())
            if threads:
                last_seen = time.monotonic()
            elif before:
                state = "has no workers yet" if before < 0 else "has lost its last worker"
                warn(f"The scheduler at {self.address} {state}. Waiting for some.")
            elif time.monotonic() > last_seen + PATIENCE:
                raise RunError(f"No worker has come to {self.address} in {PATIENCE} s. {RESUME}")
            yield threads

    def _submit(self, task: Task, scenarios: dict[int, Any]) -> Any:
        """Send pickles, so that the scheduler need not import us, and each scenario only once.

        Unlike scattered data, the result of a task survives the death of its worker.
        """
        if id(task.scenario) not in scenarios:
            with warnings.catch_warnings(action="ignore"):  # that the data are large
                sent = self.client.submit(bytes, pickle.dumps(task.scenario), pure=False)
            scenarios[id(task.scenario)] = sent
        rest = pickle.dumps({name: v for name, v in vars(task).items() if name != "scenario"})
        return self.client.submit(_run, edition(), scenarios[id(task.scenario)], rest, pure=False)


@contextmanager
def connect(address: str) -> Iterator[DaskWorkers]:
    """Yield the workers of the Dask scheduler at this address, and disconnect afterwards."""
    try:
        from distributed import Client
    except ImportError:
        install = 'In the source folder, run: pip install ".[dask]"'
        raise InputError(f"--scheduler needs Dask, which is not installed. {install}") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs tracebacks
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=True)
    except (OSError, ValueError, TypeError, OverflowError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers there ({error}). "
            "Give the address that `dask scheduler` prints, such as tcp://HOST:8786."
        ) from None
    with client:
        yield DaskWorkers(client, address)


def edition() -> str:
    """Name all that a worker must share with this machine, to give the same results."""
    return f"{__version__} (solver {solver.REVISION}, designs {draw.REVISION})"


def _run(wanted: str, scenario: bytes, rest: bytes) -> bytes:
    if wanted != edition():
        raise RuntimeError(f"a worker has pcsrrr-sim {edition()}, and this machine {wanted}")
    return pickle.dumps(run_in_subprocess(Task(pickle.loads(scenario), **pickle.loads(rest))))
