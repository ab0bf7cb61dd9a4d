"""Optimality conditions, computed without the solver."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.exceptions import ConvergenceWarning

from pcsrrr_sim import ERRR, PCSRRR, SRRR, MElastic, MLasso
from pcsrrr_sim.solver import screening
from pcsrrr_sim.solver.continuation import new_schedule
from pcsrrr_sim.solver.data import dataset
from pcsrrr_sim.solver.data.training import Coordinates
from pcsrrr_sim.solver.kernels.continuation import History, Limits, follow_path
from pcsrrr_sim.solver.penalty import Groups, PenaltyForm
from pcsrrr_sim.study.designs.paper import PaperDesign, generate
from tests.oracles import Problem, distance, lam_max, make_data


def assert_stationary(estimator, X, Y):
    problem = Problem(estimator.fit(X, Y), X, Y)
    in_c, in_d = problem.violations(estimator)
    assert estimator.converged_
    assert in_c <= 1.001 * estimator.tol * problem.l1
    assert in_d < estimator.tol**2 + 1e-12
    np.testing.assert_allclose(
        estimator.D_.T @ estimator.D_, np.eye(estimator.D_.shape[1]), atol=1e-9
    )
    return in_c / problem.l1


@st.composite
def cases(draw):
    n, p, q = draw(st.integers(4, 40)), draw(st.integers(1, 70)), draw(st.integers(1, 8))
    X, Y = make_data(draw(st.integers(0, 999)), n, p, q)
    X, Y = X * 10.0 ** draw(st.integers(-6, 6)), Y * 10.0 ** draw(st.integers(-6, 6))
    estimator = draw(st.sampled_from([PCSRRR, SRRR, ERRR, MLasso, MElastic]))()
    params = {
        "rank": draw(st.integers(1, min(p, q))),
        "alpha": draw(st.sampled_from([0.01, 0.5, 1.0])),
        "theta": draw(st.sampled_from([0.0, 0.001, 0.3, 5.0])),
        "groups": draw(st.sampled_from([None, np.arange(p) % 3, np.arange(p) // 5])),
        "null_space": draw(st.sampled_from(["free", "penalize"])),
        "free_components": draw(st.sampled_from([1, 2, 5])),
        "standardize": draw(st.booleans()),
        "fit_intercept": draw(st.booleans()),
        "tol": draw(st.sampled_from([1e-3, 1e-6])),
    }
    estimator.set_params(**{k: v for k, v in params.items() if k in estimator.get_params()})
    problem = Problem(estimator, X, Y)
    largest = np.linalg.norm(problem.X.T @ problem.Y, axis=1).max()
    return estimator.set_params(lam=largest * 10 ** draw(st.floats(-4, 0.1))), X, Y


@given(cases())
def test_any_fit_is_stationary(case):
    assert_stationary(*case)


def test_more_active_predictors_than_rows():
    """The Newton system is then singular, and its steps are huge."""
    for seed in range(60):
        X, Y = make_data(seed, n=5, p=59, q=1)
        lam = 0.03 * lam_max(X / X.std(axis=0), Y)
        assert_stationary(MLasso(lam=lam, standardize=True, tol=1e-6), X, Y)


@pytest.mark.parametrize("grouped", [False, True])
@pytest.mark.parametrize("n", [100, 500])
def test_fits_on_the_papers_design_are_stationary(grouped, n):
    """Working sets this large take the single-precision route."""
    draw = generate(PaperDesign(grouped=grouped, p=400, n=n, tau=0.25), np.random.default_rng(0))
    groups = np.arange(400) // 40 if grouped else None
    lam = 1e-4 * lam_max(draw.X, draw.Y)
    for estimator in (
        PCSRRR(lam=lam, rank=3, theta=0.003, groups=groups),
        ERRR(lam=lam, rank=3, alpha=0.2, standardize=True),
        MLasso(lam=lam),
    ):
        violation = assert_stationary(estimator, draw.X, draw.Y)
        assert estimator.kkt_violation_ == pytest.approx(violation, abs=1e-6)


@pytest.mark.parametrize("null_space", ["free", "penalize"])
@pytest.mark.parametrize("groups", [None, np.arange(90) % 2, np.arange(90) // 6])
@pytest.mark.parametrize("share", [0.02, 0.0])
@pytest.mark.parametrize(("formed", "free"), [(0, 1), (700, 1), (0, 3)])
def test_wide_data_need_no_gram_matrix(monkeypatch, null_space, groups, share, formed, free):
    X, Y = make_data(n=25, p=90)
    estimator = PCSRRR(lam=share * lam_max(X, Y), rank=2, theta=0.1, tol=1e-8, standardize=True)
    dense = (
        estimator.set_params(groups=groups, null_space=null_space, free_components=free)
        .fit(X, Y)
        .coef_
    )
    monkeypatch.setattr(dataset, "is_dense", lambda n, p: False)
    monkeypatch.setattr(screening, "ALWAYS_FORMED", formed)
    monkeypatch.setattr(screening, "MAX_FORMED", formed)
    assert distance(estimator.fit(X, Y).coef_, dense) < 1e-6


@pytest.mark.parametrize("groups", [None, np.arange(1200) // 100])
def test_a_truly_wide_fit_is_stationary(groups):
    X, Y = make_data(n=30, p=1200)
    assert_stationary(PCSRRR(lam=0.01 * lam_max(X, Y), rank=2, groups=groups), X, Y)


@pytest.mark.parametrize("p", [30, 80])
@pytest.mark.parametrize("rank", [2, 4])
def test_the_objective_never_rises(p, rank):
    """From a random start, where steps are refused and sweeps are made too."""
    X, Y = make_data(n=20, p=p)
    lam, groups = 0.03 * lam_max(X, Y), Groups.single(p)
    problem = Problem(PCSRRR(lam=lam, theta=0.01), X, Y)
    data = dataset.Dataset(X, Y).training_data(Coordinates())
    rng = np.random.default_rng(0)
    start = rng.standard_normal((4, rank)) @ rng.standard_normal((rank, p))

    def after(steps):
        history = History(start.copy(), start.copy(), np.full(2, lam))
        hessian, coefs = data.hessian(0.01, PenaltyForm(groups)), np.zeros((1, 4, p))
        schedule = new_schedule(np.array([lam]), np.array([1e-7]))
        follow_path(
            hessian,
            data.cross,
            schedule,
            coefs,
            Limits(rank, 0.0, steps, np.ones(X.shape[1])),
            history,
            0,
        )
        return [coefs[0].T] if coefs.any() else []

    values = [problem.objective(B) for B in sum(map(after, range(30)), [start.T])]
    assert all(later <= earlier * (1 + 1e-7) for earlier, later in pairwise(values))
    assert len(set(values)) > 2


def test_a_fit_that_is_cut_short_says_so():
    X, Y = make_data(n=20, p=40)
    estimator = SRRR(lam=1e-3 * lam_max(X, Y), rank=2, max_iter=1, tol=1e-8)
    with pytest.warns(ConvergenceWarning, match="KKT violation"):
        estimator.fit(X, Y)
    assert not estimator.converged_
    violation = Problem(estimator, X, Y).violations(estimator)[0] / estimator.lam
    assert estimator.kkt_violation_ == pytest.approx(violation, rel=1e-6)
