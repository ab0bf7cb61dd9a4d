"""What no key can foresee is caught by computing again: the spot check, and the data's checksum."""

import json
import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.random import normal
from pandas.testing import assert_frame_equal
from scipy import stats

from pcsrrr_sim import run_study
from pcsrrr_sim.study.designs.built_in import Gaussian
from pcsrrr_sim.study.designs.draw import is_same_data
from pcsrrr_sim.study.plugins.plugin import hash_files
from tests.helpers import needs_r, needs_signals, records, start, wait_until, write

CODE = """
import os, time
from importlib.resources import files
import numpy as np

def setting(name):
    return float(os.environ.get(name, 1))

def draw(rng, n):
    X, B = rng.normal(size=(n, 6)), np.eye(6, 2)
    return dict(X=X, Y=X @ B + setting("NOISE") * rng.normal(size=(n, 2)), B=B, X_test=X)

def ridge(X, Y, weight=None):
    weight = weight or (setting("WEIGHT") if len(X) > 20 else 1)
    return np.linalg.solve(X.T @ X + weight * np.eye(6), X.T @ Y)

def size(coef, data):
    return setting("SCALE") * abs(coef).sum()

def unseeded_draw(rng, n):
    return draw(np.random.default_rng(), n)

def unseeded_ridge(X, Y):
    return ridge(X, Y, 100 * np.random.default_rng().random())

def held(X, Y):
    with open("calls", "a") as calls:
        calls.write(".")
    time.sleep(60 * (setting("WEIGHT") > 1 and os.path.getsize("calls") > 2))
    return ridge(X, Y, setting("WEIGHT"))

def from_its_package(X, Y):
    return ridge(X, Y, float((files("own") / "weight.txt").read_text("utf-8")))
"""


@pytest.fixture
def study(cli):
    def write_study(generator="draw", method="ridge", n=(20, 30)):
        config = {"replicates": 2, "design": {"generator": f"own:{generator}", "n": n}}
        methods = {"Mine": {"estimator": f"own:{method}"}, "Mean": {"model": "mean"}}
        write("s.yaml", json.dumps(config | {"methods": methods, "metrics": {"size": "own:size"}}))

    write("own/__init__.py", CODE)
    return write_study


@pytest.mark.parametrize(
    ("setting", "subject", "work"),
    [
        ("NOISE", "generator draw", "computed 8 fits"),
        ("WEIGHT", "method Mine", "computed 4 fits"),  # it shows only in the second scenario
        ("SCALE", "metric size", "measured 8 stored fits"),
    ],
)
def test_a_change_that_no_key_shows(cli, study, monkeypatch, setting, subject, work):
    study()
    cli("run s.yaml")
    before = Path("results/s/replicates.csv").read_bytes()
    monkeypatch.setenv(setting, "50")
    said = cli("run s.yaml").err
    assert f"the {subject} no longer gives" in said
    assert f": {work} in" in said
    assert "random" not in said
    cli("run s.yaml --out fresh")
    assert_frame_equal(records("results/s"), records("fresh/s"))
    assert [each.read_bytes() for each in Path().glob("results/s/earlier/*/*.csv")] == [before]


def test_an_unchanged_study_computes_nothing_and_a_package_reads_its_files(cli, study):
    write("own/weight.txt", "3")
    study(method="from_its_package")
    cli("run s.yaml")
    assert "nothing to compute" in cli("run s.yaml --jobs 2").err


@pytest.mark.parametrize("which", [{"generator": "unseeded_draw"}, {"method": "unseeded_ridge"}])
@pytest.mark.slow
def test_what_is_random_beyond_the_seeds_is_named(cli, study, which):
    study(**which)
    cli("run s.yaml")
    assert "nothing to compute" in cli("run s.yaml --no-spot-check").err
    assert f"The {next(iter(which))} " in cli("run s.yaml").err.split("is random beyond")[0]


@pytest.mark.slow
def test_other_data_are_never_mixed_in_though_the_spot_check_is_off(cli, study, monkeypatch):
    study(n=30)
    cli("run s.yaml")
    monkeypatch.setenv("NOISE", "50")
    assert "differ from" in cli("export results/s", expect=2).err
    assert "differ from" in cli("replay results/s", expect=1).out
    more = "--set 'methods.OLS={model: ols}'"
    assert "every method is fitted again" in cli(f"run s.yaml --no-spot-check {more}").err
    cli(f"run s.yaml --out fresh {more}")
    assert_frame_equal(records("results/s"), records("fresh/s"))


def test_a_built_in_design_that_draws_other_data_refits_those_replicates(cli, monkeypatch):
    write("s.yaml", "design: {generator: gaussian, n: 30, p: 20}\nmethods: {A: {model: mean}}")
    cli("run s.yaml --replicates 3")
    monkeypatch.setattr(Gaussian, "_rows", lambda self, n, rng: rng.uniform(size=(n, self.p)))
    again = "run s.yaml --replicates 2 --set 'methods.B={model: ols}'"
    assert "again to 2 replicates" in cli(again).err
    cli(f"{again} --out fresh")
    assert_frame_equal(records("results/s"), records("fresh/s"))


@needs_signals
@pytest.mark.parametrize("number", [2, 9], ids=["Ctrl-C", "kill -9"])
@pytest.mark.slow
def test_outdated_fits_leave_the_table_before_any_is_computed(cli, study, number):
    study(method="held", n=30)
    cli("run s.yaml")
    write("calls", "")
    with start("run s.yaml --jobs 1", env=os.environ | {"WEIGHT": "50"}) as process:
        wait_until(lambda: Path("calls").stat().st_size > 2)
        process.send_signal(signal.Signals(number))
    assert set(records("results/s")["method"]) == {"Mean"}
    assert "Mine" in Path("results/s/table.md").read_text("utf-8")


@needs_r
@pytest.mark.slow
def test_a_file_that_r_reads(cli):
    write("m.R", 'fit <- function(X, Y, ...) scan("share", quiet = TRUE) * crossprod(X, Y)')
    write("s.yaml", "design: {p: 20, n: 30, tau: 0.2}\nmethods: {R: {estimator: 'm.R:fit'}}")
    for share in ("0.1\n", "0.2\n"):
        write("share", share)
        assert "computed 2 fits" in cli("run s.yaml --replicates 2").err


@given(st.integers(0, 999), st.sampled_from(["X", "Y", "B", "X_test"]))
def test_the_checksum_ignores_rounding_and_sees_one_value(seed, name):
    rng = np.random.default_rng(seed)
    draw = Gaussian(n=50, p=30, missing=0.1).draw(rng, 0)
    draw.X[:, 0] *= 1e12
    matrix = getattr(draw, name)
    rounded = matrix * (1 + 1e-14 * rng.normal(size=matrix.shape))
    assert is_same_data(draw.checksum(), replace(draw, **{name: rounded}).checksum())
    rounded[rng.integers(len(matrix)), rng.integers(1, matrix.shape[1])] = 0.123
    assert not is_same_data(draw.checksum(), replace(draw, **{name: rounded}).checksum())


def test_a_notebook_never_sends_a_copy_of_the_global_random_state(cli, said):
    from random import gauss

    frozen, rvs, own = stats.norm(), stats.t.rvs, np.random.default_rng(0)
    sources = [frozen.rvs, lambda: rvs(5), normal, lambda: gauss(0, 1), own.normal]

    def metric_of(source):
        return lambda coef, data: source()

    config = {"replicates": 3, "design": {"p": 20, "n": 30, "tau": 0.2}}
    config["methods"] = {"Mean": {"model": "mean"}}
    config["metrics"] = {f"m{k}": metric_of(each) for k, each in enumerate(sources)}
    found = run_study(config, jobs=1).replicates
    assert found[list(config["metrics"])].nunique().tolist() == [3, 3, 3, 3, 1]
    assert said.text.count("a random generator of yours") == 1
    normal()
    assert_frame_equal(run_study(config, jobs=1).replicates, found)
    assert not Path("results/study/earlier").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege there")
def test_the_standard_library_is_not_the_users_through_a_link(tmp_path):
    (tmp_path / "opt").symlink_to(sys.base_prefix)
    linked = tmp_path / "opt" / Path(json.__file__).relative_to(sys.base_prefix)
    code = "from pcsrrr_sim.study.plugins.plugin import is_users_source as f; import sys, json; "
    code += "print(f(sys.argv[1]), f(json.__file__), f('mine.py'))"
    said = subprocess.check_output([sys.executable, "-c", code, linked], cwd=tmp_path, text=True)
    assert said.split() == ["False", "False", "True"]


def test_what_a_file_manager_leaves_in_a_folder_changes_no_key(tmp_path):
    write(tmp_path / "inputs/weights.txt", "1")
    before = hash_files(["inputs"], tmp_path)
    write(tmp_path / "inputs/.DS_Store", "x")
    assert hash_files(["inputs"], tmp_path) == before
