"""The built-in generators against their formulas, and what their studies need."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pcsrrr_sim.study.designs.built_in import Gaussian, Planted, Predictors
from tests.helpers import needs_r, records, write
from tests.oracles import centre

LAGS = np.abs(np.subtract.outer(range(6), range(6)))
COVARIANCES = {
    "independent": np.eye(6),
    "ar1": 0.6**LAGS,
    "exchangeable": np.where(LAGS, 0.6, 1),
    "blocks": np.kron(np.eye(2), np.where(LAGS[:3, :3], 0.6, 1)),
}
GAUSSIAN = {"generator": "gaussian", "n": 40, "p": 8, "q": 4, "rank": 2, "active": 4}


def gaussian(**settings):
    design = Gaussian(n=100_000, n_test=5, p=6, q=3, rank=2, active=4, blocks=2, **settings)
    return design.draw(np.random.default_rng(0), 0)


def study(**config):
    write("s.yaml", json.dumps({"replicates": 1, "design": GAUSSIAN} | config))


def exported(cli, *names):
    cli("export results/s --replicate 1 --out one")
    return [pd.read_csv(f"one/{name}.csv").to_numpy() for name in names]


@pytest.mark.parametrize("correlation", COVARIANCES)
def test_gaussian_moments(correlation):
    data = gaussian(correlation=correlation, rho=0.6, snr=3, error_rho=0.4)
    sigma, errors = COVARIANCES[correlation], data.Y - data.X @ data.B
    np.testing.assert_allclose(np.cov(data.X.T), sigma, atol=0.02)
    np.testing.assert_allclose(data.extras["Sigma"], sigma)
    assert list(data.B.any(axis=1)) == [True] * 4 + [False] * 2
    assert np.linalg.matrix_rank(data.B) == 2
    variance = np.trace(data.B.T @ sigma @ data.B) / 3 / 3
    np.testing.assert_allclose(np.cov(errors.T) / variance, 0.4 ** LAGS[:3, :3], atol=0.02)


def test_heavy_tails_keep_the_variance_and_gaps_their_share():
    data = gaussian(error_df=5, missing=0.3)
    errors = (data.Y - data.X @ data.B)[:, 0] / data.extras["error_sd"]
    assert np.isnan(data.Y).mean() == pytest.approx(0.3, abs=0.005)
    law = stats.t(5, scale=np.sqrt(3 / 5))
    assert stats.kstest(errors[~np.isnan(errors)], law.cdf).pvalue > 0.01


@pytest.mark.parametrize("signal", ["random", "leading"])
def test_planted_rows_are_real_and_used_once(signal):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(4000, 12))
    X[:, 5:9] += 3 * rng.normal(size=(4000, 1))
    design = Planted(x="X", n=3000, q=3, rank=1, active=4, snr=2, signal=signal)
    design.use(Predictors(X, X, {"A": [0, 1]}, "planted"))
    data = design.draw(rng, 400)
    parts = [data.X, data.validation[0], data.X_test]
    assert [len(each) for each in parts] == [3000, 400, 600]
    np.testing.assert_array_equal(np.sort(np.vstack(parts)[:, 0]), np.sort(X[:, 0]))
    noise = (data.Y - data.X @ data.B).var(axis=0).sum()
    assert (X @ data.B).var(axis=0).sum() / noise == pytest.approx(2, rel=0.05)
    active = np.flatnonzero(data.B.any(axis=1))
    assert len(active) == 4
    assert (list(active) == [5, 6, 7, 8]) == (signal == "leading")
    assert data.groups == {"A": [0, 1]}


def test_a_leading_signal_lies_along_the_components_whatever_the_columns_means():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 12)) + np.linspace(50, -20, 12)
    X[:, 5:9] += rng.normal(size=(200, 1)) * [2, 3, 4, 5]
    design = Planted(x="X", n=100, q=3, rank=1, active=4, signal="leading", standardize=False)
    design.use(Predictors(X, X, None, "planted"))
    B = design.draw(rng, 0).B
    component = np.linalg.eigh(np.cov(X[:, 5:9].T))[1][:, -1]
    np.testing.assert_allclose(B[5:9] @ B[5:9].T, np.outer(component, component), atol=1e-10)


def test_a_generator_that_leaves_something_out_is_told_what_it_needs(cli):
    write("g.py", "def draw(rng, n):\n    return {'X': rng.normal(size=(n, 3))}\n")
    write("s.yaml", "design: {generator: 'g:draw', n: 20}\nmethods: {R: {model: ridge}}\n")
    assert "a dict with X, Y, B and X_test" in cli("run s.yaml --replicates 1", expect=1).err


def test_a_planted_study_from_a_file(cli):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 9))).add_prefix("g")
    frame.to_csv("X.csv", index=False)
    design = {"generator": "planted", "x": "X.csv", "n": 35, "active": 4, "missing": 0.2, "snr": 20}
    study(design=design, methods={"M": {"model": "mlasso"}, "O": {"model": "oracle"}})
    cli("run s.yaml")
    assert list(records("results/s")["tpr"]) == [1, 1]
    assert "too few to leave" in cli("run s.yaml --dry-run --set design.n=50", expect=2).err


def test_ols_and_rrr_are_their_closed_forms(cli):
    study(methods={"OLS": {"model": "ols"}, "RRR": {"model": "rrr", "rank": 2}})
    cli("run s.yaml")
    X, Y, B = exported(cli, "X", "Y", "B")
    ols = np.linalg.lstsq(centre(X), centre(Y), rcond=None)[0]
    axes = np.linalg.svd(centre(X) @ ols)[2][:2]
    expected = [np.mean((each - B) ** 2) for each in (ols, ols @ axes.T @ axes)]
    np.testing.assert_allclose(records("results/s")["mse_b"], expected, rtol=1e-5)


def test_every_kind_of_method_is_tuned_on_the_validation_rows(cli):
    write(
        "m.py",
        "import numpy as np\n"
        "def ridge(X, Y, weight):\n"
        "    X = X - X.mean(axis=0)\n"
        "    return np.linalg.solve(X.T @ X + weight * np.eye(X.shape[1]), X.T @ Y)\n"
        "def by_itself(X, Y, X_validation, Y_validation):\n"
        "    assert (len(X), len(X_validation)) == (40, 25)\n"
        "    rows, targets = X_validation - X.mean(axis=0), Y_validation - Y.mean(axis=0)\n"
        "    fits = [ridge(X, Y, 2.0**k) for k in range(9)]\n"
        "    return min(fits, key=lambda B: np.sum((rows @ B - targets) ** 2))\n",
    )
    grid = [2.0**k for k in range(9)]
    methods = {
        "By itself": {"estimator": "m:by_itself"},
        "Function": {"estimator": "m:ridge", "params": {"weight": grid}},
        "Estimator": {"estimator": "sklearn.linear_model:Ridge", "params": {"alpha": grid}},
        "Baseline": {"model": "ridge", "lams": grid},
        "Built in": {"model": "melastic", "alpha": 0, "lams": grid},
    }
    study(methods=methods, cv={"validation": 25}, replicates=4)
    cli("run s.yaml")
    found = records("results/s").pivot(index="replicate", columns="method", values="mse_b")
    for label in methods:
        np.testing.assert_allclose(found[label], found["By itself"], rtol=1e-5, err_msg=label)


GENERATORS = {
    "g.py": "import numpy as np\n"
    "def draw(rng, n):\n"
    "    X, B = rng.normal(size=(n, 6)), np.eye(6, 3) * [1, 1, 0]\n"
    "    Y = X @ B + rng.normal(size=(n, 3))\n"
    "    return dict(X=X, Y=Y, B=B, X_test=X, Sigma=2 * np.eye(6))\n",
    "g.R": "draw <- function(n) {\n"
    "  X <- matrix(rnorm(n * 6), n); B <- diag(1, 6, 3); B[3, 3] <- 0\n"
    "  list(X = X, Y = X %*% B + rnorm(n * 3), B = B, X_test = X, Sigma = 2 * diag(6))\n"
    "}\n",
}


@pytest.mark.parametrize("file", ["g.py", pytest.param("g.R", marks=needs_r)])
def test_a_generators_other_values_reach_metrics_and_its_rank_is_known(cli, file):
    write(file, GENERATORS[file])
    write("m.py", "def trace(coef, data):\n    return data.Sigma.trace()\n")
    methods = {"Right": {"model": "rrr", "rank": 2}, "Wrong": {"model": "rrr", "rank": 1}}
    design = {"generator": f"{file}:draw", "n": 30}
    study(design=design, methods=methods, metrics={"trace": "m:trace"}, replicates=2)
    cli("run s.yaml")
    found = records("results/s")
    assert list(found["trace"]) == [12] * 4
    assert list(found["rank_found"]) == [1, 0, 1, 0]
    assert found["mse_b"].nunique() == 4
    cli("run s.yaml --out again")
    assert records("again/s").equals(found)


def test_the_page_describes_the_design(cli):
    design = GAUSSIAN | {"correlation": "exchangeable", "error_df": 5, "missing": 0.1}
    study(design=design, methods={"O": {"model": "ols"}}, cv={"validation": 25}, replicates=2)
    cli("run s.yaml")
    page = cli("report --format html --figure error").out
    for words in ("exchangeable", "degrees of freedom", "25 further rows"):
        assert words in page


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("design.active=9", "more than all 8"),
        ("design.rank=5", "above min(active, q)"),
        ("design.correlation=blocks", "10 blocks are more"),
        ("design.generator=gausian", "Did you mean 'gaussian'"),
        ("methods.M.rule=1se", "needs the spread over folds"),
    ],
)
def test_a_dry_run_refuses_what_cannot_be_drawn(cli, setting, cause):
    study(methods={"M": {"model": "mlasso"}}, cv={"validation": 25})
    assert cause in cli(f"run s.yaml --dry-run --set {setting}", expect=2).err


def test_what_a_users_method_is_given_for_gaps(cli):
    write("m.py", "def rows(X, Y):\n    return (X.T @ Y) * 0 + len(X) + Y.sum()\n")
    methods = {how: {"estimator": "m:rows", "missing": how} for how in ("mean", "drop")}
    study(design=GAUSSIAN | {"missing": 0.1}, methods=methods)
    cli("run s.yaml")
    Y, B = exported(cli, "Y", "B")
    given = pd.DataFrame(Y).fillna(pd.DataFrame(Y).mean()), pd.DataFrame(Y).dropna()
    expected = [np.mean((len(each) + each.values.sum() - B) ** 2) for each in given]
    np.testing.assert_allclose(records("results/s")["mse_b"], expected, rtol=1e-5)


LASSO_EXAMPLE = {"generator": "gaussian", "n": 20, "coefficients": [[3, 1.5, 0, 0, 2, 0, 0, 0]]}


@pytest.mark.parametrize(("noise", "variance"), [({"noise_sd": 3}, 9), ({"snr": 2}, 21.25 / 2)])
def test_fixed_coefficients(cli, noise, variance):
    study(design=LASSO_EXAMPLE | noise | {"n": 20_000}, methods={"OLS": {"model": "ols"}})
    cli("run s.yaml")
    X, Y, B = exported(cli, "X", "Y", "B")
    assert B.T.tolist() == LASSO_EXAMPLE["coefficients"]
    assert np.var(Y - X @ B) == pytest.approx(variance, rel=0.03)
    cli("report --format html --output page.html")
    assert "fixed at [[3, 1.5" in Path("page.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"p": 9}, "the coefficients make it 8"),
        ({"snr": 1, "noise_sd": 1}, "Give one of the two"),
        ({"coefficients": [[1, 2], [1]]}, "differ in length"),
        ({"coefficients": [["a"]]}, "a list of numbers"),
        ({"coefficients": [0, 0]}, "must not be zero"),
    ],
)
def test_coefficients_that_cannot_be(cli, wrong, cause):
    study(design=LASSO_EXAMPLE | wrong, methods={"OLS": {"model": "ols"}})
    assert cause in cli("run s.yaml", expect=2).err


def test_scenarios_with_their_own_coefficients_and_validation_sets(cli):
    blocks = [
        LASSO_EXAMPLE,
        LASSO_EXAMPLE | {"coefficients": [0.85] * 8},
        LASSO_EXAMPLE | {"n": 50},
    ]
    cv = {"validation": 20, "cases": [{"when": {"n": 50}, "validation": 35}]}
    study(design=blocks, cv=cv, methods={"Lasso": {"model": "mlasso"}})
    cli("run s.yaml")
    assert records("results/s")["coefficients"].nunique() == 2
    cli("export results/s --scenario n=50 --out one")
    assert len(pd.read_csv("one/X_validation.csv")) == 35
    assert "computed 1 fit " in cli("run s.yaml --set cv.cases=null").err
