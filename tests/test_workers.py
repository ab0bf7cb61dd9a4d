"""We are a guest in the caller's process."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import psutil
import pytest
from joblib import Parallel, delayed

import pcsrrr_sim as pc
from pcsrrr_sim.common.workers import Pool, interrupts_deferred
from tests.helpers import ROOT, is_alive, needs_signals, start, wait_until, write

STUDY = {
    "replicates": 4,
    "design": {"p": 20, "n": 40, "tau": 0.2},
    "methods": {"R": {"model": "ridge"}},
}


@pytest.mark.slow
def test_two_studies_in_two_threads_inside_the_callers_own_loop(tmp_path):
    def run(name):
        return pc.run_study(STUDY | {"name": name}, tmp_path, jobs=2).replicates["mse_y"].tolist()

    answers = Parallel(2, return_as="generator")(delayed(abs)(-k) for k in range(50))
    assert next(answers) == 0
    with ThreadPoolExecutor(2) as threads:
        first, second = threads.map(run, "ab")
    assert first == second
    assert list(answers) == list(range(1, 50))


def test_no_more_workers_start_than_there_are_tasks():
    before = set(multiprocessing.active_children())
    with closing(Pool(8)) as pool:
        for count in (0, 1, 2):
            assert sorted(pool.map(abs, iter(range(count)))) == list(range(count))
            assert len(set(multiprocessing.active_children()) - before) == count
    assert set(multiprocessing.active_children()) <= before


@needs_signals
def test_an_interrupt_waits_for_the_end_and_spares_a_child_that_starts():
    ended = []

    def start_child():
        with interrupts_deferred():
            program = "import os, signal; os.kill(os.getpid(), signal.SIGINT)"
            os.kill(os.getpid(), signal.SIGINT)
            ended.append(subprocess.run([sys.executable, "-c", program], check=False).returncode)

    with pytest.raises(KeyboardInterrupt):
        start_child()
    assert ended == [0]


@pytest.mark.slow
@pytest.mark.skipif(os.cpu_count() == 1, reason="one core draws its figures alone")
def test_the_workers_that_draw_ignore_a_users_signal_py_and_die_with_their_parent(cli):
    write("signal.py", "open('imported', 'w'); raise SystemExit")
    process = start(f"report {ROOT}/results/full-study --figures drawn --output all.md")
    family = psutil.Process(process.pid)
    wait_until(lambda: any("guard" in "".join(each.cmdline()) for each in family.children(True)))
    children = family.children(recursive=True)
    process.kill()
    process.communicate()
    wait_until(lambda: not any(is_alive(each.pid) for each in children), 20)
    assert not Path("imported").exists()


LOADED = []


def load_and_wait(_):
    """Grow by more than loky allows, as a first task does when it imports the solver."""
    LOADED[:] = LOADED or [b"x" * 350_000_000]
    time.sleep(0.4)
    return os.getpid()


@pytest.mark.slow
def test_what_a_first_task_loads_does_not_get_its_worker_replaced():
    with closing(Pool(2)) as pool:
        assert len(set(pool.map(load_and_wait, iter(range(16))))) <= 2
