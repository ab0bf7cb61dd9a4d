"""Small throwaway studies, and commands in processes of their own."""

import re
import shlex
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pandas as pd
import psutil
import pytest
from pandas.testing import assert_frame_equal
from typer.main import get_command

from pcsrrr_sim.cli.app import app
from pcsrrr_sim.common.messages import SHELL, InputError, called_from
from pcsrrr_sim.common.options import Roles
from pcsrrr_sim.readers.tables import Files, read_data, read_tables

_FIT = get_command(app).commands["fit"]
ROOT = Path(__file__).parents[1]
CHIN07 = ROOT.parent / "shared" / "chin07"
REAL_DATA = ROOT.parent / "shared" / "real-data" / "as-distributed"
needs_chin07 = pytest.mark.skipif(not CHIN07.is_dir(), reason="the chin07 data are not at hand")
needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")
needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")

SMALL = """\
name: small
replicates: 3
design:
  grouped: false
  p: 20
  n: [30, 60]
  tau: [0.2, 0.25]
methods:
  Proposed: {model: pcsrrr, rank: 3, theta: [0.001, 0.01]}
  MLasso: {model: mlasso, standardize: true}
"""


def words_of(line):
    """Split a command line at spaces and quotes. A backslash is kept, as in a Windows path."""
    lexer = shlex.shlex(line, posix=True)
    lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", ""
    return list(lexer)


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")


def read_matrix(location):
    """Return one file's table, without the columns that are no data."""
    table = read_tables(Files(location), Roles())[0]
    return table.without(sorted(table.aside))


def advised_options(message):
    """Return the words of each piece of advice, as a shell would split them."""
    found = re.findall(r", say (--.*?)\.(?= [A-Z]|$)", message, re.M)
    assert len(found) == message.count(", say --")
    return [words_of(each) for each in found]


def read_words(x, y, words):
    """Read files as `fit` does with these options, which its own parser takes apart."""
    files = [str(each) for each in (x, y) if each is not None]
    given = _FIT.make_context("fit", [*files, *words]).params
    with called_from(SHELL):
        return read_data(Files.of(x, y, given), Roles.of(given))


def read_checking_advice(x, y, words):
    """Whenever the files are refused, each piece of advice must then read them."""
    try:
        return read_words(x, y, words)
    except InputError as error:
        for advice in advised_options(str(error)):
            try:
                read_words(x, y, [*words, *advice])
            except InputError as again:
                pytest.fail(f"{error}\nwas followed by\n{again}")
        raise


def read_pair(folder, x, y, x_layout=(), y_layout=(), codes=(), **given):
    """Write two files, or one if y is None, and read them."""
    paths = {folder / "X.csv": x} | ({} if y is None else {folder / "Y.csv": y})
    for path, content in paths.items():
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    words = [f"--x-layout={each}" for each in x_layout] + [f"--y-layout={e}" for e in y_layout]
    for name, value in (given | {"missing_codes": codes}).items():
        text = ",".join(value) if isinstance(value, list | tuple) else value
        flag = f"--{name.replace('_', '-')}"
        words += [flag if text is True else f"{flag}={text}"] if text else []
    return read_checking_advice(folder / "X.csv", None if y is None else folder / "Y.csv", words)


def records(folder="results/small"):
    """Return replicates.csv, timings aside."""
    return pd.read_csv(Path(folder) / "replicates.csv").drop(columns="seconds")


def assert_as_if_fresh(cli, options=""):
    """The study's results are exactly those of one unbroken run in a new folder."""
    cli(f"run small.yaml {options} --out fresh")
    assert_frame_equal(records(), records("fresh/small"), check_exact=True)


def stored(folder="results/small"):
    with closing(sqlite3.connect(Path(folder) / "store.sqlite")) as connection:
        return connection.execute("SELECT COUNT(*) FROM records").fetchone()[0]


def start(line, **options):
    command = [sys.executable, "-P", "-m", "pcsrrr_sim", *line.split()]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.Popen(command, start_new_session=True, **pipes | options)


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


GATE = '''\
import os, time
from pathlib import Path
from sklearn.linear_model import Ridge

class Gate(Ridge):
    """Notes each call's process. From the sixth call, waits for a file named "open"."""

    def fit(self, X, y):
        folder = Path({folder!r})
        with (folder / "calls").open("a") as file:
            print(os.getpid(), file=file)
        while len((folder / "calls").read_text().split()) > 5 and not (folder / "open").exists():
            time.sleep(0.02)
        return super().fit(X, y)
'''


def write_gated_study():
    """A study that halts part-way until it is let through, so tests need no timing."""
    write("gate.py", GATE.format(folder=str(Path.cwd())))
    write("small.yaml", SMALL + '  Gate: {estimator: "gate:Gate"}\n')


def wait_at_gate(workers=2):
    """Return the process of each call so far, once every worker is held."""
    calls = Path("calls")
    wait_until(lambda: calls.exists() and len(calls.read_text("utf-8").split()) >= 5 + workers)
    return [int(pid) for pid in calls.read_text("utf-8").split()]
