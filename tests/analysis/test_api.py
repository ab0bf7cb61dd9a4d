"""One analysis, from Python as from the command line."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pandas.testing import assert_frame_equal

import pcsrrr_sim as pc
from pcsrrr_sim.cli.arguments import FIT_OPTIONS
from tests.helpers import ROOT


@pytest.fixture
def frames(cli):
    shutil.copytree(ROOT / "examples", ".", dirs_exist_ok=True)
    return [pd.read_csv(f"{name}.csv", index_col=0) for name in ("X", "Y", "X_new")]


def test_both_write_the_same_folder(cli, frames):
    X, Y, new = frames
    printed = cli(
        "fit X.csv Y.csv --groups groups.csv --rank 2 --assess 3 --stability 4 --sets"
    ).out
    groups = pd.read_csv("groups.csv", index_col=0)["group"]
    result = pc.fit(X, Y[::-1], groups=groups, rank=2, assess=3, stability=4, sets=True)
    result.save("saved")
    files = {path.name for path in Path("results/fit").iterdir()}
    assert files == {path.name for path in Path("saved").iterdir()} >= {"sets.csv", "report.html"}
    for name in (each for each in files if each.endswith(".csv")):
        assert_frame_equal(pd.read_csv(f"saved/{name}"), pd.read_csv(f"results/fit/{name}"))
    assert result.summary().splitlines()[0] in printed
    cli("predict saved X_new.csv --interval 0.9 --output predicted.csv")
    for model in (result, pc.load_model("results/fit")):
        predicted = model.predict(new[new.columns[::-1]], interval=0.9)
        assert_frame_equal(predicted, pd.read_csv("predicted.csv", index_col=0), check_names=False)


def test_arrays_give_what_frames_give_and_plots_change_no_setting(frames):
    X, Y, _ = frames
    before = dict(mpl.rcParams)
    named, bare = pc.fit(X, Y, model="mlasso"), pc.fit(X.to_numpy(), Y.to_numpy(), model="mlasso")
    np.testing.assert_allclose(bare.coefficients, named.coefficients)
    assert isinstance(named.plot("profile"), Figure)
    assert dict(mpl.rcParams) == before
    assert not Path("results").exists()


def test_advice_is_in_the_callers_terms(cli, frames):
    X, Y, _ = frames
    X.iloc[0, 0] = np.nan
    X.to_csv("X.csv")
    assert "--impute mean" in cli("fit X.csv Y.csv", expect=2).err
    with pytest.raises(pc.InputError, match=r"impute=.mean.") as refusal:
        pc.fit(X, Y)
    assert "--" not in str(refusal.value)


@pytest.mark.filterwarnings("ignore")  # those of Jupyter's own packages
@pytest.mark.slow
def test_the_example_notebook_runs(frames, monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    notebook = nbformat.read("notebook.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=300).execute()
    outputs = [each for cell in notebook.cells for each in cell.get("outputs", ())]
    kinds = {kind for each in outputs for kind in each.get("data", ())}
    assert {"text/html", "image/png"} <= kinds


def test_the_signature_has_every_declared_option_with_its_default():
    declared = {
        name: None if each.default == () else each.default for name, each in FIT_OPTIONS.items()
    }
    assert pc.fit.__kwdefaults__ == declared | {"out": None}


@pytest.mark.slow
def test_predict_loads_neither_the_solver_nor_scipy(tmp_path):
    examples = ROOT / "examples"
    pc.fit(examples / "X.csv", examples / "Y.csv", model="mlasso", out=tmp_path)
    command = [sys.executable, "-X", "importtime", "-m", "pcsrrr_sim", "predict", tmp_path]
    done = subprocess.run(
        [*command, examples / "X_new.csv"], capture_output=True, text=True, check=True
    )
    assert "pandas" in done.stderr
    assert not re.search(r"\| +(numba|sklearn|scipy)$", done.stderr, re.M)
