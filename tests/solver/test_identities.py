"""Cases in which a method reduces to a simpler one, or to a closed form."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest

from pcsrrr_sim import ERRR, PCSRRR, SRRR, MElastic, MLasso
from pcsrrr_sim.solver.data.dataset import Dataset
from pcsrrr_sim.solver.data.training import Coordinates
from pcsrrr_sim.solver.penalty import Groups, PenaltyForm, dense_penalty
from pcsrrr_sim.solver.quadratic import Mixed
from tests.oracles import (
    centre,
    distance,
    lam_max,
    make_data,
    penalty_matrix,
    reduced_rank_regression,
)

X, Y = make_data()
LAM = 0.02 * lam_max(X, Y)


def coefs(kind, X=X, Y=Y, **params):
    return kind(**{"lam": LAM, "tol": 1e-9} | params).fit(X, Y).coef_.T


def test_theta_zero_is_srrr():
    assert distance(coefs(PCSRRR, theta=0, rank=2), coefs(SRRR, rank=2)) < 1e-8
    assert distance(coefs(PCSRRR, theta=0.1, rank=2), coefs(SRRR, rank=2)) > 0.01


def test_full_rank_is_the_lasso_or_the_elastic_net():
    assert distance(coefs(SRRR, rank=4), coefs(MLasso)) < 1e-8
    assert distance(coefs(ERRR, rank=4, alpha=0.3), coefs(MElastic, alpha=0.3)) < 1e-8


@pytest.mark.parametrize("n", [60, 8])
@pytest.mark.parametrize("rank", [1, 2, 4])
def test_no_penalty_is_reduced_rank_regression(n, rank):
    X, Y = make_data(n=n)
    expected = reduced_rank_regression(centre(X), centre(Y), rank)
    assert distance(coefs(PCSRRR, X, Y, lam=0, theta=0, rank=rank), expected) < 1e-8


def test_a_tiny_lam_approaches_reduced_rank_regression():
    expected = reduced_rank_regression(centre(X), centre(Y), 2)
    assert distance(coefs(SRRR, lam=1e-5, rank=2, tol=1e-3), expected) < 1e-6


def test_alpha_zero_is_reduced_rank_ridge():
    expected = reduced_rank_regression(centre(X), centre(Y), 2, LAM * np.eye(12))
    assert distance(coefs(ERRR, alpha=0, rank=2), expected) < 1e-8


@pytest.mark.parametrize(
    ("kind", "params"),
    [(MLasso, {}), (SRRR, {"rank": 1}), (PCSRRR, {"rank": 2}), (ERRR, {"rank": 2, "alpha": 0.25})],
)
def test_lam_max_is_where_the_first_predictor_enters(kind, params):
    largest = lam_max(X, Y) / params.get("alpha", 1)
    assert kind(**params).fit(X, Y).lam_max_ == pytest.approx(largest)
    assert not coefs(kind, lam=largest, **params).any()
    assert coefs(kind, lam=0.999 * largest, **params).any(axis=1).sum() == 1


@pytest.mark.parametrize("n", [60, 8])
def test_one_penalised_group_is_errr_rescaled(n):
    """The Hessian is (1-θ)XᵀX + θσ₁²I."""
    X, Y = make_data(n=n)
    theta, l1 = 0.03, 0.02 * lam_max(X, Y)
    l2 = theta * np.linalg.norm(centre(X), 2) ** 2 / (1 - theta)
    proposed = coefs(PCSRRR, X, Y, lam=l1, theta=theta, rank=2, null_space="penalize")
    errr = coefs(ERRR, X, Y, lam=l1 + l2, alpha=l1 / (l1 + l2), rank=2)
    assert distance(proposed, errr / (1 - theta)) < 1e-7


def test_null_space_matters_only_for_wide_groups():
    for n, differs in ((60, False), (8, True)):
        X, Y = make_data(n=n)
        both = [coefs(PCSRRR, X, Y, lam=5, theta=0.3, null_space=s) for s in ("free", "penalize")]
        assert (distance(*both) > 1e-6) == differs


def test_groups_of_one_column_are_not_charged():
    alone = coefs(PCSRRR, theta=1, rank=2, groups=np.arange(12))
    assert distance(alone, coefs(SRRR, rank=2)) < 1e-8


def test_disjoint_member_lists_give_the_answer_of_labels():
    labels = np.arange(12) % 3
    members = [np.flatnonzero(labels == k).tolist() for k in range(3)]
    np.testing.assert_array_equal(coefs(PCSRRR, groups=members), coefs(PCSRRR, groups=labels))


def test_a_predictor_in_no_group_is_a_group_of_its_own():
    left_out = coefs(PCSRRR, theta=0.2, groups=[list(range(2, 12))])
    assert distance(left_out, coefs(PCSRRR, theta=0.2, groups=[1, 2] + [0] * 10)) < 1e-8


@pytest.mark.parametrize(
    ("kind", "params", "refit"),
    [
        (MLasso, {}, {}),
        (SRRR, {"rank": 2}, {}),
        (ERRR, {"rank": 2}, {"relax_ridge": 0.01}),
        (PCSRRR, {"rank": 2, "groups": np.arange(12) % 2}, {"relax_theta": 0.05}),
    ],
)
def test_a_relaxed_fit_is_the_closed_form_on_the_selected_predictors(kind, params, refit):
    x, y, lam = centre(X), centre(Y), 0.1 * lam_max(X, Y)
    kept = coefs(kind, lam=lam, **params).any(axis=1)
    assert 2 < kept.sum() < 12
    Q = refit.get("relax_theta", 0) * penalty_matrix(x, params.get("groups"))
    Q += refit.get("relax_ridge", 0) * np.linalg.norm(x, 2) ** 2 * np.eye(12)
    expected = np.zeros((12, 4))
    expected[kept] = reduced_rank_regression(x[:, kept], y, params.get("rank", 4), Q[kept][:, kept])
    assert distance(coefs(kind, lam=lam, relax=True, **params, **refit), expected) < 1e-8


def test_wide_data_take_the_fast_path_only_for_the_papers_charges():
    @dataclass(frozen=True)
    class Later(PenaltyForm):
        power: float = 1.0

        def charges(self, values):
            return super().charges(values) ** self.power

    rng = np.random.default_rng(0)
    wide = Dataset(rng.normal(size=(20, 1200)), rng.normal(size=(20, 2))).training_data(
        Coordinates()
    )
    for form, is_fast in ((PenaltyForm, True), (Later, True), (partial(Later, power=0.5), False)):
        assert isinstance(wide.hessian(0.1, form(Groups.single(1200))), Mixed) == is_fast
    tall = Dataset(rng.normal(size=(50, 6)), rng.normal(size=(50, 2))).training_data(Coordinates())
    values = np.linalg.eigvalsh(tall.gram)
    found = np.linalg.eigvalsh(dense_penalty(tall.columns, Later(Groups.single(6), power=0.5)))
    np.testing.assert_allclose(found, np.sqrt(values[-1] - values[::-1]), atol=1e-6)
