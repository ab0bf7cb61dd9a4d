"""Ordinary ways to write a method, in Python and in R, and the time limit on them."""

import multiprocessing
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from tests.helpers import ROOT, is_alive, needs_r, records, start, stored, wait_until, write

PYTHON = """\
import multiprocessing, os, random, subprocess, sys, time, warnings
from pathlib import Path
import numpy as np
from sklearn.base import BaseEstimator
from sklearn.linear_model import MultiTaskLasso, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.tree import DecisionTreeRegressor

def hidden():
    return make_pipeline(FunctionTransformer(), MultiTaskLasso(0.3))

def ridge(X, Y, weight=10):
    return Ridge(weight).fit(X, Y).coef_.T

def pooled(X, Y, how):
    with multiprocessing.get_context(how).Pool(1) as pool:
        return pool.apply(ridge, (X, Y))

def warns(X, Y):
    warnings.warn("the weight was clipped")
    return ridge(X, Y, random.uniform(1, 100))

def where(X, Y):
    threads = os.environ["VECLIB_MAXIMUM_THREADS"]
    warnings.warn(f"{multiprocessing.current_process().name} {threads}")
    return ridge(X, Y)

def fills_the_disk(X, Y):
    raise OSError(28, os.strerror(28))

def reads(X, Y):
    return ridge(X, Y, float(Path(__file__).with_name("weight.txt").read_text()))

def transposed(X, Y):
    return ridge(X, Y).T

KEPT = []

def grows(X, Y):
    KEPT.append(b"x" * 400_000_000)
    time.sleep(1.1)  # loky looks at a worker's memory once a second
    return ridge(X, Y)

def hangs(X, Y):
    sleeper = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
    Path("pids").write_text(f"{os.getpid()} {sleeper.pid}")
    return 7 ** 10**9  # one call, which no signal handler or thread can interrupt

class Ranked(Ridge):
    rank_ = 2
"""
R = """\
source("helper.R")
ridge <- function(X, Y, weight, label = "", ...) {
  cat("chatter")
  if (nzchar(label)) warning(label)
  X <- scale(X, scale = FALSE)
  solve(crossprod(X) + factor_of() * weight * diag(ncol(X)), crossprod(X, Y))
}
given <- function(X, Y, groups, foldid)
  matrix(c(range(groups), range(foldid), runif(1)), ncol(X), ncol(Y), TRUE)
fails <- function(X, Y, ...) stop("no luck")
fills_the_disk <- function(X, Y, ...) stop("error writing to connection")
quits <- function(X, Y, ...) quit(status = 3)
hangs <- function(X, Y, ...) { cat(Sys.getpid(), file = "pids"); repeat {} }
"""


def study(top="", **methods):
    write("own.py", PYTHON)
    write("own.R", R)
    lines = "".join(f"  {label}: {{estimator: {text}}}\n" for label, text in methods.items())
    write(
        "small.yaml",
        f"replicates: 2\ndesign: {{p: 20, n: 40, tau: 0.25}}\n{top}\nmethods:\n{lines}",
    )


def of(label, columns=("mse_b", "mse_y", "tpr", "tnr", "fdr", "angle")):
    return records().query("method == @label")[list(columns)].to_numpy()


def are_gone():
    return not any(is_alive(int(pid)) for pid in Path("pids").read_text("utf-8").split())


def test_a_linear_method_is_measured_alike_however_it_is_written(cli):
    study(
        Shown='"own:MultiTaskLasso", params: {alpha: 0.3}',
        Hidden='"own:hidden"',
        Class='"own:Ranked", params: {alpha: [1, 30, 1000]}',
        Function='"own:ridge", params: {weight: [1, 30, 1000]}',
        Tree='"own:DecisionTreeRegressor"',
    )
    cli("run small.yaml")
    assert 0 < of("Shown", ["tnr"]).min() < 1
    np.testing.assert_allclose(of("Hidden"), of("Shown"), rtol=1e-6)
    np.testing.assert_allclose(of("Function"), of("Class"), rtol=1e-6)
    assert of("Class", ["rank"]).tolist() == [[2], [2]]
    assert np.isnan(of("Tree", ["mse_b"])).all()


@pytest.mark.slow
def test_pools_warnings_and_pythons_random_in_workers(cli):
    study(
        Fork='"own:pooled", params: {how: null}',
        Spawn='"own:pooled", params: {how: spawn}',
        Warns='"own:warns"',
    )
    write("select.py", "raise SystemExit")  # a worker must not take it for Python's own
    out, err = start("run small.yaml --jobs 2").communicate(timeout=200)
    assert "2 of 6 fits gave a warning (Warns 2)" in out, err
    assert (records()["status"] == "ok").all()
    assert set(of("Warns", ["warning"]).flat) == {"the weight was clipped"}
    cli("run small.yaml --out again --set methods.Fork=null --set methods.Spawn=null")
    assert records("again/small")["mse_y"].tolist() == of("Warns", ["mse_y"]).ravel().tolist()


def test_fits_run_in_joblibs_workers_with_one_thread(cli):
    study(Where='"own:where"')
    cli("run small.yaml --jobs 2")
    assert all(re.fullmatch(r"LokyProcess-\d+ 1", each) for each in records()["warning"])
    assert not multiprocessing.active_children()


@pytest.mark.parametrize("name", ["own", pytest.param("own.R", marks=needs_r)])
def test_a_full_disk_is_not_a_methods_failure(cli, name):
    write("helper.R", "")
    study(Full=f'"{name}:fills_the_disk"')
    assert "Is the disk full" in cli("run small.yaml", expect=1).err
    assert stored() == 0


def test_a_watched_fit_may_use_much_memory(cli):
    study("timeout: 60", Grows='"own:grows"', Next='"own:ridge"')
    cli("run small.yaml --replicates 1")
    assert records()["status"].tolist() == ["ok", "ok"]


@pytest.mark.slow
def test_side_files_and_recompute(cli):
    study(Reads='"own:reads", files: [weight.txt]', Other='"own:ridge"')
    assert "there is no file" in cli("run small.yaml", expect=2).err
    write("weight.txt", "10")
    cli("run small.yaml")
    write("weight.txt", "50")
    assert "computed 2 fits" in cli("run small.yaml").err
    assert (of("Reads", ["mse_y"]) != of("Other", ["mse_y"])).all()
    assert "computed 2 fits" in cli("run small.yaml --recompute Other").err
    assert "Did you mean 'Other'" in cli("run small.yaml --recompute other", expect=2).err


def test_transposed_coefficients_are_not_scrambled(cli):
    study(T='"own:transposed"')
    assert "is 5 × 20, where 20 × 5 is needed" in cli("run small.yaml", expect=1).err


@pytest.mark.parametrize("name", ["own", pytest.param("own.R", marks=needs_r)])
@pytest.mark.slow
def test_a_fit_that_hangs_fails_and_leaves_nothing_behind(cli, name):
    write("helper.R", "")
    study("timeout: 1.5", Hangs=f'"{name}:hangs"', Fine='"own:ridge"')
    assert "passed the timeout of 1.5 s" in cli("run small.yaml --replicates 1", expect=1).err
    assert records()["status"].tolist() == ["failed", "ok"]
    wait_until(are_gone)
    assert "Work left: 0 fits" in cli("run small.yaml --replicates 1 --dry-run").out
    assert "a shorter timeout" in cli("run small.yaml --replicates 1 --dry-run --set timeout=9").out


@pytest.mark.parametrize("top", ["timeout: 600", ""], ids=["in a child", "in joblib's worker"])
@pytest.mark.slow
def test_a_run_that_is_killed_takes_its_fits_with_it(cli, top):
    study(top, Hangs='"own:hangs"')
    process = start("run small.yaml --jobs 2 --replicates 1")
    wait_until(lambda: Path("pids").exists() and Path("pids").read_text("utf-8"))
    process.kill()
    process.communicate()
    wait_until(are_gone)


@needs_r
def test_r_beside_python(cli):
    write("helper.R", "factor_of <- function() 1")
    label = 'é "); stop("run'
    study(
        Python='"own:ridge", params: {weight: [1, 30, 1000]}',
        R=f"\"own.R:ridge\", params: {{weight: [1, 30, 1000], label: '{label}'}}",
        Fails='"own.R:fails"',
        Quits='"own.R:quits"',
    )
    assert "chatter" not in cli("run small.yaml", expect=1).out
    np.testing.assert_allclose(of("R"), of("Python"), rtol=1e-6)
    assert set(of("R", ["warning"]).flat) == {label}
    assert set(of("Fails", ["message"]).flat) == {"RError: no luck"}
    assert "exit status 3" in of("Quits", ["message"])[0, 0]
    write("helper.R", "factor_of <- function() 2")
    assert "Work left: 6 fits" in cli("run small.yaml --dry-run").out


@needs_r
def test_r_is_given_groups_folds_and_a_seed(cli):
    write("helper.R", "")
    write("look.py", "def ends(coef, data):\n    return coef[0] @ [1e4, 100, 10, 1, 1]\n")
    study('metrics: {ends: "look:ends"}', Given='"own.R:given"')
    run = "run small.yaml --set design.grouped=true --set design.p=100"
    cli(run)
    assert records()["ends"].astype(int).tolist() == [11015, 11015]
    assert records()["ends"].nunique() == 2
    cli(f"{run} --out again")
    assert_frame_equal(records(), records("again/small"))


def test_the_absence_of_r_is_told_before_any_work(cli, monkeypatch):
    study(R='"own.R:ridge"')
    monkeypatch.setenv("PATH", "")
    assert "no Rscript" in cli("run small.yaml", expect=2).err
    assert not Path("results").exists()


@needs_r
def test_the_bundled_glmnet_agrees_with_mlasso(cli):
    if subprocess.run(
        ["Rscript", "-e", "library(glmnet)"], capture_output=True, check=False
    ).returncode:
        pytest.skip("glmnet is not installed")
    for name in ("glmnet.yaml", "rivals.R"):
        shutil.copy(ROOT / "configs" / name, ".")
    cli("run glmnet.yaml --replicates 1 --set name=small --set design.p=40 --set design.tau=0.2")
    np.testing.assert_allclose(of("glmnet", ["mse_y"]), of("MLasso", ["mse_y"]), rtol=0.03)
