import math
import os
import signal
import sys
from multiprocessing import forkserver
from typing import NamedTuple

import pytest
from hypothesis import settings

from pcsrrr_sim.cli.app import main
from pcsrrr_sim.common.messages import shown_by
from pcsrrr_sim.common.workers import ONE_THREAD
from pcsrrr_sim.render.figures import spec
from pcsrrr_sim.render.figures.theme import styled
from pcsrrr_sim.render.formats import as_csv
from pcsrrr_sim.solver.warmup import ensure_compiled
from pcsrrr_sim.study.plugins import processes, source
from tests.forking import Forked
from tests.helpers import ROOT, words_of

settings.register_profile("quick", deadline=None, derandomize=True, database=None, max_examples=60)
settings.register_profile("thorough", deadline=None, database=None, max_examples=3000)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def _ready():
    ensure_compiled()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores Ctrl-C


@pytest.fixture(scope="session")
def _fork_server():
    with pytest.MonkeyPatch.context() as patch:
        for name, value in ONE_THREAD.items():
            patch.setenv(name, value)
        patch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
        forkserver.set_forkserver_preload(["tests.preloaded"])
        forkserver.ensure_running()


@pytest.fixture(autouse=True)
def _forked_children(request, monkeypatch):
    """Fork children, unless the test is about processes."""

    if sys.platform == "linux" and not request.node.get_closest_marker("slow"):
        request.getfixturevalue("_fork_server")
        monkeypatch.setattr(processes, "start_python", Forked)


@pytest.fixture(autouse=True)
def _unrendered_figures(request, monkeypatch):
    """Draw figures, but skip their layout and their files, which take nine tenths of the time."""

    def draw_only(figure):
        with styled():
            figure.draw()
        csv = "" if figure.data is None else as_csv(figure.data)
        return spec.Picture(figure.name, figure.caption, b"png", b"pdf", csv, 1)

    if not request.node.get_closest_marker("renders"):
        monkeypatch.setattr(spec.FigureSpec, "render", draw_only)
        monkeypatch.setattr(spec, "SHARED_FROM", math.inf)


class Said(list):
    """The notes and warnings of a test."""

    @property
    def text(self):
        return "\n".join(f"{'WARNING ' * each.is_warning}{each.text}" for each in self)


@pytest.fixture
def said():
    notes = Said()
    with shown_by(notes.append):
        yield notes


class Finished(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line, expect=0):
        words = words_of(line)
        if words[0] == "run" and "--jobs" not in words:
            words += ["--jobs", "1"]
        monkeypatch.setattr(sys, "argv", ["pcsrrr-sim", *words])
        capsys.readouterr()
        carried = {}
        monkeypatch.setattr(source, "_CARRIED", carried)
        with pytest.raises(SystemExit) as stop:
            main()
        for name in carried:  # which `replay` imported, where a real command would have ended
            sys.modules.pop(name, None)
        finished = Finished(stop.value.code or 0, *capsys.readouterr())
        assert expect in (finished.status, None), finished.err
        return finished

    monkeypatch.setattr(sys, "path", list(sys.path))
    handler = signal.getsignal(signal.SIGTERM)
    yield run
    signal.signal(signal.SIGTERM, handler)
