"""Degenerate data give the right answer or a clear error, never NaN or a silent zero."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pcsrrr_sim import ERRR, ERRRCV, PCSRRR, PCSRRRCV, SRRR, SRRRCV, MElasticCV, MLasso, MLassoCV
from tests.oracles import Problem, distance, lam_max, make_data

X, Y = make_data()
TUNED = [MLassoCV, MElasticCV, SRRRCV, ERRRCV, PCSRRRCV]


@pytest.mark.parametrize("kind", [MElasticCV, ERRRCV])
def test_alpha_zero_with_the_automatic_grid(kind):
    fit = kind(alpha=0).fit(X, Y)
    assert np.isfinite(fit.lams_).all()
    assert fit.edges_ == ()
    assert fit.score(X, Y) > 0.9


@pytest.mark.parametrize("kind", TUNED)
@pytest.mark.parametrize("value", [0.0, 0.1])
def test_a_constant_response_gives_its_mean_with_a_warning(kind, value):
    with pytest.warns(UserWarning, match="every coefficient is zero"):
        fit = kind().fit(X, np.full_like(Y, value))
    assert not fit.coef_.any()
    np.testing.assert_allclose(fit.predict(X), value)


@pytest.mark.parametrize("kind", [MLasso, ERRR, PCSRRR])
def test_one_constant_response_leaves_the_others_alone(kind):
    more = np.column_stack([Y, np.full(len(Y), 0.1)])
    fit = kind(lam=20, tol=1e-9).fit(X, more)
    assert not fit.coef_[-1].any()
    assert distance(fit.coef_[:-1], kind(lam=20, tol=1e-9).fit(X, Y).coef_) < 1e-7


@pytest.mark.parametrize("kind", TUNED)
@pytest.mark.parametrize("value", [0.0, 0.1, 1e6 / 3])
def test_a_constant_column_is_ignored_under_standardising(kind, value):
    more = np.column_stack([X, np.full(len(X), value)])
    fit, plain = (kind(standardize=True, tol=1e-8).fit(each, Y) for each in (more, X))
    assert not fit.coef_[:, -1].any()
    assert distance(fit.coef_[:, :-1], plain.coef_) < 1e-6


def test_a_rank_above_what_the_data_support():
    y = np.outer(Y[:, 0], [1.0, -2.0, 0.5, 3.0])
    high, low = (SRRR(lam=20, rank=rank, tol=1e-9).fit(X, y) for rank in (3, 1))
    assert distance(high.coef_, low.coef_) < 1e-7
    np.testing.assert_allclose(high.D_.T @ high.D_, np.eye(3), atol=1e-12)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_units_do_not_matter(scale):
    plain = PCSRRRCV(rank=2, tol=1e-7).fit(X, Y).coef_
    assert distance(PCSRRRCV(rank=2, tol=1e-7).fit(X * scale, Y).coef_ * scale, plain) < 1e-5
    assert distance(PCSRRRCV(rank=2, tol=1e-7).fit(X, Y * scale).coef_ / scale, plain) < 1e-5


def test_values_that_would_overflow_are_refused():
    with pytest.raises(ValueError, match=r"Column 1 of X .* Rescale"):
        MLasso().fit(X * 1e200, Y)


@st.composite
def awkward_data(draw):
    n, p, q = draw(st.integers(5, 20)), draw(st.integers(2, 25)), draw(st.integers(2, 4))
    X, Y = make_data(draw(st.integers(0, 999)), n, p, q, noise=draw(st.sampled_from([0.0, 1.0])))
    flaws = draw(st.sets(st.integers(0, 7), min_size=1, max_size=3))
    if 0 in flaws:
        X = (np.median(X, axis=0) < X).astype(float)
    if 1 in flaws:
        X[:, -1] = X[:, 0]
    if 2 in flaws:
        X[:, -1] = 0.3
    if 3 in flaws:  # constant in one training fold
        X[:, -1] = np.arange(n) == 0
    if 4 in flaws:
        Y[:, -1] = Y[:, 0]
    if 5 in flaws:
        Y[:, -1] = 0.0
    if 6 in flaws:
        X[1:3], Y[1:3] = X[3], Y[3]
    if 7 in flaws:
        X[:, 0] *= 1000
    return X, Y


@given(awkward_data(), st.sampled_from(TUNED), st.booleans(), st.booleans(), st.booleans())
def test_tuning_on_awkward_data_converges(data, kind, standardize, relax, reduced):
    X, Y = data
    estimator = kind(standardize=standardize, relax=relax)
    params = {"rank": 1 if reduced else None, "alpha": [0, 0.5], "theta": [0, 0.1]}
    params |= {"groups": np.arange(X.shape[1]) // 2}
    estimator.set_params(**{k: v for k, v in params.items() if k in estimator.get_params()})
    assert estimator.fit(X, Y).converged_
    assert np.isfinite(estimator.cv_results_["cv_error"]).all()
    assert np.isfinite(estimator.predict(X)).all()


@given(awkward_data(), st.sampled_from([0.5, 0.01]), st.integers(1, 2))
def test_fits_to_awkward_data_are_stationary(data, share, rank):
    X, Y = data
    fit = PCSRRR(lam=share * lam_max(X, Y), rank=rank, groups=np.arange(X.shape[1]) // 2).fit(X, Y)
    assert fit.coef_.any()
    assert Problem(fit, X, Y).violations(fit)[0] <= 1.001e-3 * fit.lam
