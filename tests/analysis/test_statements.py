"""A seeded corner of the study of error rates, and the statements that once went wrong."""

import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import cross_val_score

import pcsrrr_sim as pc
from benchmarks.statements import examine, rates
from tests.oracles import make_data

CORNER = ("skewed", "8 unequal sites", "covariates", "weights", "random walks, with --time")


@pytest.mark.slow
def test_little_is_claimed_of_noise():
    found = rates(examine(each, False, k) for each in CORNER for k in range(2))["rate"]
    assert found[["predicted, falsely", "stable: any", "sets: any"]].max() <= 0.15
    assert found["covered"] > 0.8


@pytest.mark.slow
def test_a_signal_is_found():
    conditions = ("plain", "covariates", "weights")
    found = rates(examine(each, True, k) for each in conditions for k in range(2))["rate"]
    assert found[["predicted, rightly", "sets: found"]].min() > 0.8
    assert found["stable: found"] > 0.6
    assert found[["stable: false", "sets: false"]].max() < 0.1
    assert found["covered"] == pytest.approx(0.9, abs=0.05)


def table(n=90, seed=0):
    X, Y = make_data(seed, n=n)
    return pd.DataFrame(X).add_prefix("x").join(pd.DataFrame(Y).add_prefix("y"))


def test_errors_are_pooled_over_folds_of_unequal_size():
    X, Y = make_data()
    splits = [(np.arange(5, 60), np.arange(5)), (np.arange(25), np.arange(25, 60))]
    fit = pc.MLassoCV(cv=splits).fit(X, Y)
    np.testing.assert_allclose(fit.cv_error_, fit.mse_path_ @ [5 / 40, 35 / 40])


@pytest.mark.filterwarnings("ignore::pcsrrr_sim.InputWarning")
def test_the_name_of_a_site_changes_nothing():
    site = np.arange(90) % 5
    frame = table().add(2.0 * site, axis=0)
    found = []
    for names in ("abcde", "zbcde"):
        given = frame.assign(site=np.array([*names])[site])
        result = pc.fit(given, responses="y*", covariates="site", folds_by="site", model="mlasso")
        found.append(result.estimator.cv_error_.min())
        assert 0 < result.record.analysis.findings.explained.sum() <= 1
    assert found[0] == pytest.approx(found[1], rel=1e-3)


def test_walks_are_refused_and_with_their_times_must_beat_their_last_value():
    walks = table(150).sample(frac=1, random_state=0).reset_index(drop=True)
    walks.loc[:, "y0":] = np.random.default_rng(0).normal(size=(150, 4))
    walks, options = walks.cumsum(), {"responses": "y*", "model": "mlasso", "assess": 4}
    with pytest.raises(pc.InputError, match="time="):
        pc.fit(walks, **options)
    opening = repr(pc.fit(walks.assign(day=range(150)), time="day", responses="y*", model="mlasso"))
    assert "% above that of the last value" in opening
    assessed = pc.fit(walks.assign(day=range(150)), time="day", **options).assessment
    assert not assessed["predicted"].any()
    assert (assessed["r2_last"] > assessed["r2"]).all()


def test_new_samples_in_another_unit_are_pointed_out():
    frame = table(200)
    result = pc.fit(frame[:100], responses="y*", model="mlasso")
    with warnings.catch_warnings(action="error"):
        result.predict(frame[100:])
    with pytest.warns(pc.InputWarning, match="'x0'"):
        result.predict(frame[100:].assign(x0=1000 * frame["x0"]))


def test_scikit_learn_can_score_responses_with_gaps():
    X, Y = make_data()
    Y[::7, 1] = np.nan
    assert cross_val_score(pc.MLasso(), X, Y, cv=3).min() > 0.5
