"""Studies from Python, with code that is defined on the spot."""

import logging
import subprocess
import sys

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import pcsrrr_sim as pc
from pcsrrr_sim import InputError, load_study, run_study
from tests.helpers import ROOT, SMALL, records, write

SCRIPT = """\
import sys
import numpy as np
from sklearn.linear_model import Ridge
from pcsrrr_sim import run_study

WEIGHT = float(sys.argv[1])

def weight():
    return WEIGHT

class Mine(Ridge):
    def fit(self, X, y):
        self.alpha = weight()
        return super().fit(X, y)

def draw(rng, n):
    X, B = rng.normal(size=(n, 6)), np.eye(6, 2)
    return {"X": X, "Y": X @ B + rng.normal(size=(n, 2)), "B": B, "X_test": X}

config = {
    "replicates": 2,
    "design": {"generator": draw, "n": np.array([20, 30])},
    "methods": {"Mine": {"estimator": Mine}, "Ten": Ridge(10)},
    "metrics": {"size": lambda coef, data: abs(coef).sum()},
}
sizes = run_study(config, jobs=int(sys.argv[2])).replicates.groupby("method")["size"].sum()
print(sizes["Mine"] == sizes["Ten"])
"""


@pytest.mark.slow
def test_a_script_with_no_main_guard(tmp_path):
    def run(*arguments):
        done = subprocess.run(
            [sys.executable, "s.py", *arguments],
            cwd=tmp_path,
            capture_output=True,
            text=True,
            check=False,
        )
        return done.stdout.strip(), done.stderr

    write(tmp_path / "s.py", SCRIPT)
    assert run("10", "2")[0] == "True"
    out, err = run("11", "1")
    assert out == "False"
    assert "0/8 fits" in err


def test_frames_are_those_of_the_files(cli):
    write("small.yaml", SMALL)
    state = np.random.get_state()[1].copy()
    study, plain = run_study("small.yaml", jobs=1), records()
    assert (np.random.get_state()[1] == state).all()
    columns = ["grouped", "n", "tau", "replicate", "mse_y", "converged"]
    assert_frame_equal(study.replicates[columns], plain[columns])
    summary = (
        load_study("results/small")
        .summary()
        .query("metric == 'mse_y'")
        .set_index(["n", "tau", "method"])
    )
    expected = plain.groupby(["n", "tau", "method"])["mse_y"].agg(["mean", "sem"])
    np.testing.assert_allclose(summary.loc[expected.index, ["mean", "se"]], expected)
    with pytest.raises(InputError, match=r"design\.p"):
        run_study({"design": {"n": 30, "tau": 0.2}, "methods": {"M": {"model": "mlasso"}}})


def test_failures_are_warned_of_whatever_logging_does(tmp_path):
    def broken(X, Y):
        raise ValueError("no fit")

    config = {"replicates": 1, "design": {"p": 20, "n": 30, "tau": 0.2}, "methods": {"B": broken}}
    logging.disable()
    try:
        with pytest.warns(pc.InputWarning, match="1 fit of B failed"):
            study = pc.run_study(config, tmp_path, jobs=1)
    finally:
        logging.disable(logging.NOTSET)
    with pytest.raises(pc.InputError, match="digits=-1"):
        study.table(digits=-1)


@pytest.mark.slow
def test_a_study_that_reads_no_file_does_not_import_the_readers(tmp_path):
    program = (
        "import atexit, sys; from pcsrrr_sim.cli.app import main;"
        "atexit.register(lambda: print(*sys.modules)); main()"
    )
    words = ["run", str(ROOT / "configs/quick.yaml"), "--replicates", "1", "--jobs", "1"]
    loaded = subprocess.check_output([sys.executable, "-c", program, *words], cwd=tmp_path).split()
    assert b"pcsrrr_sim.study.api" in loaded
    assert not {b"pcsrrr_sim.readers", b"pcsrrr_sim.analysis"} & set(loaded)
