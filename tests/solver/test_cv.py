"""Cross-validation, against loops over plain fits."""

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import KFold, LeaveOneOut, ShuffleSplit

from pcsrrr_sim import PCSRRR, PCSRRRCV, SRRRCV, MLassoCV
from pcsrrr_sim.solver.data import dataset
from pcsrrr_sim.study.designs.paper import PaperDesign, generate
from tests.oracles import lam_max, make_data

X, Y = make_data(n=43, p=16)
LAMS = lam_max(X, Y) * np.array([0.2, 0.03, 0.005])


@pytest.mark.parametrize("cv", [KFold(4), ShuffleSplit(2, test_size=0.7, random_state=0)])
@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize("relax", [False, True])
@pytest.mark.parametrize("groups", [np.arange(16) // 4, [range(10), range(6, 16)]])
def test_nothing_leaks_from_the_held_out_rows(cv, standardize, relax, groups):
    """Each error is that of a fit which has never seen those rows."""
    params = {"theta": 0.1, "rank": 2, "groups": groups, "standardize": standardize}
    params |= {"relax": relax, "relax_theta": 0.02, "tol": 1e-9}
    found = PCSRRRCV(lams=LAMS, cv=cv, **params).fit(X, Y).mse_path_
    for k, (train, test) in enumerate(cv.split(X)):
        for j, lam in enumerate(LAMS):
            fit = PCSRRR(lam=lam * len(train) / len(X), **params).fit(X[train], Y[train])
            assert found[j, k] == pytest.approx(np.mean((fit.predict(X[test]) - Y[test]) ** 2))


@pytest.mark.parametrize("change", ["none", "offset", "twin rows", "near twins", "outlier"])
@pytest.mark.parametrize(
    "params",
    [{}, {"standardize": True}, {"fit_intercept": False}, {"relax": True}, {"theta": 3.0}],
    ids=str,
)
def test_wide_folds_score_as_plain_fits_with_a_gram_matrix(monkeypatch, change, params):
    """Wide folds are cut from the whole, and their penalty may come from an inverse of XXᵀ."""
    x, y = make_data(n=24, p=70)
    x[1] = {"twin rows": x[0], "near twins": x[0] + 1e-4 * x[1]}.get(change, x[1])
    x[0, 3] *= 1e3 if change == "outlier" else 1
    x += 1e4 * (change == "offset" and "fit_intercept" not in params)
    lams, cv = lam_max(x, y) * np.array([0.2, 0.03]), KFold(3)
    params = {"theta": 0.1, "relax_theta": 0.02, "rank": 2, "tol": 1e-8} | params
    expected = np.empty((2, 3))
    for k, (train, test) in enumerate(cv.split(x)):
        for j, lam in enumerate(lams):
            fit = PCSRRR(lam=lam * len(train) / len(x), **params).fit(x[train], y[train])
            expected[j, k] = np.mean((fit.predict(x[test]) - y[test]) ** 2)
    monkeypatch.setattr(dataset, "is_dense", lambda n, p: False)
    found = PCSRRRCV(lams=lams, cv=cv, **params).fit(x, y).mse_path_
    np.testing.assert_allclose(found, expected, rtol=1e-5)


def test_an_outlier_in_one_fold_does_not_spoil_its_training_moments():
    x = X.copy()
    x[0, 3] = 1e9
    cv = [(np.arange(1, 43), np.array([1, 2]))]
    found = PCSRRRCV(lams=LAMS, theta=0, cv=cv, tol=1e-9, standardize=True).fit(x, Y)
    fit = PCSRRR(lam=LAMS[2] * 42 / 43, theta=0, tol=1e-9, standardize=True).fit(x[1:], Y[1:])
    assert found.mse_path_[2, 0] == pytest.approx(np.mean((fit.predict(x[1:3]) - Y[1:3]) ** 2))


def test_the_lowest_error_wins_and_is_refitted_on_all_rows():
    tuned = PCSRRRCV(theta=[0, 0.01, 0.3], rank=[1, 2, 3], tol=1e-8).fit(X, Y)
    best = pd.DataFrame(tuned.cv_results_).sort_values("cv_error").iloc[0]
    assert (tuned.lam_, tuned.theta_, tuned.rank_) == (best["lam"], best["theta"], best["rank"])
    plain = PCSRRR(lam=tuned.lam_, theta=tuned.theta_, rank=tuned.rank_, tol=1e-8).fit(X, Y)
    np.testing.assert_allclose(tuned.coef_, plain.coef_, atol=1e-7)


def test_the_automatic_grid_has_seven_values_a_decade():
    lams = MLassoCV(early_stop=False).fit(X, Y).lams_
    assert lams[0] == pytest.approx(lam_max(X, Y))
    assert lams[-1] == pytest.approx(1e-5 * lams[0])
    np.testing.assert_allclose(np.diff(np.log10(lams)), -1 / 7)


def test_one_standard_error_rule():
    fit = MLassoCV(rule="1se", early_stop=False).fit(X, Y)
    errors = fit.mse_path_.mean(axis=1)
    best = errors.argmin()
    bound = errors[best] + fit.mse_path_[best].std(ddof=1) / np.sqrt(5)
    assert fit.lam_ == fit.lams_[errors <= bound].max() > fit.lams_[best]


def test_the_true_rank_is_found():
    X, Y = make_data(n=200, q=7, rank=3, active=6)
    fit = SRRRCV(rank="cv").fit(X, Y)
    assert fit.rank_ == 3 == np.linalg.matrix_rank(fit.coef_) == fit.D_.shape[1]
    assert set(fit.cv_results_["rank"]) >= {1, 2, 3, 4, 7}


def test_stopping_early_leaves_the_choice_alone():
    draw = generate(PaperDesign(grouped=False, p=200, n=100, tau=0.1), np.random.default_rng(0))
    fits = [SRRRCV(rank=3, early_stop=each).fit(draw.X, draw.Y) for each in (True, False)]
    assert len(fits[0].lams_) < len(fits[1].lams_)
    assert fits[0].lam_ == fits[1].lam_


def test_a_choice_at_a_grids_edge_is_recorded():
    assert MLassoCV(lams=LAMS[0] * np.array([2, 1])).fit(X, Y).edges_ == ("lam_min",)
    assert "theta_min" in PCSRRRCV(theta=[10, 100]).fit(X, Y).edges_
    assert MLassoCV().fit(X, Y).edges_ == ()


def test_unconverged_folds_are_not_hidden_behind_a_best_lam():
    with pytest.warns(ConvergenceWarning, match="fits to CV folds did not converge"):
        fit = MLassoCV(max_iter=1, tol=1e-9).fit(X, Y)
    assert fit.n_unconverged_ >= np.sum(~fit.cv_results_["converged"]) > 0
    assert not fit.converged_


def test_any_splitter_serves():
    assert MLassoCV(lams=LAMS, cv=LeaveOneOut()).fit(X, Y).mse_path_.shape == (3, 43)


def test_a_constant_response_changes_nothing_in_a_relaxed_fit():
    X, Y = make_data()
    alone = MLassoCV(relax=True).fit(X, Y)
    beside = MLassoCV(relax=True).fit(X, np.column_stack([Y, np.full(len(Y), 3.0)]))
    assert beside.lam_ == pytest.approx(alone.lam_)
    np.testing.assert_allclose(beside.coef_[:-1], alone.coef_, atol=1e-8)
