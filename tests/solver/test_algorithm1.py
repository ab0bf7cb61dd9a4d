"""The paper's Algorithm 1, in configs/, against our solver and against independent formulas."""

import numpy as np
import pytest

from configs.algorithm1 import CONVERGED, STARTS, Descent, algorithm1
from configs.algorithm1 import penalty_matrix as its_penalty
from pcsrrr_sim import PCSRRR, simulate
from tests.oracles import centre, distance, penalty_matrix

LAM, THETA = 15.0, 0.005


def centred(**design):
    data = simulate(1, tau=0.2, **design)
    return centre(data["X"]), centre(data["Y"]), data.get("groups")


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize(
    "design", [{"p": 50, "n": 80}, {"p": 100, "n": 40}, {"p": 100, "n": 60, "grouped": True}]
)
def test_enough_sweeps_give_our_solvers_answer(design, start):
    X, Y, groups = centred(**design)
    found = algorithm1(X, Y, LAM, THETA, 3, groups, 100_000, start, tolerance=1e-8)
    ours = PCSRRR(lam=LAM, theta=THETA, rank=3, groups=groups, tol=1e-9).fit(X, Y)
    assert found["converged"]
    assert distance(found["coef"], ours.coef_.T) < 1e-6


def test_a_fit_that_is_stopped_early_reports_its_violation():
    X, Y, _ = centred(p=50, n=80)
    found = algorithm1(X, Y, LAM, THETA, sweeps=10)
    B, H = found["coef"], X.T @ X + THETA * penalty_matrix(X, None)
    span = np.linalg.svd(B)[2][:3]  # of D, within which the conditions do not depend on a basis
    gradient, norms = X.T @ Y @ span.T @ span - H @ B, np.linalg.norm(B, axis=1)
    gaps = np.linalg.norm(gradient / LAM - B / np.where(norms, norms, 1)[:, None], axis=1)
    assert found["kkt"] == pytest.approx(np.max(gaps - (norms == 0)))
    assert found["kkt"] > CONVERGED
    assert (found["sweeps"], found["converged"]) == (10, False)


def test_each_sweep_lowers_the_papers_objective():
    X, Y, _ = centred(p=50, n=80)
    descent = Descent(X.T @ X, its_penalty(X, None), X.T @ Y, np.sum(Y**2), LAM, THETA)
    descent.begin(*STARTS["noise"](descent, 3))
    for _ in range(20):
        descent.sweep()
        B = descent.coefs()
        quadratic = np.sum((Y - X @ B) ** 2) + THETA * np.trace(B.T @ penalty_matrix(X, None) @ B)
        objective = quadratic / 2 + LAM * np.linalg.norm(B, axis=1).sum()
        assert descent.objective == pytest.approx(objective)
        assert descent.fall > 0
