"""The sampler against exact enumeration, and the sets on data whose truth is known."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import betaln, logsumexp

import pcsrrr_sim as pc
from pcsrrr_sim.analysis.credible.preparing import confirmed
from pcsrrr_sim.analysis.credible.sampler import (
    BACKGROUNDS,
    EMPTY,
    SHARE_PRIOR,
    BayesianModel,
    Chain,
    CovariancePrior,
    Rotation,
)
from pcsrrr_sim.analysis.credible.sets import probabilities

SLOTS, P = 2, 3


def enumerated(model, X, y, seen):
    """Sum over every filling of the slots, and integrate over h, U and Σ on grids.

    With one response, the observed y is normal with covariance Σ(I + hXXᵀ/p) + U·Σₗ x(jₗ)x(jₗ)ᵀ.
    """
    x = stats.zscore(X)[seen]
    contrasts = np.linalg.svd(np.ones((seen.sum(), 1)))[0][:, 1:]  # which remove the intercept
    x, y = contrasts.T @ x, contrasts.T @ y[seen]
    grid, priors = np.geomspace(1e-2, 1e2, 200), []
    for diagonal, strengths, sizes in (model.effect_prior, model.noise_prior):
        laws = [
            stats.invgamma.logpdf(grid, (2 + t) / 2, scale=t * z * diagonal.item() / 2)
            for t, z in itertools.product(strengths, sizes)
        ]
        priors.append(logsumexp(laws, axis=0) + np.log(grid))
    fillings, logs = list(itertools.product(range(EMPTY, P), repeat=SLOTS)), []
    for filling in fillings:
        held, parts = x[:, [j for j in filling if j != EMPTY]], []
        for h in BACKGROUNDS:
            root = np.linalg.cholesky(np.eye(len(y)) + h * x @ x.T / P)
            vectors, values, _ = np.linalg.svd(np.linalg.solve(root, np.c_[held, 0 * y]))
            values = np.pad(values**2, (0, len(y) - len(values)))
            variances = grid[:, None, None] * values + grid[None, :, None]
            squares = np.square(vectors.T @ np.linalg.solve(root, y))
            density = -0.5 * (np.log(variances) + squares / variances).sum(axis=2)
            density += priors[0][:, None] + priors[1] - np.log(root.diagonal()).sum()
            parts.append(logsumexp(density))
        used = held.shape[1]
        prior = betaln(SHARE_PRIOR[0] + used, SHARE_PRIOR[1] + SLOTS - used) - used * np.log(P)
        logs.append(logsumexp(parts) + prior)
    chances = np.exp(logs - logsumexp(logs))
    return [chances @ [j in filling for filling in fillings] for j in range(P)]


@pytest.mark.parametrize("gaps", [0, 4])
def test_the_sampler_agrees_with_exact_enumeration(gaps):
    rng = np.random.default_rng(2)
    X = rng.normal(size=(25, P)) + np.outer(rng.normal(size=25), [1.5, 1.5, 0])
    y, seen = 0.6 * X[:, 0] + rng.normal(size=25), np.arange(25) >= gaps
    rotation = Rotation.of(X, np.ones((25, 1)))
    built = BayesianModel.of(rotation, (y * seen)[:, None], ~seen[:, None], np.ones(1))
    effects = built.effect_prior._replace(diagonal=np.ones(1))
    model = BayesianModel(rotation, built.Y, built.missing, effects, built.noise_prior, SLOTS)
    chain = Chain(model, np.empty(0, int), np.empty((0, 1)), rng)
    found = probabilities([chain.sweep() for _ in range(8000)], P)
    exact = enumerated(model, X, y, seen)
    assert max(exact) > 2 * min(exact) > 0.05
    np.testing.assert_allclose(found, exact, atol=0.03)


@pytest.fixture
def twins():
    """x0 is active alone, and x1 with a near copy, x2. A batch moves x3 and the responses."""
    rng = np.random.default_rng(0)
    X, batch = pd.DataFrame(rng.normal(size=(120, 40))).add_prefix("x"), np.arange(120) % 2
    X["x2"], X["x3"] = X["x1"] + 0.01 * rng.normal(size=120), X["x3"] + 3 * batch
    Y = pd.DataFrame(np.c_[X["x0"] + X["x1"], -X["x0"]] + rng.normal(size=(120, 2)))
    Y = Y.add(3 * batch, axis=0).mask(rng.random((120, 2)) < 0.1).add_prefix("y")
    return X.assign(batch=np.array(["a", "b"])[batch], pair=np.arange(120) // 2), Y


def test_near_copies_share_a_set_whatever_the_jobs(twins):
    options = {"predictors": "x*", "covariates": "batch", "model": "mlasso", "sets": True}
    first, second = (pc.fit(*twins, jobs=jobs, **options) for jobs in (1, 2))
    members = first.sets.reset_index().groupby("set")["predictor"].agg(sorted)
    assert sorted(members) == [["x0"], ["x1", "x2"]]
    pd.testing.assert_frame_equal(first.sets, second.sets)
    assert list(first.record.analysis.sets.sets[0].directions) == [1, -1]


def test_rows_that_depend_on_each_other_are_refused(twins):
    with pytest.raises(pc.InputError, match="independent"):
        pc.fit(*twins, predictors="x*", folds_by="pair", sets=True)


def test_a_priors_strength_is_drawn_by_the_matrix_t_density():
    rng = np.random.default_rng(0)
    diagonal = np.array([0.5, 1, 2])
    rows = rng.normal(size=(5, 3)) * np.sqrt(diagonal) + rng.normal(size=(5, 1))
    prior = CovariancePrior(diagonal, np.array([1.0, 30]), np.array([0.5, 2]))
    laws, logs = [prior.law(t, z) for t in prior.strengths for z in prior.sizes], []
    for degrees, scale in laws:  # each row is multivariate t, given those before it
        dfs = degrees - 2 + np.arange(5)
        shapes = [(scale + rows[:i].T @ rows[:i]) / df for i, df in enumerate(dfs)]
        terms = zip(rows, shapes, dfs, strict=True)
        logs.append(sum(stats.multivariate_t.logpdf(x, None, shape, df) for x, shape, df in terms))
    drawn = [prior.draw_law(5, rows.T @ rows, rng).scale[0, 0] for _ in range(4000)]
    shares = [np.mean(np.equal(drawn, each.scale[0, 0])) for each in laws]
    np.testing.assert_allclose(shares, np.exp(logs - logsumexp(logs)), atol=0.03)


def many_responses(rng, n, q):
    return np.exp(0.3 * rng.normal(size=(n, 6)) @ rng.normal(size=(6, q))) + rng.normal(size=(n, q))


def test_shuffling_passes_the_strongest_of_pure_noise_once_in_twenty_despite_covariates():
    rng, passed = np.random.default_rng(0), []
    for _ in range(200):
        X, Y = rng.normal(size=(30, 10)), many_responses(rng, 30, 25)
        nuisance = np.linalg.qr(np.c_[np.ones(30), rng.normal(size=(30, 6))])[0]
        passed.append(bool(confirmed(list(np.arange(10)[:, None]), X, Y, nuisance, rng)))
    assert 0.01 < np.mean(passed) < 0.09


@pytest.mark.filterwarnings("ignore::pcsrrr_sim.InputWarning")
@pytest.mark.parametrize("size", [0, 1])
def test_more_responses_than_rows_give_the_planted_sets_and_no_others(size):
    rng = np.random.default_rng(3)
    X = rng.normal(size=(45, 60))
    Y = many_responses(rng, 45, 50) + size * X[:, :2] @ rng.normal(size=(2, 50))
    result = pc.fit(X, Y, model="mlasso", scale_y=True, sets=True, jobs=1)
    assert list(result.sets["predictor"]) == ["x1", "x2"] * size


@pytest.mark.parametrize("blur", [0, 0.001], ids=["exact", "near"])
def test_forty_copies_are_reported_together(blur):
    rng = np.random.default_rng(4)
    X = rng.normal(size=(100, 120))
    X[:, 1:40] = X[:, [0]] * np.resize([-2, 1], 39) + blur * rng.normal(size=(100, 39))
    Y = np.outer(X[:, 0], [1, -1]) + rng.normal(size=(100, 2))
    result = pc.fit(X, Y, model="mlasso", standardize=True, sets=True, jobs=1)
    found = result.sets.set_index("predictor")
    assert set(found.index) == {f"x{j + 1}" for j in range(40)}
    assert set(found["region"]) == {bool(blur)}
    assert found.loc[["x1", "x2"], "up"].tolist() == ["y1", "y2"]
    assert ("in a region of 40" if blur else "at least one of x1, x2") in result.summary()
    chances = result.importance.set_index("predictor")["probability"]
    assert chances[found.index].max() < 0.2 < 0.9 < chances[found.index].sum()
