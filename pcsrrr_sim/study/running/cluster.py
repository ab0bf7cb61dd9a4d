"""Running tasks on a Dask cluster. Tasks carry their data and plug-ins with them."""

import logging
import pickle
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

from pcsrrr_sim import __version__
from pcsrrr_sim.errors import InputError, RunError
from pcsrrr_sim.study.records import Record
from pcsrrr_sim.study.running.local import Outcomes
from pcsrrr_sim.study.running.task import Task

log = logging.getLogger(__name__)

CONNECT_SECONDS = 5
_RESUME = "Finished replicates are kept, and the same command goes on from there."


@dataclass(frozen=True)
class DaskWorkers:
    client: Any
    address: str

    def __str__(self) -> str:
        return "a Dask cluster"

    def run(self, tasks: Iterator[Task]) -> Outcomes:
        from distributed import KilledWorker, wait

        under_way: dict[Any, Task] = {}
        try:
            if not self.client.nthreads():
                log.warning(
                    f"The scheduler at {self.address} has no workers yet. Waiting for some."
                )
            while True:
                room = 4 * sum(self.client.nthreads().values()) + 4 - len(under_way)
                for task in islice(tasks, max(room, 0)):
                    payload = pickle.dumps(task)  # so that the scheduler need not import us
                    under_way[self.client.submit(_run, __version__, payload, pure=False)] = task
                if not under_way:
                    return
                wait(list(under_way), return_when="FIRST_COMPLETED")
                for future in [each for each in under_way if each.done()]:
                    task = under_way.pop(future)
                    try:
                        yield task, future.result()
                    except KilledWorker:  # Dask has already tried it on other workers
                        if len(task.methods) == 1:
                            yield task, task.died()
                        else:
                            tasks = chain(task.one_by_one(), tasks)
        except (Exception, CancelledError) as error:
            cause = f"{type(error).__name__}: {str(error).partition(chr(10))[0].rstrip('.')}"
            raise RunError(f"The cluster at {self.address} failed ({cause}). {_RESUME}") from None


@contextmanager
def connect(address: str) -> Iterator[DaskWorkers]:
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


def _run(version: str, payload: bytes) -> dict[str, Record]:
    if version != __version__:
        raise RuntimeError(f"a worker has pcsrrr-sim {__version__}, and this machine {version}")
    task: Task = pickle.loads(payload)
    return task.run()
