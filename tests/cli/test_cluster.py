"""A real Dask scheduler and two workers, on loopback, in folders of their own."""

import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.helpers import (
    SMALL,
    assert_as_if_fresh,
    start,
    wait_at_gate,
    wait_until,
    write,
    write_gated_study,
)

pytest.importorskip("distributed", reason="Dask is not installed")


@pytest.fixture
def address(tmp_path_factory):
    processes = []

    def launch(*words):
        command = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        folder = tmp_path_factory.mktemp("node")
        processes.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))

    try:
        card = tmp_path_factory.mktemp("cluster") / "scheduler.json"
        launch("scheduler", "--port", "0", "--scheduler-file", str(card))
        wait_until(lambda: card.exists() and card.read_text().strip().endswith("}"))
        found = json.loads(card.read_text())["address"]
        for _ in range(2):
            launch("worker", found, "--nthreads", "1", "--no-nanny")
        yield found
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_results_though_a_worker_dies(cli, address):
    write_gated_study()
    with start(f"run small.yaml --scheduler {address}") as process:
        try:
            os.kill(wait_at_gate(workers=1)[-1], signal.SIGKILL)
            Path("open").touch()
            _, errors = process.communicate(timeout=180)
        finally:
            process.kill()
    assert process.returncode == 0, errors
    assert_as_if_fresh(cli)


def test_an_unreachable_scheduler_is_a_clear_error(cli):
    write("small.yaml", SMALL)
    with socket.socket() as unused:  # bound but not listening, so nothing else can answer
        unused.bind(("127.0.0.1", 0))
        process = start(f"run small.yaml --scheduler tcp://127.0.0.1:{unused.getsockname()[1]}")
        _, errors = process.communicate(timeout=60)
    assert process.returncode == 2
    assert "no Dask scheduler answers" in errors
    assert "Traceback" not in errors
    assert not Path("results").exists()
