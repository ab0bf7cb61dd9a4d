"""Metrics against scikit-learn and scipy, and what is stored so that they can be added later."""

import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import subspace_angles
from sklearn import metrics

from pcsrrr_sim.study.designs.draw import Draw
from pcsrrr_sim.study.methods.fit import Fit
from pcsrrr_sim.study.metrics import from_values, measure, pack, unpack
from tests.helpers import SMALL, assert_as_if_fresh, records, write

MINE = "def miss(coef, data):\n    return ((coef - data.B) ** 2).mean()\n"
WITH_MINE = SMALL + 'metrics: {mine: {function: "own:miss", heading: My miss, better: lower}}\n'


@given(st.integers(0, 999), st.floats(0.3, 1))
def test_against_other_libraries(seed, share):
    rng = np.random.default_rng(seed)
    active, chosen = np.arange(30) < 8, (rng.random(30) < share) | (np.arange(30) % 10 == 0)
    B = rng.normal(size=(30, 2)) @ rng.normal(size=(2, 4)) * active[:, None]
    coefs = (B + 0.1 * rng.normal(size=B.shape)) * chosen[:, None]
    draw = Draw(np.eye(30), B, np.eye(30), B)
    found = measure(Fit.linear(coefs, np.ones(4), {}), draw)
    assert found["fdr"] == pytest.approx(1 - metrics.precision_score(active, chosen))
    assert found["f1"] == pytest.approx(metrics.f1_score(active, chosen))
    assert found["mcc"] == pytest.approx(metrics.matthews_corrcoef(active, chosen))
    leading = np.linalg.svd(coefs)[0][:, :2]
    assert found["angle"] == pytest.approx(np.degrees(subspace_angles(B, leading).max()), abs=1e-4)
    assert from_values(found, draw).items() <= found.items()
    np.testing.assert_array_equal(unpack(pack(coefs, np.ones(4)), 30, 4)[0], coefs)


def test_a_metric_added_later_needs_no_new_fit(cli):
    write("small.yaml", SMALL)
    cli("run small.yaml")
    write("own.py", MINE)
    write("small.yaml", WITH_MINE)
    finished = cli("run small.yaml")
    assert "measured 24 stored fits" in finished.err
    assert "computed" not in finished.err
    assert "My miss" in finished.out
    np.testing.assert_allclose(records()["mine"], records()["mse_b"])
    assert_as_if_fresh(cli)
    write("own.py", MINE.replace("** 2", "** 2 / 0.5"))
    assert "measured 24" in cli("run small.yaml").err
    np.testing.assert_allclose(records()["mine"], 2 * records()["mse_b"], rtol=1e-6)


def test_without_coefficients_it_says_why_it_fits_again(cli):
    write("small.yaml", SMALL + "keep_coefficients: false")
    cli("run small.yaml")
    with closing(sqlite3.connect("results/small/store.sqlite")) as store:
        assert store.execute("SELECT COUNT(*) FROM coefficients").fetchone() == (0,)
    write("own.py", MINE)
    write("small.yaml", WITH_MINE)
    assert "mine needs their coefficients" in cli("run small.yaml").err


def test_a_broken_metric_loses_no_fit(cli):
    write("own.py", "def miss(coef, data):\n    coef[:] = data.B[:] = 0\n    return data.absent\n")
    write("small.yaml", WITH_MINE)
    assert "24 of 24 fits gave a warning" in cli("run small.yaml").out
    assert records()["warning"].str.contains("own.py, line 3").all()
    write("own.py", MINE)
    assert "computed" not in cli("run small.yaml").err
    assert_as_if_fresh(cli)


def test_the_oracle_is_its_formula_and_never_wins(cli):
    methods = "  Oracle: {model: oracle, rank: true_rank, components: 3}\n  OLS: {model: oracle}\n"
    write("small.yaml", SMALL + methods)
    rows = [line for line in cli("run small.yaml").out.splitlines() if "| Oracle" in line]
    assert len(rows) == 2
    assert "**" not in "".join(rows)
    cli("export results/small --scenario n=30,tau=0.25 --out one")
    X, Y, B = (pd.read_csv(f"one/{name}.csv").to_numpy() for name in "XYB")
    x, found = (
        X[:, :5] - X[:, :5].mean(axis=0),
        records().query("n == 30 and tau == 0.25 and replicate == 1"),
    )
    for label, basis in (("OLS", np.eye(5)), ("Oracle", np.linalg.svd(x)[2][:3].T)):
        error = np.sum((basis @ np.linalg.pinv(x @ basis) @ Y - B[:5]) ** 2) / B.size
        assert found.set_index("method").loc[label, "mse_b"] == pytest.approx(error, rel=1e-5)


def test_settings_may_depend_on_the_scenario(cli):
    cases = "[{when: {n: 30}, lams: 7}, {when: {n: 30, rank: 2}, lams: 9}]"
    design = "design: {p: 20, n: [30, 60], tau: 0.25, rank: [2, 3]}"
    write(
        "small.yaml",
        f"replicates: 1\n{design}\nmethods:\n"
        f"  S: {{model: srrr, rank: true_rank, lams: 5, cases: {cases}}}",
    )
    cli("run small.yaml")
    assert records()[["n", "rank", "lam"]].values.tolist() == [
        [30, 2, 9],
        [30, 3, 7],
        [60, 2, 5],
        [60, 3, 5],
    ]
    assert "lam: 9" in cli("replay results/small --scenario n=30,true_rank=2").out
    write("small.yaml", Path("small.yaml").read_text("utf-8").replace("lams: 7", "lams: 8"))
    assert "computed 1 fit " in cli("run small.yaml").err
    assert (
        "no such key"
        in cli("run small.yaml --set 'methods.S.cases=[{when: {m: 1}}]'", expect=2).err
    )
