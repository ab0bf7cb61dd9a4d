"""Missing responses and weights, against the masked loss written out."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import Ridge
from sklearn.model_selection import KFold

import pcsrrr_sim as pc
from benchmarks.conditions import draw
from pcsrrr_sim import ERRR, PCSRRR, PCSRRRCV, SRRR, MElastic, MLasso, MLassoCV
from pcsrrr_sim.models.baselines import tune_baseline
from pcsrrr_sim.models.partition import Partition
from pcsrrr_sim.solver.data import dataset
from pcsrrr_sim.solver.data.dataset import Dataset
from pcsrrr_sim.solver.data.training import Coordinates
from pcsrrr_sim.solver.filling import Filling, Solved, Trial
from tests.oracles import distance, lam_max, make_data, penalty_matrix

X, COMPLETE = make_data()
LAM = 0.02 * lam_max(X, COMPLETE)
WEIGHTS = np.random.default_rng(1).integers(0, 4, len(X))
GROUPS = np.arange(12) // 4


def with_gaps(Y, share=0.3, seed=0):
    return np.where(np.random.default_rng(seed).random(Y.shape) < share, np.nan, Y)


Y = with_gaps(COMPLETE)


def weighted_penalty(X, weights, groups=None):
    centred = X - np.average(X, axis=0, weights=weights)
    return penalty_matrix(centred * np.sqrt(weights)[:, None], groups)


@pytest.mark.parametrize("weights", [np.ones(len(X)), WEIGHTS + 0.5], ids=["plain", "weighted"])
@pytest.mark.parametrize(
    "model",
    [
        MLasso(LAM),
        MLasso(LAM, unpenalized=[0, 7]),
        MLasso(LAM, fit_intercept=False),
        MElastic(LAM, alpha=0.3),
        MElastic(LAM, alpha=0.0),
        PCSRRR(LAM, theta=0.1, groups=GROUPS),
    ],
    ids=repr,
)
def test_full_rank_agrees_with_cvxpy(model, weights):
    cp = pytest.importorskip("cvxpy")
    model.set_params(tol=1e-8).fit(X, Y, sample_weight=weights)
    B, intercept = cp.Variable((12, 4)), cp.Variable((1, 4))
    offset = np.ones((len(X), 1)) @ intercept if model.fit_intercept else 0
    mask = ~np.isnan(Y) * np.sqrt(weights)[:, None]
    loss = cp.sum_squares(cp.multiply(mask, np.nan_to_num(Y) - X @ B - offset)) / 2
    alpha, some = getattr(model, "alpha", 1), np.delete(np.arange(12), model.unpenalized or [])
    loss += LAM * (alpha * cp.sum(cp.norm(B[some], axis=1)) + (1 - alpha) * cp.sum_squares(B) / 2)
    if hasattr(model, "theta"):
        values, vectors = np.linalg.eigh(weighted_penalty(X, weights, GROUPS))
        loss += 0.05 * cp.sum_squares((vectors * np.sqrt(values.clip(0))).T @ B)
    cp.Problem(cp.Minimize(loss)).solve(solver=cp.CLARABEL)
    assert distance(model.coef_.T, B.value) < 1e-4
    if model.fit_intercept:
        np.testing.assert_allclose(model.intercept_, intercept.value[0], atol=2e-3)


@given(
    st.integers(0, 999),
    st.sampled_from([(40, 10), (25, 60)]),
    st.sampled_from([SRRR(rank=1), ERRR(rank=2), PCSRRR(rank=3, theta=0.02)]),
    st.floats(-2.5, -0.3),
    st.booleans(),
)
def test_below_full_rank_the_masked_loss_is_stationary(seed, shape, model, depth, wide):
    x, y = make_data(seed, *shape, q=5)
    weights = np.random.default_rng(seed).uniform(0.2, 2, len(x))
    lam, y = 10**depth * lam_max(x, y), with_gaps(y, seed=seed)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dataset, "is_dense", lambda n, p: not wide)
        model.set_params(lam=lam).fit(x, y, sample_weight=weights)
    C, D, l1 = model.C_, model.D_, lam * getattr(model, "alpha", 1)
    residuals = np.nan_to_num(y - model.predict(x)) * weights[:, None]
    Q = (lam - l1) * np.eye(len(C)) + getattr(model, "theta", 0) * weighted_penalty(x, weights)
    gradient = x.T @ residuals - Q @ C @ D.T
    norms = np.linalg.norm(C, axis=1)
    units = C / np.where(norms > 0, norms, 1)[:, None]
    in_c = np.linalg.norm(gradient @ D - l1 * units, axis=1) - l1 * (norms == 0)
    in_d = np.linalg.norm((gradient - gradient @ D @ D.T).T @ C)
    np.testing.assert_allclose(residuals.sum(axis=0), 0, atol=1e-8)  # the intercepts are exact
    assert in_c.max() <= model.kkt_violation_ * l1 + 1e-8 <= 1.001e-3 * l1
    assert in_d <= 1e-3 * l1 * norms.sum() + 1e-12


@pytest.mark.parametrize("y", [COMPLETE, Y], ids=["complete", "gaps"])
@pytest.mark.parametrize(
    "params",
    [
        {},
        {"standardize": True, "scale_y": True, "unpenalized": [3]},
        {"relax": True, "relax_theta": 0.05},
        {"relax": True, "relax_theta": 0.05, "relax_free_components": 2},
        {"groups": [range(8), range(5, 12)], "fit_intercept": False, "standardize": True},
    ],
    ids=str,
)
def test_a_whole_weight_is_a_repeated_row(y, params):
    rows, fold = np.repeat(np.arange(len(X)), WEIGHTS), np.arange(len(X)) % 3

    def fit(rows, **weights):
        cv = [(np.flatnonzero(fold[rows] != k), np.flatnonzero(fold[rows] == k)) for k in range(3)]
        settings = {"groups": GROUPS, "rank": 2, "theta": 0.05, "tol": 1e-7} | params
        model = PCSRRRCV(n_lams=6, lam_min_ratio=0.01, early_stop=False, cv=cv, **settings)
        return model.fit(X[rows], y[rows], **weights)

    weighted, repeated = fit(np.arange(len(X)), sample_weight=WEIGHTS), fit(rows)
    np.testing.assert_allclose(weighted.mse_path_, repeated.mse_path_, rtol=1e-4)
    np.testing.assert_allclose(weighted.predict(X), repeated.predict(X), atol=1e-4)
    np.testing.assert_allclose(weighted.transform(X), repeated.transform(X), atol=1e-4)


@pytest.mark.parametrize("params", [{}, {"relax": True}, {"unpenalized": [1], "scale_y": True}])
def test_cv_errors_are_those_of_plain_fits_over_the_observed_cells(params):
    lams = LAM * np.array([5, 1])
    found = MLassoCV(lams, cv=3, tol=1e-8, **params).fit(X, Y).mse_path_
    for k, (train, test) in enumerate(KFold(3).split(X)):
        scale = np.nanstd(Y[train], axis=0) if "scale_y" in params else 1
        for j, lam in enumerate(lams):
            fit = MLasso(lam * 2 / 3, tol=1e-8, **params).fit(X[train], Y[train])
            error = np.nanmean(((fit.predict(X[test]) - Y[test]) / scale) ** 2)
            assert found[j, k] == pytest.approx(error, rel=1e-5)


def test_a_relaxed_lasso_is_least_squares_on_each_responses_own_rows():
    fit = MLasso(5 * LAM, relax=True).fit(X, Y)
    design = np.c_[np.ones(len(X)), X[:, fit.coef_.any(axis=0)]]
    assert 2 < design.shape[1] < 13
    for k, seen in enumerate(~np.isnan(Y.T)):
        expected = design @ np.linalg.lstsq(design[seen], Y[seen, k], rcond=None)[0]
        np.testing.assert_allclose(fit.predict(X)[:, k], expected, atol=1e-4)


def test_lam_max_is_where_the_first_predictor_enters():
    largest = MLasso().fit(X, Y).lam_max_
    assert not MLasso(1.001 * largest).fit(X, Y).coef_.any()
    assert MLasso(0.99 * largest).fit(X, Y).coef_.any()


def test_ridge_fits_each_response_to_its_own_rows():
    partition = Partition.of(dataset.Dataset(X, Y, list(KFold(3).split(X))), np.empty(0, int))
    found = tune_baseline("ridge", partition, Coordinates(), [7.0])
    for k, seen in enumerate(~np.isnan(Y.T)):
        np.testing.assert_allclose(found.coefs[k], Ridge(7.0).fit(X[seen], Y[seen, k]).coef_)


def test_a_held_out_row_with_no_response_is_passed_over():
    y = COMPLETE.copy()
    y[0] = np.nan
    assert MLassoCV([LAM], cv=len(X)).fit(X, y).mse_path_.shape == (1, len(X) - 1)


@pytest.mark.parametrize(
    ("rows", "weights", "message"),
    [
        (slice(None), None, "Column 2 of y is never observed"),
        (slice(12, None), None, "Column 2 of y is not observed in the training rows of fold 1"),
        (slice(1, None), np.arange(60), "Column 2 of y is never observed"),
        (slice(0), np.r_[1, -1, np.ones(58)], "not negative, but is -1.0 in row 2"),
        (slice(0), np.r_[np.inf, np.ones(59)], "finite"),
        (slice(0), np.zeros(60), "zero in every row"),
        (slice(0), np.ones(3), "60 rows"),
    ],
)
def test_bad_input(rows, weights, message):
    y = COMPLETE.copy()
    y[rows, 1] = np.nan
    with pytest.raises(ValueError, match=message):
        MLassoCV().fit(X, y, sample_weight=weights)


@pytest.mark.parametrize("seed", [19, 23])
def test_folds_that_nearly_interpolate_their_observed_rows_converge(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(20, 12))
    Y = X[:, :3] @ rng.normal(size=(3, 3)) + 0.2 * rng.normal(size=(20, 3))
    Y[rng.random(Y.shape) < 0.25] = np.nan
    assert MLassoCV().fit(X, Y).converged_


def test_all_rounds_of_filling_share_one_budget():
    X, Y = make_data()
    Y[::3, 0] = np.nan
    training, allowed = Dataset(X, Y).training_data(Coordinates()), []

    def never_converges(cross, aim, max_steps):
        allowed.append(max_steps)
        return Solved(np.zeros_like(cross), 9.0, min(30, max_steps))

    filling = Filling(training.missing_values, training.cross)
    assert filling.solve(never_converges, 0 * training.cross, 1.0, 100)[2] == 100
    assert allowed == [100, 70, 40, 10]


@pytest.mark.parametrize("curvature", [-1e-6, 0.0, 1e-6, 1e-3])
def test_a_change_in_the_gradient_across_the_step_does_not_throw_the_filling_far_off(curvature):
    """On spectra, an exact solve after several rough ones makes such a change."""
    last = Trial(np.zeros(2), np.array([-1.0, 0.0]), objective=0.0, doubt=0.0)
    trial = Trial(np.array([1.0, 0.0]), np.array([curvature - 1, 1.0]), objective=-1.0, doubt=0.0)
    _, values = Filling(None, None)._next(last, trial)  # noqa: SLF001
    assert trial.values[0] < values[0] < 10
    assert -10 < values[1] < 0


@pytest.mark.filterwarnings("ignore::pcsrrr_sim.InputWarning")
@pytest.mark.parametrize("number", [18, 21])
def test_the_filling_goes_on_from_another_local_minimum(number):
    """On noise, a rank below q gives several local minima, and a refill can move to a higher one.

    These are two tables of the benchmark of statements, with its seeds, on which that happens.
    """
    case = draw("gaps", False, np.random.default_rng([2, 11, False, number]))
    options = {"standardize": True, "scale_y": True, "impute": "mean", "jobs": 1}
    fit = pc.fit(case.table, responses="y*", seed=number, **options)
    assert np.all(fit.estimator.cv_results_["converged"])


@pytest.mark.filterwarnings("ignore::pcsrrr_sim.InputWarning")
@pytest.mark.parametrize("number", [0, 8])
def test_folds_with_about_as_many_observed_rows_as_predictors_converge(number):
    """Inside ``assess``, a response has about 51 rows for 50 predictors, and λ gets very small."""
    case = draw("gaps", True, np.random.default_rng([2, 11, True, number]))
    options = {"standardize": True, "scale_y": True, "impute": "mean", "jobs": 1}
    fit = pc.fit(case.table, responses="y*", seed=number, assess=5, **options)
    assert fit.record.analysis.converged
