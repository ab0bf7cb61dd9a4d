"""What passes between a study and users' code, on the way in and on the way out."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pcsrrr_sim.study.plugins.contract import ContractError, matrix
from tests.helpers import needs_r, records, write

PYTHON = '''\
import numpy as np
from joblib import Parallel, delayed
from sklearn.ensemble import BaggingRegressor
from sklearn.linear_model import RidgeCV
from sklearn.pipeline import make_pipeline

def ridge(X, Y, weight=5, centred=True, kind="plain"):
    """Ridge regression, with <b>no</b> intercept.

    This is not quoted.
    """
    if weight < 0:
        raise ValueError("a negative weight")
    return np.linalg.solve(X.T @ X + weight * np.eye(X.shape[1]), X.T @ Y)

def tells(X, Y):
    return dict(coef=ridge(X, Y), lam=5, steps=np.int64(12), n=3, status=4, path=[1, 2])

def gives_up(X, Y):
    return dict(coef=ridge(X, Y), converged=False, at_edge=True)

def flat(X, Y):
    return ridge(X, Y).ravel("F")

def dusty(X, Y):
    return ridge(X, Y) * np.where(np.arange(X.shape[1]) < 5, 1, 1e-15)[:, None]

def shaken(X, Y):
    return ridge(X, Y, sum(Parallel(2)(delayed(np.random.rand)() for _ in range(4))))

def alone():
    return RidgeCV([2.0**k for k in range(-2, 6)], scoring="neg_mean_squared_error")

def within():
    return make_pipeline(make_pipeline(alone()))

def bagged():
    return BaggingRegressor(alone(), 2, bootstrap=False)

def draw(rng, level=0, tells=True, own_seed=False, fdr=0, **more):
    """Three plain predictors."""
    X, B = rng.normal(size=(200, 3)), np.ones((3, 2))
    noise = (np.random.default_rng(0) if own_seed else rng).normal(size=(200, 2))
    data = dict(X=X, Y=level + X @ B + noise, B=B, X_test=rng.normal(size=(50, 3)))
    return data | ({"intercept": level} if tells else {})
'''
R = """\
#' Ridge regression in R.
ridge <- function(X, Y, ridge.weight = 5, centred = TRUE, ...)
  solve(crossprod(X) + ridge.weight * diag(ncol(X)), crossprod(X, Y))
tells <- function(X, Y, ...)
  list(coef = ridge(X, Y), lam = 5, steps = 12L, n = 3, status = 4, path = 1:2)
gives_up <- function(X, Y, ...) list(coef = ridge(X, Y), converged = FALSE, at_edge = TRUE)
flat <- function(X, Y, ...) c(ridge(X, Y))
"""
LANGUAGES = ["own", pytest.param("own.R", marks=needs_r)]


def study(design="p: 20, n: 40, tau: 0.25", **methods):
    write("own.py", PYTHON)
    write("own.R", R)
    entries = {k: v if v.startswith("model") else f"estimator: {v}" for k, v in methods.items()}
    lines = "".join(f"  {label}: {{{text}}}\n" for label, text in entries.items())
    write("small.yaml", f"replicates: 3\ndesign: {{{design}}}\nmethods:\n{lines}")


def of(label):
    return records().query("method == @label").reset_index(drop=True)


@given(st.integers(1, 4), st.integers(1, 4), st.sampled_from(["as is", "flat", "transposed"]))
def test_a_matrix_comes_back_as_it_was_or_is_refused(p, q, form):
    values = np.arange(p * q, dtype=float).reshape(p, q)
    given = {"as is": values, "flat": values.ravel("F"), "transposed": values.T}[form]
    if form == "as is" or (form == "flat" and 1 in (p, q)):
        np.testing.assert_array_equal(matrix(given, "coef", (p, q)), values)
    elif form == "flat" or p != q:
        with pytest.raises(ContractError, match=f"where {p} × {q} is needed"):
            matrix(given, "coef", (p, q))


@pytest.mark.parametrize(
    "wrong", [None, [["1"]], [[1j]], [[np.inf]], np.ma.masked_all((1, 1)), [[1], [1, 2]], [[[1]]]]
)
def test_only_finite_real_numbers_are_a_matrix(wrong):
    with pytest.raises(ContractError):
        matrix(wrong, "coef", (1, 1))


@pytest.mark.parametrize("file", LANGUAGES)
def test_a_function_says_what_it_found(cli, file):
    study(**{name: f"'{file}:{name}'" for name in ("ridge", "tells", "gives_up", "flat")})
    cli("run small.yaml", expect=1)
    told = of("tells").iloc[0]
    assert told[["lam", "steps", "reported_n", "reported_status"]].tolist() == [5, 12, 3, 4]
    assert (told["n"], told["status"], told["mse_y"]) == (40, "ok", of("ridge")["mse_y"][0])
    assert "'path' is left out" in told["warning"]
    assert of("gives_up")[["status", "at_edge"]].iloc[0].tolist() == ["unconverged", 1]
    assert of("ridge")[["lam", "steps", "at_edge"]].isna().all(axis=None)
    assert "a vector of 100, where 20 × 5 is needed" in of("flat")["message"][0]
    assert "12" in cli("report --metric steps --method tells").out
    assert "In its own words: “Ridge regression" in cli("report --format html").out


def test_our_estimator_is_recorded_alike_as_a_plugin(cli):
    settings = "rank: 3, standardize: true, relax: true, alpha:"
    study(
        Ours=f"model: errr, {settings} [0.2, 0.4]",
        Plugged=f"'pcsrrr_sim:ERRRCV', params: {{{settings} [[0.2, 0.4]]}}",
    )
    cli("run small.yaml")
    columns = ["lam", "alpha", "rank", "kkt", "edge", "at_edge", "tuned", "selected"]
    pd.testing.assert_frame_equal(of("Plugged")[columns], of("Ours")[columns])
    assert of("Ours")["at_edge"].all()


def test_a_step_tunes_on_the_studys_folds_or_is_named(cli):
    study(Alone="'own:alone'", Within="'own:within'", Bagged="'own:bagged'")
    cli("run small.yaml")
    columns = ["mse_y", "alpha", "at_edge"]
    pd.testing.assert_frame_equal(of("Within")[columns], of("Alone")[columns])
    assert of("Alone")["at_edge"].tolist() == of("Alone")["alpha"].isin([0.25, 32]).tolist()
    assert of("Within")["warning"].isna().all()
    assert "estimator__cv gives other folds" in of("Bagged")["warning"][0]


def test_rounding_error_selects_nothing(cli):
    study(Dusty="'own:dusty'")
    cli("run small.yaml")
    assert of("Dusty")[["selected", "tnr"]].to_numpy().tolist() == [[5, 1]] * 3


def test_a_methods_own_joblib_loop_is_seeded(cli):
    study(Shaken="'own:shaken'")
    cli("run small.yaml")
    cli("run small.yaml --out again")
    assert records("again/small")["mse_y"].tolist() == records()["mse_y"].tolist()


def test_a_candidate_that_fails_is_passed_over(cli):
    grids = {"Some": "[-1, 1, 30]", "Sound": "[1, 30]", "Hopeless": "[-2, -1]"}
    study(**{k: f"'own:ridge', params: {{weight: {grid}}}" for k, grid in grids.items()})
    cli("run small.yaml", expect=1)
    assert of("Some")["mse_y"].tolist() == of("Sound")["mse_y"].tolist()
    assert "1 of its 3 candidates. At weight=-1: ValueError" in of("Some")["warning"][0]
    assert set(of("Hopeless")["status"]) == {"failed"}


@pytest.mark.parametrize(
    ("setting", "is_refused"),
    [
        ("design.tells=no", True),
        ("design.tells=F", True),
        ("design.more=[yes,no]", True),
        ("design.more='no'", False),
        ("design.more=[no,mild]", False),
        ("methods.M.params.centred=Off", True),
        ("methods.M.params.kind=off", False),
    ],
)
def test_text_is_not_taken_for_a_flag(cli, setting, is_refused):
    study("generator: 'own:draw'", M="'own:ridge'")
    done = cli(f'run small.yaml --dry-run --set "{setting}"', expect=2 * is_refused)
    assert ("Write true or false" in done.err) == is_refused


@needs_r
@pytest.mark.parametrize("params", ["{ridge.weight: 1}", "{}"])
def test_set_finds_a_key_with_a_dot(cli, params):
    study(
        **{"v1.0": f"'own.R:ridge', params: {params}"}, Python="'own:ridge', params: {weight: 90}"
    )
    cli("run small.yaml --set methods.v1.0.params.ridge.weight=90")
    np.testing.assert_allclose(of("v1.0")["mse_y"], of("Python")["mse_y"], rtol=1e-6)


def test_a_generators_intercept_is_no_error_or_is_pointed_out(cli):
    design = "generator: 'own:draw', level: [0, 5], tells: [false, true]"
    study(design, Near="'sklearn.neighbors:KNeighborsRegressor'")
    cli("run small.yaml --set share_draws=[level,tells]")
    told = records().query("tells").groupby("level")["prediction_error"].mean()
    assert told[5] == pytest.approx(told[0])
    assert records()["warning"].notna().tolist() == records().eval("level > 0 and ~tells").tolist()
    assert "“Three plain predictors.”" in cli("report --format html").out


def test_what_run_says_of_a_generator(cli):
    study("generator: 'own:draw'", OLS="model: ols")
    assert "Warning" not in cli("run small.yaml").err
    assert "last gives level" in cli("run small.yaml --set design.level=0").err
    assert "the same noise" in cli("run small.yaml --set design.own_seed=true", expect=2).err
    assert "column of the result fdr" in cli("run small.yaml --set design.fdr=0.1").err


def test_limits_are_met_before_the_memory_is_taken(cli):
    study("generator: gaussian, n: 10, p: 30000, active: 30000", Mean="model: mean")
    assert "design.active: a matrix would have" in cli("run small.yaml", expect=2).err
    Path("small.yaml").write_text("a: [" + "1," * 100_001 + "\nbroken: ]]", "utf-8")
    assert "limit of 100,000 values" in cli("run small.yaml", expect=2).err
