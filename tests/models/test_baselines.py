"""The baselines, against scikit-learn's estimators under its own grid search."""

import numpy as np
import pytest
from sklearn.cross_decomposition import PLSRegression
from sklearn.decomposition import PCA
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline

from pcsrrr_sim.models.baselines import tune_baseline
from pcsrrr_sim.models.partition import Partition
from pcsrrr_sim.solver.data.dataset import Dataset
from pcsrrr_sim.solver.data.training import Coordinates
from tests.oracles import make_data


def tuned(name, X, Y, candidates):
    dataset = Dataset(X, Y, list(KFold(4).split(X)))
    return tune_baseline(name, Partition.of(dataset, np.empty(0, int)), Coordinates(), candidates)


@pytest.mark.parametrize("p", [12, 70, 1100])
@pytest.mark.parametrize(
    ("name", "peer", "parameter"),
    [
        ("pcr", make_pipeline(PCA(svd_solver="full"), LinearRegression()), "pca__n_components"),
        ("pls", PLSRegression(scale=False, tol=1e-20, max_iter=100_000), "n_components"),
    ],
)
def test_components(p, name, peer, parameter):
    X, Y = make_data(n=40, p=p)
    search = GridSearchCV(peer, {parameter: [1, 2, 4, 8]}, cv=4, scoring="neg_mean_squared_error")
    ours = tuned(name, X, Y, [1, 2, 4, 8])
    assert ours.value == search.fit(X, Y).best_params_[parameter]
    np.testing.assert_allclose(
        (X + 1) @ ours.coefs.T + ours.intercept, search.predict(X + 1), atol=1e-5
    )


@pytest.mark.parametrize("p", [12, 70])
def test_ridge(p):
    (X, Y), lams = make_data(n=40, p=p), np.geomspace(0.1, 1000, 9)
    search = GridSearchCV(Ridge(), {"alpha": 0.75 * lams}, cv=4, scoring="neg_mean_squared_error")
    ours = tuned("ridge", X, Y, lams)
    assert ours.value == lams[search.fit(X, Y).best_index_]
    np.testing.assert_allclose(ours.coefs, Ridge(ours.value).fit(X, Y).coef_, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "candidates", "edge"),
    [
        ("ridge", [1e4, 1e5, 1e6], "lam_min"),
        ("ridge", [1e-6, 1e-5, 1e-4], "lam_max"),
        ("ridge", [1e-6, 1, 1e6], ""),
        ("pcr", [1, 2, 8], "components_max"),
        ("pcr", [1, 2, 12], ""),  # which is all that there are
    ],
)
def test_a_choice_at_the_end_of_the_grid_is_recorded(name, candidates, edge):
    assert tuned(name, *make_data(n=40), candidates).edge == edge


@pytest.mark.parametrize(("name", "simplest"), [("ridge", 3), ("pcr", 1)])
def test_a_tie_goes_to_the_simpler_model(name, simplest):
    X, Y = make_data(n=40)
    assert tuned(name, X, 0 * Y, [2, 1, 3]).value == simplest
