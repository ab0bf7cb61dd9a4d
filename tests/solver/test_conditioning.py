"""Every method converges at the defaults, however collinear or unequal the columns are."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pcsrrr_sim import (
    ERRR,
    ERRRCV,
    PCSRRR,
    PCSRRRCV,
    SRRR,
    SRRRCV,
    MElastic,
    MElasticCV,
    MLasso,
    MLassoCV,
)
from pcsrrr_sim.solver import continuation
from tests.oracles import Problem, lam_max


def graded(rng, n, p, decades):
    """Singular values that fall evenly over so many decades."""
    k = min(n, p)
    left, right = (np.linalg.qr(rng.normal(size=(size, k)))[0] for size in (n, p))
    return left * np.geomspace(1, 10.0**-decades, k) @ right.T * np.sqrt(n)


def spectra(rng, n, p, decades):
    peaks = np.exp(-((np.linspace(0, 1, p) - rng.uniform(size=(14, 1))) ** 2) / 0.05)
    smooth = 5 * rng.normal(size=(n, 1)) + rng.normal(size=(n, 14)) @ peaks
    return smooth + 10.0**-decades * rng.normal(size=(n, p))


def powers(rng, n, p, decades):
    return rng.uniform(0, 1 + decades / 4, (n, 1)) ** np.arange(1, min(p, 15) + 1)


def near_copies(rng, n, p, decades):
    originals = rng.normal(size=(n, p // 4))
    return originals[:, np.arange(p) % (p // 4)] + 10.0**-decades * rng.normal(size=(n, p))


def mixed_units(rng, n, p, decades):
    return (rng.normal(size=(n, p)) + rng.normal(size=(n, 1))) * 10 ** rng.uniform(0, decades, p)


KINDS = [graded, spectra, powers, near_copies, mixed_units]


def draw_data(kind, seed, n, p, decades):
    """The signal lies along the leading directions of the standardised columns, weak ones too."""
    rng = np.random.default_rng(seed)
    X = kind(rng, n, p, decades)
    scores = np.linalg.svd((X - X.mean(axis=0)) / X.std(axis=0), full_matrices=False)[0][:, :6]
    return X, np.sqrt(n) * scores @ rng.normal(size=(6, 4)) + 0.2 * rng.normal(size=(n, 4))


@given(
    st.sampled_from(KINDS),
    st.integers(0, 999),
    st.sampled_from([(20, 60), (80, 12), (80, 60)]),
    st.integers(1, 10),
    st.sampled_from(
        [PCSRRR(rank=2, null_space="penalize"), SRRR(rank=2), ERRR(rank=3), MLasso(), MElastic()]
    ),
    st.floats(-5, -1),
)
def test_any_fit_is_stationary_at_any_condition_number(kind, seed, shape, decades, model, depth):
    X, Y = draw_data(kind, seed, *shape, decades)
    model.set_params(lam=10**depth * lam_max(X, Y)).fit(X, Y)
    problem = Problem(model, X, Y)
    in_c, in_d = problem.violations(model)
    assert model.converged_
    assert in_c <= 1.01e-3 * problem.l1
    assert in_d < 1e-5


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("standardize", [False, True])
def test_whole_grids_converge_on_every_fold(kind, standardize):
    X, Y = draw_data(kind, 1, 60, 40, 6)
    for model in (
        PCSRRRCV(rank=2, theta=[0.001, 1]),
        SRRRCV(rank=[1, 3]),
        ERRRCV(rank=2, alpha=0.5),
        MLassoCV(),
        MElasticCV(alpha=0.01),
    ):
        assert (
            model.set_params(early_stop=False, standardize=standardize, cv=3).fit(X, Y).converged_
        )


def test_a_path_goes_on_where_lapack_fails(monkeypatch):
    X, Y = draw_data(graded, 1, 60, 20, 1)
    lams, kernel = lam_max(X, Y) * np.geomspace(0.9, 0.1, 6), continuation.follow_path
    model = MLasso(lam=lams[-1], tol=1e-7).fit(X, Y)
    wanted = model.path(X, Y, lams)

    def failing(hessian, cross, schedule, coefs, *rest):
        kernel(hessian, cross, schedule, coefs[:2], *rest)
        raise ValueError("Internal algorithm failed to converge.")

    monkeypatch.setattr(continuation, "follow_path", failing)
    np.testing.assert_allclose(model.path(X, Y, lams), wanted, atol=1e-5)


@pytest.mark.parametrize("unit", [1e-3, 1, 1e3])
def test_a_direction_below_the_cut_is_free_in_any_unit(unit):
    """If it were charged, the smaller of two proportional columns would get a share."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(50, 4))
    X[:, 1] = X[:, 0] / 2 + 5e-7 * rng.normal(size=50)
    Y = X[:, :1] @ np.ones((1, 2)) + 0.1 * rng.normal(size=(50, 2))
    fitted = PCSRRR(lam=5 * unit, theta=1, rank=1).fit(unit * X, Y)
    assert fitted.coef_[:, 0].all()
    assert not fitted.coef_[:, 1].any()
