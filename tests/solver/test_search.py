"""The search finds what the whole grid finds, on data that are made to mislead it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.model_selection import KFold

from pcsrrr_sim import ERRRCV, PCSRRRCV, SRRRCV, MElasticCV, MLassoCV
from pcsrrr_sim.solver.data.dataset import Dataset
from pcsrrr_sim.solver.data.training import Coordinates
from pcsrrr_sim.solver.tuning import path_search
from pcsrrr_sim.solver.tuning.path_search import (
    CHANCE_FINDS,
    RIDGE_SHARES,
    _has_correlated_predictor,
    ridge_gain,
)
from tests.oracles import centre, make_data


def sparse_signal(rng, X, columns, q=3):
    signal = X[:, columns] @ rng.normal(size=(len(columns), 2)) @ rng.normal(size=(2, q))
    return signal / signal.std()


def nuisance_factor(rng, n, p):
    """One factor that Y ignores holds nearly all of X's variance, as scatter does in spectra."""
    X = rng.normal(size=(n, p))
    Y = sparse_signal(rng, X, rng.choice(p, 5)) + 0.3 * rng.normal(size=(n, 3))
    return X + 10 ** rng.uniform(1, 2.5) * rng.normal(size=(n, 1)) * rng.uniform(0.5, 1.5, p), Y


def spectra(rng, n, p):
    peaks = np.exp(-((np.linspace(0, 1, p) - rng.uniform(size=(8, 1))) ** 2) / 0.02)
    amounts = rng.normal(size=(n, 8))
    X = 10 ** rng.uniform(1, 2.5) * rng.normal(size=(n, 1)) + amounts @ peaks
    return X + 0.01 * rng.normal(size=(n, p)), amounts[:, :3] + 0.1 * rng.normal(size=(n, 3))


def mixed_units(rng, n, p):
    X = rng.normal(size=(n, p))
    Y = sparse_signal(rng, X, rng.choice(p, 6)) + 0.5 * rng.normal(size=(n, 3))
    return X * 10 ** rng.uniform(0, 3, p), Y


def two_dips(rng, n, p):
    """A weak signal among columns in large units, and a strong one among the others."""
    X, large = rng.normal(size=(n, p)), min(n // 3, p // 2)
    Y = 0.5 * sparse_signal(rng, X, [0, 1]) + sparse_signal(rng, X, [-1, -2, -3])
    X[:, :large] *= 10 ** rng.uniform(1, 3)
    return X, Y + 0.3 * rng.normal(size=(n, 3))


def pure_noise(rng, n, p):
    return rng.normal(size=(n, p)), rng.normal(size=(n, 3))


KINDS = [nuisance_factor, spectra, mixed_units, two_dips, pure_noise]
SHAPES = [(40, 100), (90, 40), (80, 120)]
MODELS = [
    MLassoCV(),
    MElasticCV(alpha=0.5),
    MElasticCV(alpha=[0.05, 0.5, 1]),
    SRRRCV(rank="cv"),
    ERRRCV(alpha=0.2, rank=2),
    PCSRRRCV(rank=[1, 3], theta=[0, 0.01, 0.1, 1]),
]


def excess(kind, seed, shape, model, standardize):
    X, Y = kind(np.random.default_rng(seed), *shape)
    model.set_params(standardize=standardize, cv=KFold(5, shuffle=True, random_state=seed))
    searched = model.set_params(early_stop=True).fit(X, Y).cv_error_.min()
    return searched / model.set_params(early_stop=False).fit(X, Y).cv_error_.min() - 1


@given(
    st.sampled_from(KINDS),
    st.integers(0, 999),
    st.sampled_from(SHAPES),
    st.sampled_from(MODELS),
    st.booleans(),
)
@pytest.mark.slow
def test_the_search_is_within_one_percent_of_the_whole_grid(kind, seed, shape, model, standardize):
    assert excess(kind, seed, shape, model, standardize) <= 0.01


@pytest.mark.parametrize("alpha", [0.05, 0.5])
def test_the_elastic_net_converges_with_one_response_on_spectra(alpha):
    X, Y = spectra(np.random.default_rng(0), 50, 400)
    assert MElasticCV(alpha=alpha, standardize=True, cv=3).fit(X, Y[:, 0]).converged_


@pytest.mark.parametrize("shape", [(60, 12), (20, 50)])
def test_the_gain_of_ridge_is_that_of_generalised_cv_written_out(shape):
    X, R = (centre(each) for each in make_data(3, *shape))
    errors, Z = [], X / X.std(axis=0)
    for ridge in np.linalg.norm(Z, 2) ** 2 * RIDGE_SHARES[:28]:
        hat = Z @ np.linalg.solve(Z.T @ Z + ridge * np.eye(shape[1]), Z.T)
        errors.append(np.sum((R - hat @ R) ** 2) / (len(X) - 1 - np.trace(hat)) ** 2)
    gain = ridge_gain(Dataset(X, R).training_data(Coordinates()), R.T @ X, np.sum(R**2))
    assert gain == pytest.approx(1 - min(errors) / (np.sum(R**2) / (len(X) - 1) ** 2), rel=1e-4)


@pytest.mark.parametrize("rule", ["min", "1se"])
def test_a_search_skips_most_of_the_grid_but_not_the_top_of_the_chosen_curve(rule):
    X, Y = make_data(0, n=80, p=40, q=6, rank=3)
    fitted = PCSRRRCV(rank="cv", theta=[0, 0.001, 0.01, 0.1, 1], rule=rule).fit(X, Y)
    results = fitted.cv_results_
    assert len(set(zip(results["rank"], results["theta"], strict=True))) < 6 * 5 * 0.7
    assert fitted.lams_[0] == pytest.approx(fitted.lam_max_)


def test_noise_shows_a_correlated_predictor_as_often_as_chance_says():
    rng = np.random.default_rng(0)
    X, found = centre(rng.normal(size=(200, 30)) * rng.uniform(0.1, 10, 30)), []
    for _ in range(400):
        R = centre(5 * rng.normal(size=(200, 3)))
        sample = Dataset(X, R).training_data(Coordinates())
        found.append(_has_correlated_predictor(sample, R.T @ X, np.sum(R**2), np.ones(30, bool)))
    assert np.mean(found) == pytest.approx(1 - (1 - CHANCE_FINDS / 30) ** 30, abs=0.08)


@pytest.mark.parametrize("kind", KINDS)
def test_the_rule_for_costly_models_loses_little(monkeypatch, kind):
    monkeypatch.setattr(path_search, "COSTLY", 0)
    assert max(excess(kind, seed, (40, 100), MODELS[-1], True) for seed in range(3)) <= 0.01
