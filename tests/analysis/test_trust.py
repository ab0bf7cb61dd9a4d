"""Nested CV and stability selection, on data whose truth is known."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.linear_model import LinearRegression
from sklearn.metrics import r2_score
from sklearn.model_selection import KFold, cross_val_predict

from pcsrrr_sim import SRRRCV, MLassoCV
from pcsrrr_sim.analysis import assessment
from pcsrrr_sim.analysis.assessment import assess
from pcsrrr_sim.analysis.findings import Findings
from pcsrrr_sim.analysis.procedure import Adjusted, Procedure
from pcsrrr_sim.analysis.stability import cap_for_one_false, stability
from pcsrrr_sim.models.checking import shuffled_folds
from tests.helpers import records, write
from tests.oracles import make_data


def quiet(*_):
    pass


def findings_of(procedure):
    return Findings(procedure, procedure.fit(np.arange(len(procedure.X))), Adjusted.of(procedure))


def test_the_assessment_is_that_of_a_loop_over_plain_fits():
    X, Y = make_data()
    table = assess(Procedure(MLassoCV(), X, Y, None, 3, 7), 4, [*"abcd"], quiet).table
    predicted, means = np.empty_like(Y), np.empty_like(Y)
    for train, test in shuffled_folds(60, 4, np.random.default_rng([7, 1])):
        fit = MLassoCV(cv=KFold(3, shuffle=True, random_state=7)).fit(X[train], Y[train])
        predicted[test], means[test] = fit.predict(X[test]), Y[train].mean(axis=0)
    np.testing.assert_allclose(table["r2"], r2_score(Y, predicted, multioutput="raw_values"))
    np.testing.assert_allclose(table["r2_mean"], r2_score(Y, means, multioutput="raw_values"))
    np.testing.assert_allclose(table["r2_ridge"], table["r2"], atol=0.2)
    np.testing.assert_allclose(table["rmse"] ** 2, np.mean((predicted - Y) ** 2, axis=0))
    resamples = np.random.default_rng(0).integers(60, size=(400, 60))
    again = [r2_score(Y[rows], predicted[rows], multioutput="raw_values") for rows in resamples]
    np.testing.assert_allclose(table["r2_se"], np.std(again, axis=0), rtol=0.25)
    assert table["predicted"].all()


def test_one_wild_value_neither_makes_a_response_predicted_nor_hides_a_signal():
    rng = np.random.default_rng(0)
    X, Y = rng.normal(size=(100, 8)), rng.normal(size=(100, 2))
    Y[:, 0] += 2 * X[:, 0]
    Y[0, 0] = 25
    X[1:3, 1], Y[1:3, 1] = 12, 12
    table = assess(Procedure(MLassoCV(), X, Y, None, 3, 1), 5, [*"ab"], quiet).table
    assert list(table["predicted"]) == [True, False]


@pytest.mark.parametrize("side", [0.999, 1.001])
def test_ridge_is_ahead_by_a_two_sided_paired_t_test(monkeypatch, side):
    rng = np.random.default_rng(0)
    Y, noise = rng.normal(size=(8, 1)), stats.zscore(rng.normal(size=(8, 1)), ddof=1)
    leads = 1e-3 * (noise + side * assessment.BOTH_WAYS * stats.t.ppf(0.975, 7) / np.sqrt(8))
    found = {"model": Y + np.sqrt(0.01 + leads), "mean": Y + 1, "ridge": Y + 0.1}
    monkeypatch.setattr(assessment, "_held_out_predictions", lambda *_: (found, 0))
    result = assess(Procedure(MLassoCV(), Y, Y, None, 2, 1), 2, ["a"], quiet)
    assert result.ridge_is_ahead == (side > 1)


def test_the_factors_shares_add_up_to_the_variance_that_is_explained():
    X, Y = make_data()
    procedure = Procedure(SRRRCV([0.0], rank=2), X, Y, None, 3, 1)
    fitted = procedure.fit(np.arange(60))
    values = np.linalg.svd(fitted.predict(X) - Y.mean(axis=0), compute_uv=False)[:2]
    expected = values**2 / np.sum((Y - Y.mean(axis=0)) ** 2)
    np.testing.assert_allclose(findings_of(procedure).explained, expected, 1e-5)


def test_noise_is_seldom_called_predicted():
    claims = 0
    for seed in range(20):
        X, Y = np.split(np.random.default_rng(seed).normal(size=(40, 33)), [30], axis=1)
        claims += (
            assess(Procedure(MLassoCV(), X, Y, None, 3, 1), 3, [*"abc"], quiet)
            .table["predicted"]
            .any()
        )
    assert claims <= 1


def test_the_stable_predictors_are_the_active_ones():
    false, found, cap = [], [], cap_for_one_false(60)
    for seed in range(15):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(80, 60)) + 0.5 * rng.normal(size=(80, 1))
        Y = X[:, :3] @ (1 + np.eye(3)) + 2 * rng.normal(size=(80, 3))
        procedure = Procedure(MLassoCV(), X, Y, None, 3, seed)
        result = stability(findings_of(procedure), 20, cap, quiet)
        assert result.frequency.sum() == pytest.approx(result.cap)
        false.append(np.sum(result.stable >= 3))
        found.append(np.sum(result.stable < 3))
    assert np.mean(false) <= 0.2
    assert np.mean(found) > 2.8


def write_visits():
    """No predictor is active, but each subject's four rows are nearly alike."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=(15, 32)).repeat(4, axis=0) + 0.1 * rng.normal(size=(60, 32))
    frame = pd.DataFrame(values).add_prefix("x").rename(columns={"x0": "y1", "x1": "y2"})
    frame.assign(subject=[f"p{k // 4}" for k in range(60)]).to_csv("visits.csv", index=False)


def test_folds_by_subject_undo_a_false_success(cli):
    write_visits()
    fit = "fit visits.csv --responses y1,y2 --model mlasso --assess 4"
    assert "'subject' names" in cli(fit).err
    assert pd.read_csv("results/fit/assessment.csv")["r2"].max() < 0.1
    cli(f"{fit} --independent")
    assert pd.read_csv("results/fit/assessment.csv")["r2"].min() > 0.7
    assert "no response is shown" in cli(f"{fit} --folds-by subject --stability 4").out
    assert pd.read_csv("results/fit/assessment.csv")["r2"].max() < 0.1


def test_a_study_keeps_subjects_together(cli):
    write_visits()
    data = "data: {x: visits.csv, responses: y*, folds_by: subject, n_train: 46}"
    write("small.yaml", f"replicates: 3\n{data}\nmethods: {{M: {{model: mlasso}}}}")
    cli("run small.yaml")
    assert records()["mspe"].mean() > 0.5
    cli("export results/small --out split")
    folds = pd.read_csv("split/folds.csv")["fold"].to_numpy().reshape(12, 4)
    assert (folds == folds[:, :1]).all()


def write_batches():
    rng = np.random.default_rng(1)
    level = np.arange(90) % 3
    X = rng.normal(size=(90, 6)) + np.outer(level, [0, 2, 2, 0, 0, 0])
    Y = np.outer(X[:, 0], [1, -1]) + np.array([[0, 0], [4, -3], [7, 2]])[level]
    frame = (
        pd.DataFrame(X)
        .add_prefix("x")
        .join(pd.DataFrame(Y + 0.2 * rng.normal(size=(90, 2))).add_prefix("y"))
    )
    frame = frame.assign(batch=np.array(["a", "b", "c"])[level])
    frame.to_csv("batches.csv", index=False)
    return frame


def test_covariates_from_fit_to_predict(cli):
    frame = write_batches()
    cli(
        "fit batches.csv --responses y* --covariates batch --relax --rule 1se "
        "--assess 2 --stability 4"
    )
    coefs = pd.read_csv("results/fit/coefficients.csv", index_col=0)
    np.testing.assert_allclose(
        coefs.loc[["x0", "batch=b", "batch=c"]], [[1, -1], [4, -3], [7, 2]], atol=0.15
    )
    assert not coefs.loc["x1":"x5"].any(axis=None)
    assert list(pd.read_csv("results/fit/scores.csv")) == ["sample", "factor1"]
    page = Path("results/fit/report.html").read_text("utf-8")
    for words in ("What was read", "covariates alone", "Stability", "data:image/png"):
        assert words in page

    new = frame.rename(columns=str.upper).assign(note=["1,000", "see above", ""] * 30, Y0="?")
    new.to_csv("new.csv", index=False, sep=";", encoding="utf-16")
    cli("predict results/fit new.csv --output predicted.csv")
    np.testing.assert_allclose(pd.read_csv("predicted.csv"), frame[["y0", "y1"]], atol=0.8)
    frame.replace("c", "d").to_csv("new.csv", index=False)
    assert (
        "row 4, column 'batch': the model has not seen the level 'd'"
        in cli("predict results/fit new.csv", expect=2).err
    )


def test_covariates_in_a_study(cli):
    write_batches()
    data = "data: {x: batches.csv, responses: y*, covariates: batch, n_train: 60}"
    methods = "{S: {model: srrr, rank: 1, scale_y: true}, P: {model: pcr}}"
    write("small.yaml", f"replicates: 2\n{data}\nmethods: {methods}")
    cli("run small.yaml")
    assert records()["mspe"].max() < 0.08
    assert records()["selected"].max() == 6


def test_neither_noise_nor_a_twin_is_called_stable():
    rng = np.random.default_rng(0)
    X, noise = rng.normal(size=(80, 20)), rng.normal(size=(80, 3))
    X[:, 2] = X[:, 1] + 1e-3 * rng.normal(size=80)
    for Y, expected in ((noise, []), (noise + X[:, [0]] + X[:, [1]], [0])):
        findings = findings_of(Procedure(MLassoCV(), X, Y, None, 3, 1))
        assert list(stability(findings, 20, None, quiet).stable) == expected


def test_the_covariates_alone_are_least_squares():
    X, Y = make_data()
    Y = Y + 50
    table = assess(
        Procedure(MLassoCV(unpenalized=[0, 1]), X, Y, None, 3, 7), 4, [*"abcd"], quiet
    ).table
    folds = shuffled_folds(60, 4, np.random.default_rng([7, 1]))
    predicted = cross_val_predict(LinearRegression(), X[:, :2], Y, cv=folds)
    expected = r2_score(Y, predicted, multioutput="raw_values")
    np.testing.assert_allclose(table["r2_covariates"], expected)
