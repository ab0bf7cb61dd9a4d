"""Penalty factors on every route of the solver, against the optimality conditions and CVXPY."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pcsrrr_sim as pc
from pcsrrr_sim.models.parameters import SettingError
from pcsrrr_sim.solver import continuation
from pcsrrr_sim.solver.data import dataset
from tests.oracles import (
    Problem,
    centre,
    distance,
    lam_max,
    make_data,
    penalty_matrix,
    reduced_rank_regression,
)
from tests.solver.test_optimality import cases

FACTORS = np.array([0, 0.3, 5, np.inf, 1, 0, 2, 0.5, np.inf, 1, 0.7, 3])


def take_route(name, patch):
    if name == "wide":
        patch.setattr(dataset, "is_dense", lambda n, p: False)
    if name == "exact":
        patch.setattr(continuation, "follow_path", lambda *_: None)


@pytest.mark.parametrize("route", ["formed", "wide", "exact"])
@given(cases(), st.integers(0, 999), st.integers(-3, 3))
def test_any_fit_with_factors_is_stationary(route, case, seed, size):
    estimator, X, Y = case
    levels = np.array([0, 0.1, 1, 3, 30, np.inf]) * 10.0**size
    factors = np.random.default_rng(seed).choice(levels, X.shape[1])
    estimator.set_params(penalty_factor=factors, lam=estimator.lam / 10.0**size)
    with pytest.MonkeyPatch.context() as patch:
        take_route(route, patch)
        problem = Problem(estimator.fit(X, Y), X, Y)
    lightest = min(factors[(factors > 0) & np.isfinite(factors)], default=1)
    assert estimator.converged_
    assert problem.violations(estimator)[0] <= 1.001 * estimator.tol * problem.l1 * lightest
    assert not estimator.coef_[:, np.isinf(factors)].any()


@pytest.mark.parametrize("route", ["formed", "wide", "exact"])
@pytest.mark.parametrize(("alpha", "theta"), [(1, 0.2), (0.4, 0), (0, 0)])
def test_missing_responses_and_overlapping_groups_against_cvxpy(route, alpha, theta, monkeypatch):
    cp = pytest.importorskip("cvxpy")
    take_route(route, monkeypatch)
    X, Y = make_data(n=40, q=3)
    x, lam = centre(X), 0.03 * lam_max(X, Y)
    seen = np.random.default_rng(0).random(Y.shape) > 0.15
    members = [[0, 1, 2, 3, 4, 5, 6], [1, 3, 7, 8], [4, 8, 9, 10, 11]] if theta else [range(12)]
    parts = [cp.Variable((len(columns), 3)) for columns in members]
    fitted, penalty, constraints = np.ones((40, 1)) @ cp.Variable((1, 3)), 0, []
    for columns, part in zip(members, parts, strict=True):
        values, axes = np.linalg.eigh(penalty_matrix(x[:, columns]))
        fitted += x[:, columns] @ part
        penalty += theta / 2 * cp.sum_squares((axes * np.sqrt(values.clip(0))).T @ part)
        for row, factor in zip(part, FACTORS[columns], strict=True):
            if np.isinf(factor):
                constraints.append(row == 0)
            else:
                ridge = (1 - alpha) / 2 * cp.sum_squares(row)
                penalty += lam * factor * (alpha * cp.norm(row) + ridge)
    loss = cp.sum_squares(cp.multiply(seen, Y - fitted)) / 2
    cp.Problem(cp.Minimize(loss + penalty), constraints).solve(solver="CLARABEL")
    expected = np.zeros((12, 3))
    for columns, part in zip(members, parts, strict=True):
        expected[columns] += part.value

    estimator = pc.PCSRRR(theta=theta, groups=members) if theta else pc.MElastic(alpha=alpha)
    estimator.set_params(lam=lam, penalty_factor=FACTORS, tol=1e-6)
    assert distance(estimator.fit(X, np.where(seen, Y, np.nan)).coef_.T, expected) < 1e-3


@pytest.mark.parametrize("rank", [1, 2, 4])
def test_at_lam_max_only_the_free_predictors_are_in_and_are_bound_by_the_rank(rank):
    X, Y = make_data()
    estimator = pc.SRRR(rank=rank, penalty_factor=FACTORS, tol=1e-8)
    top, free = estimator.fit(X, Y).lam_max_, FACTORS == 0
    B = estimator.set_params(lam=1.001 * top).fit(X, Y).coef_.T
    assert not B[~free].any()
    assert distance(B[free], reduced_rank_regression(centre(X[:, free]), centre(Y), rank)) < 1e-6
    if rank != free.sum():  # where they just fill the rank, another must turn D to enter
        assert estimator.set_params(lam=0.99 * top).fit(X, Y).coef_.T[~free].any()


@pytest.mark.parametrize("settings", [{"lam": 0}, {"lam": 200, "relax": True}])
def test_with_no_penalty_it_is_reduced_rank_regression_on_those_that_are_in(settings):
    X, Y = make_data()
    B = pc.SRRR(rank=2, penalty_factor=FACTORS, **settings).fit(X, Y).coef_.T
    used = B.any(axis=1)
    assert used[FACTORS == 0].all()
    assert not used[np.isinf(FACTORS)].any()
    assert distance(B[used], reduced_rank_regression(centre(X[:, used]), centre(Y), 2)) < 1e-6


@pytest.mark.parametrize("name", ["PCSRRRCV", "SRRRCV", "ERRRCV", "MLassoCV", "MElasticCV"])
def test_factors_are_not_rescaled_and_their_scale_moves_only_lam(name):
    X, Y = make_data()
    first, second = (getattr(pc, name)(penalty_factor=k * FACTORS).fit(X, Y) for k in (1, 1024))
    assert first.lam_ == pytest.approx(1024 * second.lam_)
    np.testing.assert_allclose(first.coef_, second.coef_, atol=1e-6)


@pytest.mark.parametrize("value", [0, np.inf])
def test_no_predictor_that_lam_could_move(value):
    X, Y = make_data()
    expected = np.linalg.lstsq(centre(X), centre(Y), rcond=None)[0] * (value == 0)
    found = pc.MLassoCV(penalty_factor=np.full(12, value)).fit(X, Y).coef_.T
    np.testing.assert_allclose(found, expected, atol=1e-8)


def test_factors_follow_the_names_of_columns_and_pass_over_covariates():
    X, Y = make_data()
    frame = pd.DataFrame(X, columns=[*"abcdefghijkl"])
    by_name = pd.Series(FACTORS, frame.columns)[::-1]
    named = pc.MLasso(50, penalty_factor=by_name, unpenalized=["d"], tol=1e-8).fit(frame, Y)
    free = pc.MLasso(50, penalty_factor=np.where(frame.columns == "d", 0, FACTORS), tol=1e-8)
    np.testing.assert_allclose(named.coef_, free.fit(X, Y).coef_, atol=1e-6)


@pytest.mark.parametrize("wrong", [[1] * 11, [-1] * 12, [np.nan] * 12, "heavy", 2])
def test_wrong_factors_are_refused(wrong):
    with pytest.raises(ValueError, match="penalty_factor"):
        pc.MLasso(penalty_factor=wrong).fit(*make_data())


@pytest.mark.parametrize("tiny", [1, 30])
def test_the_grid_reaches_the_predictors_with_large_factors(tiny):
    rng = np.random.default_rng(0)
    x, b = rng.normal(size=(400, 80)), np.zeros((80, 3))
    b[:40] = 2 * rng.normal(size=(40, 3))
    factors = np.where(np.arange(80) < tiny, 1e-7, 1.0)
    fitted = pc.MLassoCV(penalty_factor=factors).fit(x, x @ b + rng.normal(size=(400, 3)))
    assert np.mean((fitted.coef_.T - b) ** 2) < 0.01


@pytest.mark.parametrize("seed", range(12))
def test_free_predictors_that_fit_every_observed_value_converge_or_are_refused(seed):
    rng = np.random.default_rng(seed)
    x, y = rng.normal(size=(15, 60)), rng.normal(size=(15, 5))
    y[rng.random(y.shape) < 0.3] = np.nan
    try:
        fitted = pc.SRRR(1e-6, rank=2, penalty_factor=np.arange(60) // 15).fit(x, y)
    except SettingError as error:
        fitted = error
    assert "is 0 for 15 predictors" in str(fitted) or fitted.converged_
