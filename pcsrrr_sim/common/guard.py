"""A program that waits for a worker or its run to end, and then kills all that the worker started.

It is a process of its own, because a worker in compiled code cannot notice that its run was killed.
"""

import os
import shutil
import signal
import sys
import time
from contextlib import suppress

import psutil

LOOK_SECONDS = 0.1


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _guard(run_id: int, worker_id: int, scratch: str) -> None:
    run_has_ended = True
    with suppress(psutil.Error):
        worker = psutil.Process(worker_id)
        with suppress(psutil.Error):
            run = psutil.Process(run_id)
            while _is_alive(run) and _is_alive(worker):
                time.sleep(LOOK_SECONDS)
            run_has_ended = not _is_alive(run)
        us = (os.getpid(), os.getppid())  # on Windows, a launcher stands between us and the worker
        others = [each for each in worker.children(recursive=True) if each.pid not in us]
        for each in [*others, worker]:
            with suppress(psutil.Error):
                each.kill()
    if run_has_ended:
        shutil.rmtree(scratch, ignore_errors=True)
    if sys.platform != "win32":  # the worker's group also has those that have lost their parent
        os.killpg(worker_id, signal.SIGKILL)


if __name__ == "__main__":
    _guard(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
