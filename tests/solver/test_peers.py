"""Agreement with other solvers."""

import json
from pathlib import Path

import numpy as np
import pytest
from sklearn.linear_model import MultiTaskElasticNetCV, MultiTaskLassoCV
from sklearn.model_selection import KFold

import pcsrrr_sim
from pcsrrr_sim import PCSRRR, MElasticCV, MLassoCV
from tests.oracles import algorithm_1, centre, distance, lam_max, make_data, penalty_matrix

PEERS = sorted((Path(__file__).parents[1] / "data" / "peer-solutions").glob("*.json"))


def test_all_peer_solutions_are_present():
    assert len(PEERS) == 8


@pytest.mark.parametrize("path", PEERS, ids=lambda path: path.stem)
def test_peer_solution(path):
    case = json.loads(path.read_text("utf-8"))
    estimator = getattr(pcsrrr_sim, case["model"])(**case["params"] | {"tol": 1e-8})
    estimator.fit(np.array(case["X"]), np.array(case["Y"]))
    assert distance(estimator.coef_.T, np.array(case["B"])) < 1e-5


@pytest.mark.parametrize("groups", [None, np.arange(12) % 3])
@pytest.mark.parametrize("share", [0.2, 0.01])
def test_literal_algorithm_1(groups, share):
    X, Y = make_data()
    x, y, lam = centre(X), centre(Y), share * lam_max(X, Y)
    start = np.linalg.svd(y.T @ x)[0][:, :2]
    expected = algorithm_1(x, y, penalty_matrix(x, groups), lam, 0.05, start)
    fit = PCSRRR(lam=lam, theta=0.05, rank=2, groups=groups, tol=1e-9).fit(X, Y)
    assert distance(fit.coef_.T, expected) < 1e-7


@pytest.mark.parametrize("alpha", [1.0, 0.4])
def test_whole_cv_curve_against_scikit_learn(alpha):
    X, Y = make_data(n=63)  # folds of unequal size
    lams = lam_max(X, Y) / alpha * np.geomspace(1, 1e-3, 15)
    cv = KFold(5, shuffle=True, random_state=0)
    peer_options = {"alphas": lams / len(X), "cv": cv, "tol": 1e-13, "max_iter": 200_000}
    if alpha == 1:
        ours, peer = MLassoCV(lams=lams), MultiTaskLassoCV(**peer_options)
    else:
        ours = MElasticCV(lams=lams, alpha=alpha)
        peer = MultiTaskElasticNetCV(l1_ratio=alpha, **peer_options)
    ours.set_params(cv=cv, tol=1e-8).fit(X, Y)
    peer.fit(X, Y)
    np.testing.assert_allclose(ours.mse_path_, peer.mse_path_, rtol=1e-6)
    assert ours.lam_ == pytest.approx(peer.alpha_ * len(X))
    np.testing.assert_allclose(ours.coef_, peer.coef_, atol=1e-6)
    np.testing.assert_allclose(ours.intercept_, peer.intercept_, atol=1e-5)


@pytest.mark.parametrize("null_space", ["free", "penalize"])
@pytest.mark.parametrize("n", [40, 6])
def test_overlapping_groups_against_cvxpy(null_space, n):
    """Each group has its own copy of its columns. Column 11 is in no group."""
    cp = pytest.importorskip("cvxpy")
    X, Y = make_data(n=n, q=3)
    groups = [[0, 1, 2, 3, 4, 5, 6], [2, 3, 7, 8], [0, 8, 9, 10]]
    x, y, lam, theta = centre(X), centre(Y), 0.03 * lam_max(X, Y), 0.2
    members = [*groups, [11]]
    parts = [cp.Variable((len(columns), 3)) for columns in members]
    fitted, penalty = 0, 0
    for columns, part in zip(members, parts, strict=True):
        values, axes = np.linalg.eigh(penalty_matrix(x[:, columns], None, null_space))
        root = (axes * np.sqrt(values.clip(0))).T
        fitted += x[:, columns] @ part
        penalty += lam * cp.sum(cp.norm(part, axis=1)) + theta / 2 * cp.sum_squares(root @ part)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(y - fitted) / 2 + penalty))
    problem.solve(solver="CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10)
    expected = np.zeros((12, 3))
    for columns, part in zip(members, parts, strict=True):
        expected[columns] += part.value

    fit = PCSRRR(lam=lam, theta=theta, groups=groups, null_space=null_space, tol=1e-9).fit(X, Y)
    assert distance(fit.coef_.T, expected) < 1e-4
