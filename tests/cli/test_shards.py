"""Array jobs, and what clusters and shells do to a run."""

import errno
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from filelock import SoftFileLock
from pandas.testing import assert_frame_equal

from pcsrrr_sim import solver
from pcsrrr_sim.study.running import cluster
from tests.helpers import SMALL, assert_as_if_fresh, records, start, write


@pytest.fixture
def _shards(cli):
    write("small.yaml", SMALL)
    for number in range(1, 6):
        cli(f"run small.yaml --shard {number}/5 --out parts")


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


@pytest.mark.usefixtures("_shards")
def test_merged_shards_are_the_whole_study(cli):
    sizes = [len(records(folder)) for folder in Path("parts/small").iterdir()]
    assert sorted(sizes) == [4, 4, 4, 6, 6]
    before = contents("parts")
    cli("merge parts --out results")
    assert contents("parts") == before
    assert_as_if_fresh(cli)
    assert Path("results/small/table.md").read_bytes() == Path("fresh/small/table.md").read_bytes()
    assert "nothing to compute" in cli("run small.yaml").err
    assert "mse_y" in cli("replay results/small --scenario n=30,tau=0.2").out


@pytest.mark.usefixtures("_shards")
def test_what_cannot_be_merged(cli):
    shutil.rmtree("parts/small/shard-2-of-5")
    assert "missing: 2/5" in cli("merge parts", expect=2).err
    cli("run small.yaml --shard 2/5 --seed 2 --out other")
    assert "another study" in cli("merge parts other", expect=2).err
    cli("run small.yaml --shard 2/5 --out late")
    Path("late/small/shard-2-of-5/store.sqlite").unlink()
    assert "Run --shard 2/5 again" in cli("merge parts late", expect=2).err
    assert "from 1 to N" in cli("run small.yaml --shard 0/5", expect=2).err
    assert not Path("results").exists()


def test_a_file_system_without_locks(cli, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    write("small.yaml", SMALL)
    claim = Path("results/small/.store.sqlite.claim")
    claim.parent.mkdir(parents=True)
    with SoftFileLock(claim):
        assert "another run" in cli("run small.yaml", expect=2).err
    cli("run small.yaml")
    assert len(records()) == 24
    assert not claim.exists()


def test_a_dry_run_writes_nothing(cli):
    write("small.yaml", SMALL)
    cli("run small.yaml --replicates 1")
    before = contents("."), Path("results/small").stat().st_mtime_ns
    assert "Work left: 16 fits" in cli("run small.yaml --dry-run").out
    assert (contents("."), Path("results/small").stat().st_mtime_ns) == before


def test_a_folder_whose_name_is_not_utf8(cli):
    try:
        folder = os.fsdecode(b"caf\xe9")
        write(f"{folder}/small.yaml", SMALL)
    except (OSError, UnicodeError):
        pytest.skip("this file system takes only UTF-8")
    process = start(
        f"run {folder}/small.yaml --jobs 1 --replicates 1 --out {folder}", errors="replace"
    )
    assert "Traceback" not in process.communicate()[1]
    assert "mse_y" in cli(f"replay {folder}/small --scenario n=30,tau=0.2").out


def test_a_reader_that_leaves_stops_no_study(cli):
    for name in "ab":
        write(f"{name}.yaml", SMALL.replace("small", name))
    process = start("run a.yaml b.yaml --jobs 1", stderr=subprocess.STDOUT)
    process.stdout.close()
    assert process.wait() == 0
    assert_frame_equal(records("results/a"), records("results/b"))


@pytest.mark.skipif(not Path("/dev/stdout").exists(), reason="there is no /dev/stdout")
def test_a_log_is_appended_to(cli):
    write("a.yaml", SMALL.replace("small", "a"))
    cli("run a.yaml --replicates 1")
    write("log", "earlier\n")
    with Path("log").open("a") as log:
        start("report results/a --output /dev/stdout", stdout=log).communicate()
    assert Path("log").read_text("utf-8").startswith("earlier\n### a")


def test_a_worker_with_another_solver_is_refused(monkeypatch):
    ours = cluster.edition()
    monkeypatch.setattr(solver, "REVISION", solver.REVISION + 1)
    with pytest.raises(RuntimeError, match="a worker has"):
        cluster._run(ours, b"", b"")  # noqa: SLF001


def test_without_compilation_nothing_is_stored(cli):
    write("small.yaml", SMALL)
    process = start("run small.yaml", env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert "NUMBA_DISABLE_JIT is set" in process.communicate()[1]
    assert not Path("results").exists()
