"""A real Dask scheduler and two workers, on loopback, in folders of their own."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from pcsrrr_sim.study.running import cluster
from tests.helpers import (
    SMALL,
    assert_as_if_fresh,
    is_alive,
    needs_signals,
    records,
    start,
    wait_at_gate,
    wait_until,
    write,
    write_gated_study,
)

pytest.importorskip("distributed", reason="Dask is not installed")
pytestmark = needs_signals


@pytest.fixture
def address(tmp_path_factory, request):
    processes = []

    def launch(*words):
        command = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        folder = tmp_path_factory.mktemp("node")
        strict = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}
        options = {"env": strict, "stderr": subprocess.DEVNULL, "start_new_session": True}
        processes.append(subprocess.Popen(command, cwd=folder, **options))

    try:
        card = tmp_path_factory.mktemp("cluster") / "scheduler.json"
        launch("scheduler", "--port", "0", "--scheduler-file", str(card))
        wait_until(lambda: card.exists() and card.read_text("utf-8").strip().endswith("}"))
        found = json.loads(card.read_text("utf-8"))["address"]
        for options in getattr(request, "param", ["--nthreads 1 --no-nanny"] * 2):
            launch("worker", found, *options.split())
        yield found
    finally:
        for process in processes:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


@pytest.mark.slow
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


@pytest.mark.parametrize("address", [["--nthreads 2"]], indirect=True)
@pytest.mark.slow
def test_only_the_fit_that_kills_its_worker_fails(cli, address):
    write(
        "crash.py",
        "import os\n\ndef fit(X, Y):\n    return X.T @ Y if len(X) > 30 else os._exit(1)\n",
    )
    write("small.yaml", SMALL + '  Crash: {estimator: "crash:fit"}\n')
    process = start(f"run small.yaml --replicates 1 --set design.tau=0.2 --scheduler {address}")
    errors = process.communicate(timeout=240)[1]
    assert records().query("status != 'ok'")[["n", "method"]].values.tolist() == [[30, "Crash"]], (
        errors
    )
    assert len(records()) == 6


@pytest.mark.parametrize("address", [["--nthreads 2"]], indirect=True)
@pytest.mark.slow
def test_ctrl_c_leaves_no_fit_running(cli, address):
    write_gated_study()
    with start(f"run small.yaml --scheduler {address}") as process:
        try:
            fitting = set(wait_at_gate())
            process.send_signal(signal.SIGINT)
            errors = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 130, errors
    wait_until(lambda: not any(map(is_alive, fitting)), seconds=10)
    calls = Path("calls").read_text("utf-8")
    cli("report")
    assert Path("calls").read_text("utf-8") == calls


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize("address", [["--nthreads 1 --no-nanny"]], indirect=True)
def test_a_run_stops_when_its_last_worker_stays_away(cli, address, monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE", 1)
    write_gated_study()

    def end_the_job():
        psutil.Process(wait_at_gate(workers=1)[-1]).parent().kill()

    threading.Thread(target=end_the_job, daemon=True).start()
    said = cli(f"run small.yaml --scheduler {address}", expect=1).err
    assert "has lost its last worker" in said
    assert "Finished replicates are kept" in said
