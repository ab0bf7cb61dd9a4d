"""A table compares like with like, whatever users' code returns."""

import sqlite3
import time
from contextlib import closing
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from sklearn.linear_model import Lasso, Ridge, RidgeCV
from sklearn.model_selection import RandomizedSearchCV
from sklearn.multioutput import RegressorChain

import pcsrrr_sim as pc
from pcsrrr_sim.solver.data.sharing import shared, stopwatch
from pcsrrr_sim.study.records import RESERVED
from tests.helpers import ROOT, needs_r, records, write

OLS = """import numpy as np, pandas as pd, time
def ols(X, Y):
    return np.linalg.lstsq(X - X.mean(0), Y, rcond=None)[0]
"""
DESIGN = "{p: 20, n: 40, tau: 0.2}"
NUMBERS = count()


def study(methods, code="", more="", design=DESIGN, replicates=2):
    write("m.py", OLS + code)
    write("small.yaml", f"replicates: {replicates}\ndesign: {design}\nmethods: {methods}\n{more}")


def line_of(label, table):
    return next(line for line in table.splitlines() if f"| {label} " in line)


def test_a_metric_that_is_missing_where_it_is_bad_does_not_win(cli):
    code = """def worse(X, Y):
    return {"coef": ols(X, Y), "loss": 1 + X[0, 0] if X[0, 0] < 0 else np.nan}
def better(X, Y):
    return {"coef": ols(X, Y), "loss": 0.9 + X[0, 0]}
def loss(coef, data, fit):
    return fit.loss
"""
    methods = "{Worse: {estimator: 'm:worse'}, Better: {estimator: 'm:better'}}"
    study(methods, code, "metrics: {mine: {function: 'm:loss', better: lower}}", replicates=12)
    cli("run small.yaml")
    values = records().pivot(index="replicate", columns="method", values="mine")
    assert values["Worse"].mean() < values["Better"].mean()
    table = cli("report --metric mine").out
    assert "**" in line_of("Better", table)
    assert "‡" in line_of("Worse", table)
    assert f"(Worse {values['Worse'].isna().sum()})" in table


def test_shared_work_is_charged_to_all_who_use_it():
    cache, seconds = {}, []
    for key in ("outer", "outer", "inner", "other"):
        with stopwatch() as watch:
            inner = lambda: shared(cache, "inner", lambda: time.sleep(0.02))  # noqa: E731
            shared(cache, key, {"outer": inner, "inner": inner, "other": int}[key])
        seconds.append(sum(watch.used.values()))
    assert seconds[0] == seconds[1] >= seconds[2] >= 0.02
    assert len(watch.used) == 1


def test_a_first_call_is_timed_again(cli):
    code = """calls = []
def slow(X, Y):
    time.sleep(0 if calls else 1)
    calls.append(1)
    return {"coef": ols(X, Y), "call": len(calls)}
"""
    study("{M: {estimator: 'm:slow'}}", code)
    cli("run small.yaml")
    assert records()["call"].tolist() == [1, 3]


def test_missing_responses_need_a_stated_treatment(cli):
    study("{M: {estimator: 'm:ols'}}", design="{p: 20, n: 40, tau: 0.2, missing: 0.2}")
    assert "missing: mean" in cli("run small.yaml --jobs 2", expect=2).err
    cli("run small.yaml --set methods.M.missing=mean")


def test_an_oracle_that_a_factor_chooses_is_not_ranked(cli):
    methods = "{Which: {model: kind}, Mean: {model: mean}, OLS: {model: ols}}"
    study(methods, more="vary: {kind: [oracle, ridge]}")
    cli("run small.yaml")
    assert "**" not in line_of("Which", cli("report --scenario kind=oracle --metric mse_y").out)
    assert "**" in line_of("Which", cli("report --scenario kind=ridge --metric mse_y").out)


NAMES = st.sampled_from([*RESERVED, "warning", "died", "timeout", "study", "n", "at_edge"])


@settings(max_examples=12, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.dictionaries(NAMES | st.text(max_size=8), st.floats() | st.booleans(), max_size=12))
@example(entries={"tiny": 2e-309, "huge": 1e308})
def test_any_names_and_numbers_are_stored_and_reported(cli, entries):
    def method(X, Y):
        return entries | {"coef": np.zeros((20, 5)), "intercept": None}

    name = f"s{next(NUMBERS)}"
    config = {"name": name, "replicates": 2, "design": {"p": 20, "n": 40, "tau": 0.2}}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("pcsrrr_sim.common.messages._displays", [lambda _: None])
        results = pc.run_study(config | {"methods": {"M": method}}, jobs=1)
    assert (results.replicates["status"] != "failed").all()
    shown = [*results.summary()["metric"]]
    assert "Traceback" not in results.table(metric=shown, se=True) + results.table("html")
    cli(f"report results/{name} --format html")


def test_a_damaged_record_is_computed_again(cli):
    study("{O: {model: ols}}")
    cli("run small.yaml")
    before = records()
    with closing(sqlite3.connect("results/small/store.sqlite")) as connection, connection:
        connection.execute("""UPDATE records SET record = '{"status": 3' WHERE replicate = 1""")
    assert "damaged" in cli("run small.yaml").err
    assert records().equals(before)
    manifest = Path("results/small/manifest.json")
    manifest.write_text(manifest.read_text().replace('"replicates": 2', '"replicates": []'))
    assert "config.replicates" in cli("report", expect=2).err


def test_parameters_that_are_misspelt_passed_on_or_idle(cli):
    code = "def fit(X, Y, weight=1, **more):\n    return ols(X, Y) / weight\n"
    study("{M: {estimator: 'm:fit', params: {wieght: [1, 2]}}}", code)
    assert "Did you mean 'weight'" in cli("run small.yaml", expect=2).err
    study("{M: {estimator: 'm:fit', params: {steps: [1, 2]}}}", code)
    assert "steps is tuned, but changes nothing" in cli("run small.yaml").err
    assert records()["edge"].isna().all()


def test_coefficients_whose_labels_are_out_of_order_are_refused(cli):
    code = """def fit(X, Y):
    return pd.DataFrame(ols(X, Y)).rename(index="V{}".format).sort_index()
"""
    study("{M: {estimator: 'm:fit'}}", code)
    assert "Put it in the order 'V0', 'V1', 'V2'" in cli("run small.yaml", expect=1).err


@pytest.mark.filterwarnings("ignore::pcsrrr_sim.InputWarning")
def test_estimators_keep_a_cv_that_means_something_and_tell_their_choices(cli):
    methods = {
        "Chain": RegressorChain(Lasso(0.1)),
        "Each": RidgeCV(alpha_per_target=True),
        "Search": RandomizedSearchCV(Ridge(), {"alpha": [1, 10], "tol": [0.1, 0.2]}, n_iter=2),
    }
    config = {"name": "s", "replicates": 1, "design": {"p": 20, "n": 40, "tau": 0.2}}
    rows = pc.run_study(config | {"methods": methods}, jobs=1).replicates.set_index("method")
    assert (rows["status"] == "ok").all()
    assert "tol=" in rows.loc["Search", "tuned"]
    cli("export results/s --out data")
    X, Y, B, new = (pd.read_csv(f"data/{name}.csv").values for name in ("X", "Y", "B", "X_test"))
    error = np.mean((methods["Chain"].fit(X, Y).predict(new) - new @ B) ** 2)
    assert rows.loc["Chain", "prediction_error"] == pytest.approx(error, rel=1e-5)


def test_recomputing_reaches_the_levels_that_a_run_leaves_out(cli):
    code = """def fit(X, Y, k):
    return {"coef": ols(X, Y) / k, "got": float(open("w.txt").read())}
"""
    study("{M: {estimator: 'm:fit', params: {k: k}}}", code, "vary: {k: [1, 2]}")
    write("w.txt", "1")
    cli("run small.yaml")
    write("w.txt", "2")
    cli("run small.yaml --set vary.k=[1] --recompute M")
    cli("run small.yaml --no-spot-check")
    assert (records()["got"] == 2).all()


def test_a_table_names_code_that_has_changed_but_not_its_line_ends(cli):
    study("{M: {estimator: 'm:ols'}}")
    Path("m.py").write_bytes(OLS.replace("\n", "\r\n").encode())
    cli("run small.yaml")
    assert "m.py" not in cli("report").out
    write("m.py", OLS + "# mended")
    assert "m.py has changed" in cli("report --format latex").out


def test_a_factor_that_is_only_a_key_is_refused(cli):
    study("{R: {model: ridge, standardize: true}}", more="vary: {standardize: [true, false]}")
    assert "no method uses it" in cli("run small.yaml", expect=2).err


@needs_r
def test_an_r_fit_is_given_its_own_and_leaves_nothing_behind(cli):
    write(
        "m.R",
        """reads <- function(X, Y, groupsize = 5, ...) {
  list(coef = crossprod(X, Y), size = sum(groupsize), mine = getOption("mine", 1), gap = NA)
}
sets <- function(X, Y) { options(mine = 1000); crossprod(X, Y) }
shuffled <- function(X, Y) crossprod(as.matrix(as.data.frame(X)), Y)[40:1, ]
""",
    )
    methods = {name: {"estimator": f"m.R:{name}"} for name in ("sets", "reads", "shuffled")}
    study(methods, design="{p: 40, n: 60, tau: 0.5, grouped: true}")
    assert "is labelled 'V40'" in cli("run small.yaml", expect=1).err
    read = records().query("method == 'reads'")
    assert read[["size", "mine"]].values.tolist() == [[5, 1]] * 2
    assert read["gap"].isna().all()


@needs_r
def test_glmnet_fits_one_response(cli):
    methods = {"G": {"estimator": f"{ROOT.as_posix()}/configs/rivals.R:lasso"}}
    study(methods, design="{generator: gaussian, n: 40, p: 8, q: 1, rank: 1, active: 2}")
    said = cli("run small.yaml", expect=None)
    if "no package called" in said.err:
        pytest.skip("glmnet is not installed")
    assert said.status == 0, said.err
