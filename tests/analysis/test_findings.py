"""What `fit` and `predict` say of a model, and their handling of gaps and weights."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from pcsrrr_sim import SRRR, MLasso
from pcsrrr_sim.analysis.saved import Residuals
from tests.helpers import records, write

FIT = "fit X.csv Y.csv --model srrr --rank 2 --jobs 1 --no-standardize --no-scale-y"


def draw(n, seed=0):
    """g0 matters most, though its units make its coefficient the smallest. g9 copies g1."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, 10))
    X[:, 9] = X[:, 1] + 0.05 * rng.normal(size=n)
    Y = X[:, :3] @ [[3, 2, 1], [1, -1, 0], [0.5, -0.5, 0]] + 0.5 * rng.normal(size=(n, 3))
    X[:, 0] *= 1000
    ids = pd.Index([f"s{i}" for i in range(n)], name="sample")
    return pd.DataFrame(X, ids).add_prefix("g"), pd.DataFrame(Y + 5, ids).add_prefix("t")


@pytest.fixture
def data(cli):
    X, Y = draw(80)
    X.to_csv("X.csv")
    Y.to_csv("Y.csv")
    return X, Y


def written(name, folder="results/fit"):
    return pd.read_csv(f"{folder}/{name}.csv", index_col=0)


def test_a_fit_from_importance_to_intervals(cli, data):
    X, Y = data
    cli(f"{FIT} --standardize --scale-y --assess 4 --stability 10")
    effects = written("coefficients").mul(X.std(), axis=0) / Y.std()
    importance = written("importance")["importance"]
    assert importance.index[0] == "g0"
    np.testing.assert_allclose(importance[X.columns], np.linalg.norm(effects, axis=1), rtol=1e-5)
    assert "g9" in Path("results/fit/report.html").read_text("utf-8").split("copies", 1)[1]

    cli("predict results/fit X.csv --scores results/fit/again.csv --output results/fit/own.csv")
    scores = written("scores")
    assert_frame_equal(written("again"), scores, atol=1e-9)
    assert scores.corr().iloc[0, 1] == pytest.approx(0, abs=1e-6)
    rebuilt = scores.values @ written("loadings").values.T * Y.std(ddof=0).values + Y.mean().values
    np.testing.assert_allclose(rebuilt, written("own"), atol=1e-4)

    X_new, Y_new = draw(3000, seed=1)
    X_new.to_csv("new.csv")
    cli("predict results/fit new.csv --interval 0.8 --output results/fit/new.csv")
    found = written("new")
    covered = [Y_new[t].between(found[f"{t}_lower"], found[f"{t}_upper"]).mean() for t in Y]
    assert np.mean(covered) == pytest.approx(0.8, abs=0.06)
    assert "allow at most" in cli("predict results/fit new.csv --interval 0.999", expect=2).err


@pytest.mark.parametrize(("count", "level", "rank"), [(9, 0.9, 9), (10, 0.9, 10), (99, 0.5, 50)])
def test_the_residual_that_bounds_an_interval(count, level, rank):
    assert Residuals.of(np.arange(count, 0, -1.0), np.ones(count)).half_width(level) == rank


def test_gaps_in_both_files_from_fit_to_predict(cli, data):
    X, Y = data
    X.iloc[[2, 5], 1] = Y.iloc[::4, 0] = Y.iloc[1::8, 2] = np.nan
    X.to_csv("X.csv")
    Y.to_csv("Y.csv")
    assert "--impute mean" in cli(FIT, expect=2).err
    finished = cli(f"{FIT} --standardize --impute mean --assess 3 --stability 4")
    assert re.search(r"missing \(\D*t0\D*20\b", finished.err)
    assert written("assessment")["r2"].min() > 0.6

    lam = json.loads(Path("results/fit/model.json").read_text("utf-8"))["about"]["chosen"]["lam"]
    filled = X.fillna(X.mean())
    alone = SRRR(lam, rank=2, standardize=True).fit(filled, Y)
    cli("predict results/fit X.csv --output results/fit/own.csv")
    np.testing.assert_allclose(written("own"), alone.predict(filled), atol=0.01)


def test_weights_from_a_third_table(cli, data):
    X, Y = data
    weights = pd.Series(np.arange(80) % 3, X.index, name="w")
    weights[::-1].to_csv("w.csv")
    line = "fit X.csv Y.csv --model mlasso --standardize --samples w.csv --weights w --colour-by w"
    cli(line)
    lam = json.loads(Path("results/fit/model.json").read_text("utf-8"))["about"]["chosen"]["lam"]
    rows = X.index.repeat(weights)
    repeated = MLasso(lam, standardize=True, scale_y=True).fit(X.loc[rows], Y.loc[rows])
    predicted = X @ written("coefficients") + pd.read_csv("results/fit/intercepts.csv").values
    np.testing.assert_allclose(predicted, repeated.predict(X), atol=0.01)
    for wrong, cause in ((weights - 1, "negative"), (0 * weights, "zero")):
        wrong.to_csv("w.csv")
        assert cause in cli(line, expect=2).err


@pytest.mark.parametrize("seen", [0, 1])
def test_a_response_that_is_hardly_observed(cli, data, seen):
    data[1].assign(t1=data[1]["t1"].iloc[:seen]).to_csv("Y.csv")
    assert "t1" in cli(f"{FIT} --responses t0,t1,t2", expect=2).err


def test_gaps_in_a_study_of_splits(cli, data):
    Y = data[1].mask(np.random.default_rng(0).random((80, 3)) < 0.2)
    Y.to_csv("Y.csv")
    methods = {"Mean": {"model": "mean"}, "Lasso": {"model": "mlasso", "standardize": True}}
    methods["Other"] = {"estimator": "sklearn.linear_model:Ridge", "missing": "mean"}
    config = {"replicates": 1, "data": {"x": "X.csv", "y": "Y.csv", "n_train": 60}}
    write("s.yaml", json.dumps(config | {"methods": methods}))
    cli("run s.yaml")
    cli("export results/s --replicate 1 --out one")
    train, test = pd.read_csv("one/Y.csv"), pd.read_csv("one/Y_test.csv")
    found = records("results/s").set_index("method")["mspe"]
    assert found["Mean"] == pytest.approx(np.nanmean((test - train.mean()) ** 2))
    assert found["Lasso"] < min(found["Other"], 0.5)


def test_inspect_shows_options_that_give_the_same_reading(cli, data):
    write("X.csv", "Spring trial\n" + data[0].T.to_csv(sep="\t"))
    shown = cli("inspect X.csv Y.csv").out
    assert "samples=columns" in shown
    assert "skip=1" in shown
    options = " ".join(line for line in shown.splitlines() if line.startswith("    --"))
    stated = cli(f"inspect X.csv Y.csv {options}").out
    assert stated.split("X, as fitted")[1] == shown.split("X, as fitted")[1]


def test_predict_finds_its_columns_in_any_layout(cli, data):
    X = data[0]
    X[[]].assign(site=["north", "south"] * 40)[::-1].to_csv("sites.csv")
    cli(f"{FIT} --standardize --samples sites.csv --covariates site --colour-by site")
    usual = cli("predict results/fit X.csv --samples sites.csv").out
    X.T[::-1].rename_axis("gene").to_csv("turned.csv")
    assert cli("predict results/fit turned.csv --samples sites.csv").out == usual
    assert "lacks the model's covariate 'site'" in cli("predict results/fit X.csv", expect=2).err
