"""The estimators behave as scikit-learn's do."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import pcsrrr_sim
from pcsrrr_sim import ERRR, PCSRRR, PCSRRRCV, MElasticCV, MLasso, MLassoCV
from tests.oracles import make_data

NAMES = [
    name + end for name in ("PCSRRR", "SRRR", "ERRR", "MLasso", "MElastic") for end in ("", "CV")
]
KINDS = [getattr(pcsrrr_sim, name) for name in NAMES]
X, Y = make_data()
FRAME = pd.DataFrame(X, columns=[f"gene {j}" for j in range(12)])


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning", "ignore:No predictor")
@pytest.mark.parametrize("kind", KINDS)
def test_check_estimator(kind):
    results = check_estimator(kind())
    assert sum(result["status"] == "passed" for result in results) > 40


@pytest.mark.parametrize("kind", KINDS)
def test_input_is_never_changed(kind):
    x, y = X.copy(), Y.copy()
    x.flags.writeable = y.flags.writeable = False
    fit = kind(standardize=True, relax=True).fit(x, y)
    np.testing.assert_array_equal(x, X)
    np.testing.assert_allclose(fit.predict(x), X @ fit.C_ @ fit.D_.T + fit.intercept_)


@pytest.mark.parametrize("kind", KINDS)
def test_one_dimensional_y(kind):
    flat, column = kind().fit(X, Y[:, 0]), kind().fit(X, Y[:, :1])
    assert flat.coef_.shape == (12,)
    assert column.coef_.shape == (1, 12)
    np.testing.assert_allclose(flat.predict(X), column.predict(X)[:, 0])


def test_a_pipeline_that_scales_equals_standardize():
    piped = make_pipeline(StandardScaler(), ERRR(lam=20, rank=2, tol=1e-9)).fit(X, Y)
    direct = ERRR(lam=20, rank=2, tol=1e-9, standardize=True).fit(X, Y)
    np.testing.assert_allclose(piped.predict(X), direct.predict(X), atol=1e-6)


def test_grid_search():
    search = GridSearchCV(PCSRRR(theta=0.001), {"lam": [10, 1e5], "rank": [1, 2]}).fit(X, Y)
    assert search.best_params_ == {"lam": 10, "rank": 2}


def test_column_names_are_kept_and_checked():
    fit = MLassoCV().fit(FRAME, Y)
    assert list(fit.feature_names_in_) == list(FRAME.columns)
    with pytest.raises(ValueError, match="same order"):
        fit.predict(FRAME.iloc[:, ::-1])


def test_groups_by_name_position_or_label_agree():
    labels = pd.Series(list("aabbbccccddd"), index=FRAME.columns)
    by_name = {key: list(part.index) for key, part in labels.groupby(labels)}
    by_position = [[0, 1], [2, 3, 4], [5, 6, 7, 8], [9, 10, 11]]
    forms = (list(labels), labels[::-1], by_name, by_position)
    fits = [PCSRRR(lam=20, theta=0.3, groups=form).fit(FRAME, Y).coef_ for form in forms]
    for other in fits[1:]:
        np.testing.assert_allclose(other, fits[0], atol=1e-10)


def test_pickle_and_clone():
    fit = PCSRRRCV(rank=2, groups=np.arange(12) % 2).fit(X, Y)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fit)).predict(X), fit.predict(X))
    np.testing.assert_array_equal(clone(fit).fit(X, Y).coef_, fit.coef_)


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (MLasso(lam=-1), "lam must be a number"),
        (MLasso(lam=np.nan), "lam must be a number"),
        (MLasso(lam=[1, 2]), "lam takes one value"),
        (MLasso(tol=0), "tol must be"),
        (ERRR(alpha=1.5), "alpha must be a number between 0 and 1"),
        (ERRR(rank=5), r"rank is 5, above min\(p, q\)"),
        (ERRR(rank=1.5), "rank must be a whole number"),
        (PCSRRR(null_space="both"), "null_space must be 'free' or 'penalize'"),
        (PCSRRR(groups=[1, 2]), "groups has 2 labels, but X has 12 columns"),
        (PCSRRR(groups={"a": [0, 12]}), "X has no such column"),
        (MElasticCV(alpha=[]), "alpha is an empty list"),
        (MLassoCV(rule="best"), "rule must be"),
        (MLassoCV(cv=61), "n_splits=61"),
    ],
)
def test_wrong_parameters_are_named(estimator, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(X, Y)
