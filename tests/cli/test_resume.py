"""However a run is stopped, the same command finishes it, with the results of an unbroken run."""

import os
import signal
from pathlib import Path

import psutil
import pytest

from tests.helpers import (
    assert_as_if_fresh,
    is_alive,
    start,
    stored,
    wait_at_gate,
    wait_until,
    write_gated_study,
)

resource = pytest.importorskip("resource", reason="these tests use POSIX signals and limits")

RUN = "run small.yaml --jobs 2"


@pytest.fixture
def held(cli):
    """A run whose workers are held part-way."""
    write_gated_study()
    with start(RUN) as process:
        try:
            yield process, wait_at_gate()
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("send", "number", "status"),
    [
        (os.killpg, signal.SIGINT, 130),
        (os.kill, signal.SIGTERM, 130),
        (os.kill, signal.SIGKILL, -9),
    ],
    ids=["Ctrl-C", "kill", "kill -9"],
)
@pytest.mark.slow
def test_a_stopped_run_goes_on(cli, held, send, number, status):
    process, _ = held
    workers = [each.pid for each in psutil.Process(process.pid).children(recursive=True)]
    cli("run small.yaml", expect=2)  # it waits a second for the lock, while the run saves
    send(process.pid, number)
    _, errors = process.communicate(timeout=60)
    assert process.returncode == status
    assert "Traceback" not in errors
    wait_until(lambda: not any(map(is_alive, workers)), seconds=30)
    assert 0 < (kept := stored()) < 36
    if status == 130:
        assert "Incomplete" in cli("report").out
    Path("open").touch()
    assert f"computed {36 - kept} fits" in cli("run small.yaml").err
    assert_as_if_fresh(cli)


@pytest.mark.slow
def test_a_run_outlives_a_worker_and_refuses_a_second_run(cli, held):
    process, workers = held
    assert "another run is using this folder" in cli("run small.yaml", expect=2).err
    os.kill(workers[-1], signal.SIGKILL)
    Path("open").touch()
    _, errors = process.communicate(timeout=120)
    assert process.returncode == 0, errors
    assert "A worker died" in errors
    assert_as_if_fresh(cli)


@pytest.mark.slow
def test_a_full_disk_loses_nothing(cli):
    write_gated_study()
    Path("open").touch()
    process = start(
        "run small.yaml --jobs 1",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000)),
        env={k: v for k, v in os.environ.items() if "COVERAGE" not in k},  # it could not write
    )
    _, errors = process.communicate(timeout=120)
    assert process.returncode == 1
    assert "Is the disk full" in errors
    assert "Traceback" not in errors
    assert 0 < (kept := stored()) < 36
    assert f"computed {36 - kept} fits" in cli("run small.yaml").err
    assert_as_if_fresh(cli)
