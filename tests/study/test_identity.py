"""A stored result is reused only while the code that made it is known to be the same."""

import functools
import importlib
import json
import os
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from sklearn.linear_model import RidgeCV

from pcsrrr_sim import PCSRRR, run_study
from tests.helpers import needs_r, records, start, write

DESIGN = {"p": 20, "n": 30, "tau": 0.2}
RIDGE = """
import numpy as np
def fit(X, Y):
    %s
    return np.linalg.solve(X.T @ X + WEIGHT * np.eye(X.shape[1]), X.T @ Y)
"""
R_RIDGE = "fit <- function(X, Y, ...) solve(crossprod(X) + %s * diag(ncol(X)), crossprod(X, Y))\n"
GENERATOR = """
import numpy as np
def draw(rng, n=30, noise=1.0):
    %s
    X, B = rng.normal(size=(n, 6)), np.eye(6, 2)
    return dict(X=X, Y=X @ B + noise * rng.normal(size=(n, 2)), B=B, X_test=X)
"""


pytestmark = pytest.mark.usefixtures("cli")  # for its empty folder


def study(**config):
    write("s.yaml", json.dumps({"replicates": 2, "design": DESIGN} | config))


def errors(out="results", **config):
    found = run_study({"name": "s", "replicates": 2, "design": DESIGN} | config, out=out, jobs=1)
    return found.replicates.groupby("method")["mse_y"].mean()


def fits_stored():
    with closing(sqlite3.connect("results/s/store.sqlite")) as connection:
        return connection.execute("SELECT COUNT(*) FROM records").fetchone()[0]


def ridge_with(weight):
    def fit(X, Y):
        return np.linalg.solve(X.T @ X + weight * np.eye(X.shape[1]), X.T @ Y)

    return fit


class Holder:
    def __init__(self, weight):
        self.weight = weight

    def fit(self, X, Y):
        return ridge_with(self.weight)(X, Y)


def wrapped(weight):
    @functools.wraps(ridge_with(1))
    def fit(X, Y):
        return ridge_with(weight)(X, Y)

    return fit


def with_default(weight):
    return lambda X, Y, held=weight: ridge_with(held)(X, Y)


@pytest.mark.parametrize(
    "make",
    [ridge_with, wrapped, with_default, lambda weight: Holder(weight).fit],
    ids=["closure", "decorated", "default", "bound"],
)
@pytest.mark.slow
def test_functions_that_differ_share_nothing_and_equal_ones_everything(make):
    found = errors(methods={"weak": make(1), "strong": make(1e9)})
    assert found["strong"] > 2 * found["weak"]
    errors(methods={"weak": make(1), "strong": make(1e9)})
    assert fits_stored() == 4


@pytest.mark.slow
def test_a_reloaded_module_runs_as_the_caller_holds_it():
    sys.path.insert(0, str(Path.cwd()))
    write("edited.py", RIDGE % "WEIGHT = 1")
    module = importlib.import_module("edited")
    try:
        before = errors(methods={"M": module.fit})["M"]
        write("edited.py", RIDGE % "WEIGHT = 1e9")
        assert errors(methods={"M": module.fit}, out="unloaded")["M"] == before
        after = errors(methods={"M": importlib.reload(module).fit})["M"]
    finally:
        del sys.modules["edited"]
    assert after == pytest.approx(errors(methods={"M": ridge_with(1e9)}, out="fresh")["M"])


@pytest.mark.parametrize(
    "line",
    [
        "import sys; sys.path.insert(0, 'lib'); from weights import WEIGHT",
        "from lib.weights import WEIGHT",
        "WEIGHT = __import__('importlib').import_module('lib.' + 'weights').WEIGHT",
        "WEIGHT = __import__('runpy').run_path('lib/weights.py')['WEIGHT']",
    ],
)
@pytest.mark.slow
def test_a_helper_is_followed_however_it_is_loaded(cli, line):
    write("m.py", RIDGE % line)
    write("lib/weights.py", "WEIGHT = 1")
    study(methods={"M": {"estimator": "m:fit"}, "Mean": {"model": "mean"}})
    cli("run s.yaml")
    assert "computed 2 fits" not in cli("run s.yaml").err
    write("lib/weights.py", "WEIGHT = 1e9")
    said = cli("run s.yaml").err
    assert "computed 2 fits" in said
    found = records("results/s").groupby("method")["mse_y"].mean()
    assert found["M"] == pytest.approx(found["Mean"], rel=1e-3)


@pytest.mark.parametrize(
    "reader", ["float(Path('weight.txt').read_text())", "__import__('numpy').loadtxt('weight.txt')"]
)
@pytest.mark.slow
def test_a_data_file_is_followed_and_a_file_that_the_code_writes_is_not(cli, reader):
    scratch = "calls = Path('calls.txt'); calls.write_text(calls.read_text() + '|')"
    write("m.py", RIDGE % f"from pathlib import Path; WEIGHT = {reader}; {scratch}")
    write("weight.txt", "1")
    write("calls.txt", "")
    study(methods={"M": {"estimator": "m:fit"}, "Mean": {"model": "mean"}})
    cli("run s.yaml")
    assert "nothing to compute" in cli("run s.yaml").err
    write("weight.txt", "1e9")
    assert "the method M no longer gives" in cli("run s.yaml").err
    found = records("results/s").groupby("method")["mse_y"].mean()
    assert found["M"] == pytest.approx(found["Mean"], rel=1e-3)


@pytest.mark.slow
def test_an_instance_keeps_what_was_set_and_is_given_the_rest():
    design = {"grouped": True, "p": 20, "n": 30, "tau": 0.75, "n_groups": 5}
    own = list(range(20))
    methods = {
        "own groups": PCSRRR(theta=1, groups=own),
        "by params": {"estimator": PCSRRR, "params": {"theta": 1, "groups": [own]}},
        "filled in": PCSRRR(theta=1),
        "built in": {"model": "pcsrrr", "theta": 1, "lams": PCSRRR().lam},
        "own folds": RidgeCV(np.geomspace(0.1, 1000, 30), cv=2),
        "given folds": RidgeCV(np.geomspace(0.1, 1000, 30)),
    }
    found = errors(design=design, methods=methods)
    assert found["own groups"] == pytest.approx(found["by params"])
    assert found["filled in"] == pytest.approx(found["built in"], rel=0.01)
    assert found["own groups"] != pytest.approx(found["filled in"], rel=0.02)
    assert found["own folds"] != pytest.approx(found["given folds"])


@pytest.mark.parametrize(
    ("line", "is_refused"), [("pass", False), ("rng = np.random.default_rng(4)", True)]
)
@pytest.mark.slow
def test_a_generator_that_repeats_itself_is_refused(cli, line, is_refused):
    write("g.py", GENERATOR % line)
    blocks = [{"generator": "g:draw", "n": 30}, {"generator": "g:draw", "n": 30, "noise": 3}]
    study(design=blocks, methods={"R": {"model": "ridge"}})
    assert ("same data" in cli("run s.yaml", expect=2 * is_refused).err) == is_refused
    assert is_refused or set(records("results/s")["noise"]) == {1, 3}


@needs_r
@pytest.mark.slow
def test_an_r_file_reaches_neither_another_nor_our_own_code(cli):
    hostile = "options(digits = 2); cat <- function(...) NULL; closeAllConnections()\n"
    write("a.R", hostile + R_RIDGE % 1)
    write("b.R", R_RIDGE % 'getOption("digits")')
    write("m.py", RIDGE % "WEIGHT = 7")
    names = {"A": "a.R:fit", "B": "b.R:fit", "Python": "m:fit"}
    study(methods={label: {"estimator": name} for label, name in names.items()})
    cli("run s.yaml")
    found = records("results/s").groupby("method")["mse_y"].mean()
    assert found["B"] == pytest.approx(found["Python"])


@pytest.mark.slow
def test_a_python_that_prints_as_it_starts():
    write("site/sitecustomize.py", 'print("Welcome", flush=True)')
    study(methods={"R": {"model": "ridge"}}, timeout=60)
    path = os.pathsep.join([str(Path("site").absolute()), *sys.path])
    process = start("run s.yaml --jobs 1", env=os.environ | {"PYTHONPATH": path})
    process.communicate(timeout=120)
    assert list(records("results/s")["status"]) == ["ok", "ok"]


@pytest.mark.slow
def test_a_failed_metric_is_tried_again_on_request(cli):
    write("m.py", "def size(coef, data):\n    return float(open('value').read())\n")
    study(methods={"R": {"model": "ridge"}}, metrics={"size": "m:size"})
    cli("run s.yaml")
    write("value", "7")
    cli("run s.yaml --no-spot-check")
    assert records("results/s")["size"].isna().all()
    cli("run s.yaml --retry-failed --no-spot-check")
    assert list(records("results/s")["size"]) == [7, 7]


@pytest.mark.slow
class TestMerging:
    @pytest.fixture(autouse=True)
    def _shards(self, cli, monkeypatch):
        write("m.py", RIDGE % "WEIGHT = float(__import__('os').environ['WEIGHT'])")
        monkeypatch.setenv("WEIGHT", "1e9")
        write("size.py", "def size(coef, data):\n    return float(abs(coef).sum())\n")
        study(methods={"M": {"estimator": "m:fit"}})
        cli("run s.yaml --shard 1/2")
        cli("run s.yaml --shard 2/2")

    def test_coefficients_are_kept(self, cli, monkeypatch):
        cli("merge results/s")
        monkeypatch.setenv("WEIGHT", "1")  # so that a new fit would give much larger ones
        cli("run s.yaml --set metrics.size=size:size --no-spot-check")
        assert records("results/s")["size"].between(1e-12, 1e-3).all()

    def test_a_recomputation_survives(self, cli, monkeypatch):
        cli("merge results/s")
        merged = records("results/s")["mse_y"]
        monkeypatch.setenv("WEIGHT", "1")
        cli("run s.yaml --recompute M")
        recomputed = records("results/s")["mse_y"]
        cli("merge results/s")
        assert (recomputed < merged).all()
        assert records("results/s")["mse_y"].equals(recomputed)

    def test_a_shard_that_was_recomputed_replaces_its_fits(self, cli, monkeypatch):
        cli("merge results/s")
        merged = records("results/s")["mse_y"]
        monkeypatch.setenv("WEIGHT", "1")
        cli("run s.yaml --recompute M --shard 1/2")
        cli("merge results/s")
        assert (records("results/s")["mse_y"] < merged).sum() == 1

    def test_a_run_finds_the_one_shard_whose_code_differed(self, cli, monkeypatch):
        monkeypatch.setenv("WEIGHT", "1")
        cli("run s.yaml --recompute M --shard 1/2")
        cli("merge results/s")
        assert "computed 2 fits" in cli("run s.yaml").err

    def test_other_methods_are_refused(self, cli):
        cli("run s.yaml --shard 2/2 --set 'methods.M={model: mean}'")
        assert "they differ in methods" in cli("merge results/s", expect=2).err

    def test_a_shard_that_stopped_while_adding_a_metric_is_refused(self, cli):
        store = Path("results/s/shard-2-of-2/store.sqlite")
        before = store.read_bytes()
        for shard in ("1/2", "2/2"):
            cli(f"run s.yaml --shard {shard} --set metrics.size=size:size")
        store.write_bytes(before)
        assert "some fits lack a metric" in cli("merge results/s", expect=2).err

    def test_a_metric_that_was_mended_in_the_shards_is_merged(self, cli):
        write("size.py", "def size(coef, data):\n    return float(open('value').read())\n")
        for again in ("", "--retry-failed"):
            for shard in ("1/2", "2/2"):
                cli(f"run s.yaml --shard {shard} --set metrics.size=size:size {again}")
            cli("merge results/s")
            write("value", "7")
        assert list(records("results/s")["size"]) == [7, 7]
