"""Covariates, scaled responses, subjects, free components and awkward input."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.model_selection import GroupKFold, KFold, LeaveOneOut

from pcsrrr_sim import ERRRCV, PCSRRR, PCSRRRCV, SRRR, SRRRCV, MLasso, MLassoCV
from pcsrrr_sim.models.checking import read_splits
from pcsrrr_sim.solver.data import dataset
from tests.oracles import (
    centre,
    distance,
    lam_max,
    make_data,
    penalty_matrix,
    reduced_rank_regression,
)

X, Y = make_data(n=40, p=12)
LAM = 0.05 * lam_max(X, Y)
GROUPS = np.array([0] * 6 + [1] * 4 + [2] * 2)


@pytest.mark.parametrize("null_space", ["free", "penalize"])
@pytest.mark.parametrize("n", [5, 40])
def test_free_components_against_cvxpy_and_the_closed_form(null_space, n):
    cp = pytest.importorskip("cvxpy")
    x, y = centre(X[:n]), centre(Y[:n])
    A = penalty_matrix(x, GROUPS, null_space, 3)
    model = PCSRRR(theta=0.5, groups=GROUPS, null_space=null_space, free_components=3, tol=1e-8)
    B, lam = cp.Variable((12, 4)), 0.05 * lam_max(x, y)
    values, vectors = np.linalg.eigh(A)
    loss = cp.sum_squares(y - x @ B) + 0.5 * cp.sum_squares((vectors * values.clip(0) ** 0.5).T @ B)
    cp.Problem(cp.Minimize(loss / 2 + lam * cp.sum(cp.norm(B, axis=1)))).solve(solver=cp.CLARABEL)
    assert distance(model.set_params(lam=lam).fit(x, y).coef_.T, B.value) < 1e-3
    smooth = model.set_params(lam=0, rank=2).fit(x, y).coef_.T
    assert distance(smooth, reduced_rank_regression(x, y, 2, 0.5 * A)) < 1e-6


@pytest.mark.parametrize("groups", [None, np.arange(90) % 2, [range(60), range(40, 90)]])
@pytest.mark.parametrize("dense", [True, False])
@pytest.mark.parametrize("k", [1, 3])
def test_the_flat_topped_refit_has_the_penalty_of_the_selected_columns(
    monkeypatch, groups, dense, k
):
    monkeypatch.setattr(dataset, "is_dense", lambda n, p: dense)
    x, y = map(centre, make_data(n=15, p=90))
    members = [range(90)] if groups is None else groups
    if isinstance(groups, np.ndarray):
        members = [np.flatnonzero(groups == g) for g in (0, 1)]
    source = np.concatenate(members)
    labels = np.repeat(range(len(members)), [*map(len, members)])
    params = {
        "lam": 0.02 * lam_max(x, y),
        "rank": 2,
        "theta": 0.3,
        "null_space": "penalize",
        "tol": 1e-9,
    }
    kept = PCSRRR(groups=labels, **params).fit(x[:, source], y).coef_.any(axis=0)
    copies = x[:, source[kept]]
    A, expected = penalty_matrix(copies, labels[kept], "penalize", k), np.zeros((90, 4))
    np.add.at(expected, source[kept], reduced_rank_regression(copies, y, 2, 0.2 * A))
    model = PCSRRR(groups=groups, relax=True, relax_theta=0.2, relax_free_components=k, **params)
    assert distance(model.fit(x, y).coef_.T, expected) < 1e-6


def test_cv_finds_the_number_of_free_components():
    rng = np.random.default_rng(0)
    factors = rng.normal(size=(100, 3)) * [6, 3, 2]
    x = factors @ rng.normal(size=(3, 30)) + rng.normal(size=(100, 30))
    y = factors @ rng.normal(size=(3, 4)) + rng.normal(size=(100, 4))
    assert PCSRRRCV(theta=10, free_components=[1, 2, 3]).fit(x, y).free_components_ == 3


def test_unpenalized_columns_against_cvxpy():
    cp = pytest.importorskip("cvxpy")
    B, intercept = cp.Variable((12, 4)), cp.Variable((1, 4))
    loss = cp.sum_squares(Y - X @ B - np.ones((40, 1)) @ intercept) / 2
    cp.Problem(cp.Minimize(loss + LAM * cp.sum(cp.norm(B[2:], axis=1)))).solve(solver=cp.CLARABEL)
    model = MLasso(lam=LAM, unpenalized=[0, 1], tol=1e-8).fit(X, Y)
    assert distance(model.coef_.T, B.value) < 1e-3
    assert distance(model.intercept_, intercept.value[0]) < 1e-3


def test_unpenalized_columns_are_not_bound_by_the_rank():
    frame = pd.DataFrame(X).add_prefix("x")
    model = SRRR(lam=LAM, rank=1, unpenalized=["x0", "x1"]).fit(frame, Y)
    assert [np.linalg.matrix_rank(model.coef_[:, k:], 1e-9) for k in (0, 2)] == [3, 1]
    np.testing.assert_allclose(X[:, :2].T @ (Y - model.predict(frame)), 0, atol=1e-8)


@pytest.mark.parametrize("q", [4, 50])
def test_scales_and_covariates_are_learnt_within_each_fold(q):
    y = make_data(n=40, p=12, q=q)[1] * np.arange(1, q + 1)
    params = {"rank": 2, "scale_y": True, "unpenalized": [11], "standardize": True, "tol": 1e-9}
    found = SRRRCV(lams=[3.0], cv=4, **params).fit(X, y).mse_path_[0]
    for error, (train, test) in zip(found, KFold(4).split(X), strict=True):
        scale = y[train].std(axis=0)
        fit = SRRR(lam=2.25, **params | {"scale_y": False}).fit(X[train], y[train] / scale)
        assert error == pytest.approx(np.mean((fit.predict(X[test]) - y[test] / scale) ** 2))


def test_with_scale_y_a_responses_units_do_not_matter():
    units = np.array([1, 1, 1000, 1e-3])
    plain, scaled = (SRRRCV(rank=2, scale_y=True, tol=1e-8).fit(X, y).coef_ for y in (Y, Y * units))
    np.testing.assert_allclose(scaled / units[:, None], plain, atol=1e-6)


def test_sample_groups_stay_in_one_fold():
    subjects = np.repeat(np.arange(8), [1, 2, 3, 4, 5, 6, 7, 12])
    found = MLassoCV().fit(X, Y, sample_groups=subjects.astype(str)).mse_path_
    splits = list(GroupKFold(5).split(X, groups=subjects))
    np.testing.assert_array_equal(found, MLassoCV(cv=splits).fit(X, Y).mse_path_)
    with pytest.raises(ValueError, match="splits a group"):
        MLassoCV(cv=list(KFold(5).split(X))).fit(X, Y, sample_groups=subjects)


def test_groups_of_one_size_are_dealt_out_from_the_last():
    subjects = np.arange(40) // 2
    splits = read_splits(5, X, Y, subjects)
    assert [set(subjects[test]) for _, test in splits] == [
        {*range(k, 20, 5)} for k in range(4, -1, -1)
    ]


def test_threads_change_nothing(capsys):
    one, two = (ERRRCV(rank="cv", n_jobs=k, verbose=k == 2).fit(X, Y) for k in (1, 2))
    np.testing.assert_array_equal(one.cv_results_["cv_error"], two.cv_results_["cv_error"])
    np.testing.assert_array_equal(one.coef_, two.coef_)
    assert "CV error" in capsys.readouterr().err


def test_the_path_is_that_of_separate_fits():
    model, lams = SRRR(rank=2, tol=1e-9, standardize=True).fit(X, Y), [LAM / 3, LAM, 0]
    for lam, coefs in zip(lams, model.path(X, Y, lams), strict=True):
        np.testing.assert_allclose(coefs, model.set_params(lam=lam).fit(X, Y).coef_, atol=1e-7)


def test_sparse_input_within_the_limit():
    model = MLasso(lam=LAM).fit(sparse.csc_matrix(X), Y)
    np.testing.assert_allclose(
        model.predict(sparse.csr_array(X)), MLasso(lam=LAM).fit(X, Y).predict(X)
    )
    with pytest.raises(ValueError, match="the limit is 100,000,000 cells"):
        model.fit(sparse.csr_array((40, 10**7)), Y)


def test_the_index_of_a_series_of_groups_is_never_ignored():
    frame, groups = pd.DataFrame(X).add_prefix("x"), pd.Series(GROUPS).add_prefix("x")
    ordered, reversed_ = (
        PCSRRR(groups=g, theta=1).fit(frame, Y).coef_ for g in (groups, groups[::-1])
    )
    np.testing.assert_allclose(ordered, reversed_, atol=1e-4)
    with pytest.raises(ValueError, match=r"'X3 '.*'x3'"):
        PCSRRR(groups=groups.rename({"x3": "X3 "})).fit(frame, Y)


@pytest.mark.parametrize("printed", [False, True])
def test_a_column_that_varies_by_single_precision_rounding_is_constant(printed):
    total = np.random.default_rng(4).dirichlet(np.ones(5), 40).astype(np.float32).sum(axis=1)
    total, counts = total.astype(str if printed else float).astype(float), 1e7 + (Y[:, 0] > 0)
    assert np.ptp(total) > 0
    coefs = MLasso(lam=0.01, standardize=True).fit(np.c_[X, total, counts], Y).coef_
    assert coefs[:, -2:].any(axis=0).tolist() == [False, True]


@pytest.mark.parametrize("large", [1, 30])
def test_the_search_goes_on_past_inactive_columns_in_large_units(large):
    x, y = make_data(n=100, p=60)
    x[:, -large:] = 1000 * np.random.default_rng(0).normal(size=(100, large))
    early, whole = (MLassoCV(early_stop=each).fit(x, y).cv_error_.min() for each in (True, False))
    assert early == pytest.approx(whole, rel=0.01)


@pytest.mark.parametrize("rule", ["min", "1se", "close"])
@pytest.mark.parametrize("seed", range(3))
def test_the_search_makes_the_whole_grids_choice(rule, seed):
    x, y = make_data(seed, n=80, p=40, q=6, rank=3)
    early, whole = (
        PCSRRRCV(rank="cv", theta=[0, 0.001, 0.01, 0.1], rule=rule, early_stop=each, tol=1e-5).fit(
            x, y
        )
        for each in (True, False)
    )
    assert early.chosen() == whole.chosen()
    assert len(early.cv_results_["lam"]) < len(whole.cv_results_["lam"]) / 2


@pytest.mark.parametrize("seed", [16, 82])
def test_the_search_finds_a_lower_rank_that_wins_only_at_another_theta(seed):
    """On these data, changing the rank alone or θ alone stops at rank 2, with 5% more error."""
    x, y = make_data(seed, n=40, p=60, q=6, rank=1, active=30, noise=4.0)
    early, whole = (PCSRRRCV(rank="cv", early_stop=each).fit(x, y) for each in (True, False))
    assert early.chosen() == whole.chosen()


def test_memory_does_not_grow_with_the_folds(monkeypatch):
    x, y = make_data(n=40, p=300)

    def fit(kept_bytes):
        monkeypatch.setattr(dataset, "KEPT_BYTES", kept_bytes)
        tracemalloc.start()
        errors = MLassoCV(cv=LeaveOneOut(), n_lams=9, lam_min_ratio=0.1).fit(x, y).mse_path_
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return errors, peak

    (lean, low), (kept, high) = fit(0), fit(1e9)
    np.testing.assert_allclose(lean, kept)
    assert low < high / 2
