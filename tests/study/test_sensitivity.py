"""The keys that vary the noise, the groups and a method's settings, and `simulate`."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import pcsrrr_sim as pc
from tests.helpers import records, write

PAPER = {"p": 40, "n": 20_000, "tau": 0.25}
GAUSSIAN = {"generator": "gaussian", "p": 40, "n": 20_000}
VARIED = """\
replicates: 2
design: {p: 20, n: [30, 40], tau: 0.25}
vary: {k: [1, 3]}
methods:
  SRRR: {model: srrr, rank: k}
  Mine: {estimator: "mine:cut", params: {rank: k}}
  Once: {estimator: "mine:once"}
"""
MINE = """\
import numpy as np

def cut(X, Y, rank):
    B = np.linalg.lstsq(X, Y, rcond=None)[0]
    V = np.linalg.svd(X @ B)[2][:rank]
    return B @ V.T @ V

def once(X, Y):
    with open("calls", "a") as file:
        file.write(".")
    return X.T @ Y / 1000
"""


def errors_of(data):
    return data["Y"] - data["X"] @ data["B"]


@pytest.mark.parametrize(
    "design",
    [GAUSSIAN, PAPER, PAPER | {"signal": "trailing"}, PAPER | {"grouped": True, "p": 100}],
)
def test_each_design_has_the_errors_that_are_asked_for(design):
    data = pc.simulate(1, **design, snr=2, error_rho=0.6, error_df=12, missing=0.2)
    errors = pd.DataFrame(errors_of(data))
    assert (data["X"] @ data["B"]).var(axis=0).sum() / errors.var().sum() == pytest.approx(2, 0.1)
    assert errors.isna().mean().mean() == pytest.approx(0.2, abs=0.02)
    assert errors.corr().loc[0, [1, 2]].tolist() == pytest.approx([0.6, 0.36], abs=0.03)
    assert errors.kurt().mean() == pytest.approx(6 / (12 - 4), abs=0.4)


@pytest.mark.parametrize("share", [0.3, 1])
def test_wrong_groups_move_labels_and_nothing_else(share):
    design = {"grouped": True, "p": 200, "n": 20, "tau": 0.25}
    right, wrong = pc.simulate(1, **design), pc.simulate(1, **design, wrong_groups=share)
    np.testing.assert_array_equal(right["Y"], wrong["Y"])
    assert sorted(right["groups"]) == sorted(wrong["groups"])
    assert np.mean(right["groups"] != wrong["groups"]) == pytest.approx(0.9 * share, abs=0.08)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"snr": 2, "noise_sd": 1}, "one of the two"),
        ({"wrong_groups": 0.5}, "has groups"),
        ({"snr": [1, 2]}, "one value"),
        ({"srn": 1}, "snr"),
    ],
)
def test_what_cannot_be_simulated(keys, cause):
    with pytest.raises(pc.InputError, match=cause):
        pc.simulate(0, **PAPER, **keys)


def test_shared_draws_differ_by_their_factor_alone(cli):
    design = "{p: 10, n: 40, tau: 0.5, noise_sd: [1, 3]}"
    write("s.yaml", f"replicates: 3\ndesign: {design}\nmethods: {{OLS: {{model: ols}}}}")

    def growth(options):
        cli(f"run s.yaml {options}")
        errors = records("results/s").pivot(index="replicate", columns="noise_sd", values="mse_y")
        return errors[3] / errors[1]

    assert not np.allclose(growth(""), 9)
    assert np.allclose(growth("--set share_draws=noise_sd"), 9)  # least squares is linear in E
    assert "no key 'noise'" in cli("run s.yaml --set share_draws=noise", expect=2).err


def test_a_generator_of_ones_own_can_wrap_a_design_and_share_its_draws(cli):
    wrapper = "def draw(rng, sd):\n    return pc.simulate(rng, p=10, n=40, tau=0.5, noise_sd=sd)"
    write("mine.py", f"import pcsrrr_sim as pc\n{wrapper}")
    design = "design: {generator: 'mine:draw', sd: [1, 2]}\nshare_draws: [sd]"
    write("s.yaml", f"replicates: 2\n{design}\nmethods: {{OLS: {{model: ols}}}}")
    assert "same data" not in cli("run s.yaml").err
    errors = records("results/s").pivot(index="replicate", columns="sd", values="mse_y")
    assert np.allclose(errors[2] / errors[1], 4)


def test_the_page_gives_each_scenarios_signal_to_noise_ratio(cli):
    design = "{p: 10, n: 500, tau: 0.5, snr: [1, 10]}"
    write("s.yaml", f"replicates: 3\ndesign: {design}\nmethods: {{Mean: {{model: mean}}}}")
    cli("run s.yaml")
    rows = records("results/s")
    assert np.allclose(rows["signal_to_noise"], rows["snr"], rtol=0.15)
    assert np.allclose(rows["relative_error"], 1)
    highest = rows.query("snr == 10")["signal_to_noise"].mean()
    assert f">{highest:.3g}<" in cli("report --format html").out


@pytest.fixture
def varied(cli):
    write("mine.py", MINE)
    write("s.yaml", VARIED)
    cli("run s.yaml")
    return records("results/s")


def test_a_varied_setting_is_that_setting_on_the_same_data(cli, varied):
    assert Path("calls").read_text("utf-8") == "." * 4
    fixed = "--set vary=null --set methods.SRRR.rank=3 --set methods.Mine.params.rank=3"
    cli(f"run s.yaml {fixed} --out fixed")
    at_three = varied.query("k == 3").drop(columns="k").reset_index(drop=True)
    assert_frame_equal(at_three, records("fixed/s"), check_dtype=False)
    errors = varied.pivot_table("mse_y", "k", "method")
    assert (errors.loc[1] > errors.loc[3]).to_dict() == {"SRRR": True, "Mine": True, "Once": False}


def test_a_varied_study_grows_and_is_shared_out(cli, varied):
    assert "computed 8 fits" in cli("run s.yaml --set vary.k=[1,2,3]").err
    for number in (1, 2):
        cli(f"run s.yaml --shard {number}/2 --out parts")
    cli("merge parts --out merged")
    assert_frame_equal(records("merged/s"), varied)
    assert "mse_y" in cli("replay results/s --scenario n=30,k=2 --method Mine").out


def test_a_varied_setting_is_an_axis(cli, varied):
    cli("report --against k --relative-to Once --figure error --figure ratio --figures drawn")
    drawn = pd.read_csv("drawn/s-error.csv")
    assert sorted(drawn["mean"]) == pytest.approx(
        sorted(varied.groupby(["n", "k", "method"])["mse_y"].mean())
    )
    assert set(pd.read_csv("drawn/s-ratio.csv")["k"]) == {1, 3}


@pytest.mark.parametrize(
    ("vary", "cause"),
    [({"k": [1], "j": [1]}, "no method uses it"), ({"k": [1], "n": [1]}, "of this name already")],
)
def test_what_cannot_be_varied(cli, vary, cause):
    write("mine.py", MINE)
    write("s.yaml", VARIED)
    assert cause in cli(f"run s.yaml --set 'vary={json.dumps(vary)}'", expect=2).err
