"""Users' own methods and designs, and methods that fail."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, PredefinedSplit
from sklearn.neighbors import KNeighborsRegressor

from tests.helpers import SMALL, records, start, write

FLAKY = """\
import os
from sklearn.linear_model import Ridge

class Flaky(Ridge):
    def fit(self, X, y):
        if len(X) == 30:
            raise RuntimeError("too few rows")
        return super().fit(X, y)
"""
WITH_FLAKY = SMALL + '  My method: {estimator: "flaky:Flaky"}\n'


def test_a_users_list_is_tuned_on_the_same_data_and_folds(cli):
    grid = {"alpha": [0.1, 10, 1000]}
    write("small.yaml", SMALL + f"  R: {{estimator: 'sklearn.linear_model:Ridge', params: {grid}}}")
    cli("run small.yaml --set design.n=30 --set design.tau=0.2 --replicates 1")
    cli("export results/small --out data")
    X, Y, B, folds = (pd.read_csv(f"data/{name}.csv").values for name in ("X", "Y", "B", "folds"))
    search = GridSearchCV(
        Ridge(), grid, cv=PredefinedSplit(folds), scoring="neg_mean_squared_error"
    )
    best, row = search.fit(X, Y).best_estimator_, records().iloc[-1]
    assert row["tuned"] == f"alpha={best.alpha}"
    assert row["mse_b"] == pytest.approx(np.mean((best.coef_.T - B) ** 2), rel=1e-6)


def test_a_method_without_coefficients_has_prediction_errors_only(cli):
    write("small.yaml", SMALL + "  Near: {estimator: 'sklearn.neighbors:KNeighborsRegressor'}")
    assert "–" in cli("run small.yaml --replicates 1").out
    near = records().query("method == 'Near'")
    cli("export results/small --scenario n=30,tau=0.2 --out data")
    X, Y, B, rows = (pd.read_csv(f"data/{name}.csv").values for name in ("X", "Y", "B", "X_test"))
    misses = KNeighborsRegressor().fit(X, Y).predict(rows) - rows @ B
    assert near["prediction_error"].iloc[0] == pytest.approx(np.mean(misses**2))
    assert near[["mse_y", "mse_b", "tpr", "tnr"]].isna().all(axis=None)


def test_an_edited_generator_never_mixes_with_old_results(cli):
    cli("init --own .")
    run = "run my-study.yaml --replicates 1 --set design.n=50"
    cli(run)
    assert records("results/my-study")["mse_b"].notna().sum() == 2 * 5
    write("my_design.py", Path("my_design.py").read_text("utf-8").replace("/ 2", "/ 3"))
    assert "have changed" in cli("export results/my-study --scenario rho=0", expect=2).err
    assert "computed 10 fits" in cli(run).err


def test_a_failure_is_recorded_counted_and_replayed(cli):
    write("flaky.py", FLAKY)
    write("small.yaml", WITH_FLAKY)
    finished = cli("run small.yaml", expect=1)
    failed = records().query("status == 'failed'")
    assert len(records()) == 36
    assert set(zip(failed["n"], failed["method"], strict=True)) == {(30, "My method")}
    assert set(failed["message"]) == {"RuntimeError: too few rows (flaky.py, line 7)"}
    assert "6 of 36 fits failed" in finished.out
    assert "6 of 36 fits failed" in cli("report --format latex").out

    replay = re.search("To replay it: pcsrrr-sim (.*)", finished.err)[1]
    assert "too few rows" in cli(replay, expect=1).out
    assert 'flaky.py", line 7' in cli(f"{replay} --traceback", expect=1).err
    assert "nothing to compute" in cli("run small.yaml", expect=1).err
    assert "computed 6 fits" in cli("run small.yaml --retry-failed", expect=1).err

    write("flaky.py", FLAKY.replace("== 30", "== 0"))
    assert "status: ok" in cli(replay).out
    assert "computed 12 fits" in cli("run small.yaml").err


def test_an_unconverged_fit_is_kept_and_shown(cli):
    write("small.yaml", SMALL)
    finished = cli("run small.yaml --set methods.MLasso.max_iter=1", expect=1)
    unconverged = records().query("not converged")
    assert set(unconverged["status"]) == {"unconverged"}
    assert unconverged["mse_y"].notna().all()
    assert f"{len(unconverged)} of 24 fits did not converge" in finished.out


@pytest.mark.slow
def test_a_method_that_kills_its_worker_fails_alone(cli):
    write("flaky.py", FLAKY.replace('raise RuntimeError("too few rows")', "os._exit(1)"))
    write("small.yaml", WITH_FLAKY)
    process = start("run small.yaml --jobs 2 --replicates 1 --set design.tau=0.2")
    process.communicate(timeout=180)
    assert process.returncode == 1
    assert records()["status"].tolist() == ["ok", "ok", "failed", "ok", "ok", "ok"]
