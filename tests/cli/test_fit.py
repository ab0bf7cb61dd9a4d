"""Fitting users' files, predicting from the saved model, and real-data studies."""

import io
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from sklearn.model_selection import KFold

from pcsrrr_sim import PCSRRRCV
from tests.helpers import CHIN07, ROOT, needs_chin07, records, write

FIT = "fit X.csv Y.csv --rank 2 --theta 0.01"


def table(source):
    return pd.read_csv(source, index_col=0)


@pytest.fixture(autouse=True)
def _example(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)


@pytest.mark.renders
def test_the_example_from_fit_to_predict(cli):
    out = cli("fit X.csv Y.csv --groups groups.csv --seed 3").out
    for words in ("rank = 2", "CV error", "Converged: yes", "| gene01", "| pathwayA"):
        assert words in out
    groups, folds = table("groups.csv")["group"], KFold(5, shuffle=True, random_state=3)
    model = PCSRRRCV(rank="cv", groups=groups, cv=folds, standardize=True, scale_y=True).fit(
        table("X.csv"), table("Y.csv")
    )
    coefficients = table("results/fit/coefficients.csv")
    assert list(coefficients.index) == list(groups.index)
    np.testing.assert_allclose(coefficients, model.coef_.T, atol=1e-10)
    for plot in ("cv-curve", "cv-rank", "coefficient-paths", "biplot"):
        assert Path(f"results/fit/{plot}.png").read_bytes().startswith(b"\x89PNG")
        assert Path(f"results/fit/{plot}.pdf").read_bytes().startswith(b"%PDF")

    new = table("X_new.csv")
    new.assign(extra=1.0).iloc[:, ::-1].to_csv("shuffled.csv")
    predicted = table(io.StringIO(cli("predict results/fit shuffled.csv").out))
    assert list(predicted.index) == list(new.index)
    np.testing.assert_allclose(predicted, model.predict(new), atol=1e-9)


def test_a_relaxed_fit_to_overlapping_pathways_finds_the_true_genes(cli):
    out = cli("fit X.csv Y.csv --groups pathways.gmt --relax --rule 1se").out
    assert "pathwayA, pathwayE" in out
    coefficients = table("results/fit/coefficients.csv")
    selected = set(coefficients.index[coefficients.any(axis=1)])
    assert len(selected) >= 8
    assert selected <= {f"gene{j:02}" for j in (1, 2, 3, 4, 5, 11, 12, 13, 14, 15)}


@pytest.mark.parametrize("model", ["srrr", "errr", "mlasso", "melastic"])
def test_each_model_fits_one_response(cli, model):
    table("Y.csv")[["trait1"]].to_csv("one.csv")
    cli(f"fit X.csv one.csv --model {model}")
    assert table("results/fit/coefficients.csv").shape == (40, 1)


def test_rows_are_matched_by_id(cli):
    cli(FIT)
    table("Y.csv").sample(frac=1, random_state=0).to_csv("Y.csv")
    cli(f"{FIT} --out shuffled")
    assert_frame_equal(table("shuffled/coefficients.csv"), table("results/fit/coefficients.csv"))


@pytest.mark.renders
def test_names_stay_text(cli):
    names = {"gene01": "=SUM(A1)", "gene02": "$a_{b$", "gene03": "007", "gene04": "a|b <i>"}
    table("X.csv").rename(columns=names).to_csv("X.csv")
    assert "a\\|b &lt;i>" in cli(FIT).out
    assert list(table("results/fit/coefficients.csv").index[:3]) == ["'=SUM(A1)", "$a_{b$", "007"]
    assert len(cli("predict results/fit X.csv").out.splitlines()) == 121


def test_an_unconverged_fit_says_so(cli):
    assert "Converged: NO" in cli(f"{FIT} --max-iter 1", expect=1).out
    assert "did not converge" in cli("predict results/fit X_new.csv").err


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--rank 7", "--rank is 7, above min(p, q)"),
        ("--rank two", "--rank two"),
        ("--model pcsrr", "Did you mean 'pcsrrr'"),
        ("--model mlasso --rank 2", "--rank: applies to"),
        ("--theta -1", "--theta must be"),
        ("--folds 121", "120 samples"),
        ("--groups absent.csv", "absent.csv: there is no such file"),
        ("--out X.csv", "X.csv is not a writable folder"),
    ],
)
def test_wrong_options(cli, options, expected):
    assert expected in cli(f"fit X.csv Y.csv {options}", expect=2).err
    assert not Path("results").exists()


def test_constant_responses_are_refused(cli):
    (table("Y.csv") * 0).to_csv("Y.csv")
    assert "Y.csv: every column is constant" in cli(FIT, expect=2).err


FORMAT_1 = {
    "format_version": 1,
    "about": {},
    "predictors": ["a", "b"],
    "responses": ["y"],
    "named": True,
    "coefficients": [[2.0], [-1.0]],
    "intercepts": [0.5],
}


def test_a_model_of_format_1_predicts(cli):
    write("model/model.json", json.dumps(FORMAT_1))
    write("new.csv", "id,b,a\ns1,1,10\n")
    assert cli("predict model new.csv").out == "id,y\ns1,19.5\n"


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (json.dumps(FORMAT_1 | {"predictors": ["a", "c"]}), "lacks the model's predictor 'c'"),
        (json.dumps(FORMAT_1 | {"format_version": 3}), "format 3"),
        (json.dumps(FORMAT_1 | {"intercepts": []}), "1 intercepts"),
        (json.dumps(FORMAT_1)[:50], "line 1: broken JSON"),
        ("[]", "not a saved model"),
    ],
    ids=range(5),
)
def test_a_model_that_cannot_predict(cli, content, expected):
    write("model/model.json", content)
    write("new.csv", "id,b,a\ns1,1,10\n")
    assert expected in cli("predict model new.csv", expect=2).err


def test_a_real_data_study_follows_its_files(cli):
    config = "replicates: 4\ndata: {x: X.csv, y: Y.csv, groups: groups.csv, n_train: 90}\n"
    write("real.yaml", config + "methods: {P: {model: pcsrrr, rank: 2}, Mean: {model: mean}}")
    cli("run real.yaml")
    out = cli("report --digits 4").out
    errors = records("results/real").query("method == 'Mean'")["mspe"]
    for figure in (errors.mean(), errors.std(), errors.std() / 2):
        assert f"{figure:.4f}" in out
    cli("export results/real --out split")
    Y, Y_test = pd.read_csv("split/Y.csv"), pd.read_csv("split/Y_test.csv")
    assert errors.iloc[0] == pytest.approx(np.mean((Y_test - Y.mean()).values ** 2), rel=1e-6)
    (table("Y.csv") * 2).to_csv("Y.csv")
    assert "computed 8 fits" in cli("run real.yaml").err


def test_table_5_says_where_its_data_are_found(cli):
    shutil.copy(ROOT / "configs/table5.yaml", ".")
    error = cli("run table5.yaml", expect=2).err
    for words in ("data/chin07.rda", "Bioconductor", "--set data.file="):
        assert words in error


@needs_chin07
def test_chin07_as_distributed_and_as_csv_agree(cli):
    run = f"run {ROOT / 'configs/table5.yaml'} --replicates 1"
    cli(f"{run} --set data.file={CHIN07 / 'chin07.rda'}")
    files = {"x": "copy-number", "y": "expression", "groups": "chromosomes"}
    cli(
        f"{run} --out csv " + " ".join(f"--set data.{k}={CHIN07 / v}.csv" for k, v in files.items())
    )
    np.testing.assert_allclose(records("csv/table5")["mspe"], records("results/table5")["mspe"])
    assert "Table 5" in cli("compare").out
