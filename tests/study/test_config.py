"""A wrong config is refused before any work, with its file, line and key."""

import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pcsrrr_sim.common.messages import InputError
from pcsrrr_sim.study.config.study import read_study
from pcsrrr_sim.study.methods.fit import method_key
from tests.helpers import ROOT, SMALL, write

BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(25))


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("replicates", "replicatse", ["line 2", "replicatse", "Did you mean 'replicates'"]),
        ("  tau:", "  tua:", ["line 7", "design.tua", "Did you mean 'tau'"]),
        ("theta", "thetta", ["line 9", "methods.Proposed.thetta", "Did you mean 'theta'"]),
        ("mlasso", "lasso", ["line 10", "Did you mean 'mlasso'"]),
        ("0.25]", "1.5]", ["line 7", "design.tau", "1.5"]),
        ("0.25]", "0]", ["line 7", "design.tau", "greater than 0"]),
        ("0.25]", "0.21]", ["line 7", "design.tau", "not a whole number"]),
        ("grouped: false", "grouped: true", ["line 7", "design.tau", "each of 5 active groups"]),
        ("rank: 3", "rank: 6", ["line 9", "methods.Proposed.rank", "min(20, 5)"]),
        ("  p: 20", "  p: 20\n  rank: 6", ["line 6", "design.rank", "min(20, 5)"]),
        ("methods:", "cv: {folds: 31}\nmethods:", ["line 8", "cv.folds", "30 rows"]),
        ("  p: 20", "  p: 20\n  p: 40", ["line 6", "duplicate key 'p'", "line 5"]),
        ("[30, 60]", "[30, 60", ["line 7", "broken YAML", "line 6"]),
        ("[30, 60]", "[]", ["line 6", "design.n", "empty"]),
        ("[30, 60]", "many", ["line 6", "design.n", "'many'"]),
        ("0.001,", "-1,", ["line 9", "theta", "not negative"]),
        ("true}", "yes please}", ["line 10", "standardize", "true or false"]),
        ("replicates: 3", "replicates: 0", ["line 2", "replicates"]),
        ("small", "../escape", ["line 1", "name", "slash"]),
        ("small", "/tmp/escape", ["line 1", "name", "slash"]),
        ("small", "!!python/object/apply:os.getcwd []", ["line 1", "not supported"]),
        ("p: 20", "p: 2000000000", ["line 5", "design.p", "limit"]),
        ("p: 20", f"p: {list(range(20, 60020, 20))}", ["12,000 scenarios", "limit"]),
        ("replicates: 3", "replicates: 1e9", ["line 2", "limit"]),
        ("methods:", BOMB + "methods:", ["aliases", "limit"]),
        ("small", "&loop [*loop]", ["line 1", "limit"]),
        ("model: mlasso, standardize: true", "estimator: 'absent:X'", ["line 10", "absent"]),
    ],
    ids=lambda value: str(value)[:24],
)
def test_wrong_config(cli, old, new, expected):
    write("good.yaml", SMALL.replace("small", "good"))
    write("bad.yaml", SMALL.replace(old, new))
    error = cli("run good.yaml bad.yaml", expect=2).err
    for words in ["bad.yaml", *expected]:
        assert words in error
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--set design.tau=2", "--set design.tau=2"),
        ("--set design.nn=2", "Did you mean 'n'"),
        ("--set nonsense", "KEY=VALUE"),
        ("--set methods.Propsed.rank=2", "Did you mean 'Proposed'"),
        ("--replicates 0", "--replicates 0"),
        ("--seed -1", "--seed -1"),
        ("--jobs 0", "--jobs 0"),
        ("--out small.yaml", "cannot be made a folder"),
        ("absent.yaml", "absent.yaml: there is no such file"),
        ("twin.yaml", "cannot share a folder"),
    ],
)
def test_wrong_option(cli, options, expected):
    write("small.yaml", SMALL)
    write("twin.yaml", SMALL)
    assert expected in cli(f"run small.yaml {options}", expect=2).err


def identity(path):
    study = read_study(path)
    return list(study.scenarios), {
        k: [*map(method_key, m.values())] for k, m in study.methods.items()
    }


@pytest.mark.parametrize(
    "content",
    [
        SMALL.replace("0.001", "1e-3").encode(),
        SMALL.replace("[30, 60]", "[60, 30, 30]").replace("p: 20", "p: 20\n  q: 5").encode(),
        SMALL.encode("utf-8-sig"),
        SMALL.encode("utf-16"),
        SMALL.encode("utf-16-be"),
        SMALL.replace("\n", "\r\n").encode(),
    ],
    ids=["1e-3", "order and defaults", "BOM", "UTF-16", "UTF-16 with no BOM", "CRLF"],
)
def test_another_spelling_is_the_same_study(tmp_path, content):
    (tmp_path / "plain.yaml").write_text(SMALL)
    (tmp_path / "other.yaml").write_bytes(content)
    assert identity(tmp_path / "other.yaml") == identity(tmp_path / "plain.yaml")


@given(
    st.integers(0, len(SMALL)), st.integers(0, 9), st.text("[]{}:,-&*!#'\" \n\t01.e", max_size=4)
)
def test_a_slip_of_the_keyboard_never_gives_a_traceback(tmp_path_factory, at, cut, typed):
    path = tmp_path_factory.mktemp("slip") / "slip.yaml"
    path.write_text(SMALL[:at] + typed + SMALL[at + cut :])
    try:
        outcome = len(read_study(path).scenarios)
    except InputError as error:
        outcome = str(error).startswith(str(path))
    assert outcome


def test_the_tables_have_the_papers_36_scenarios():
    studies = [read_study(ROOT / "configs" / f"table{k}.yaml") for k in (1, 2, 3, 4)]
    found = [tuple(s.values.values()) for study in studies for s in study.scenarios.values()]
    assert found == [
        (grouped, p, n, tau)
        for grouped in (False, True)
        for p in (200, 400)
        for n in (100, 500, 1000)
        for tau in (0.1, 0.2, 0.25)
    ]
    assert {(study.replicates, study.folds, len(study.methods)) for study in studies} == {
        (100, 5, 5)
    }


def test_the_advice_on_codes_works_as_it_is_printed(tmp_path):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 4)), columns=[*"abcy"])
    table.loc[3, "a"], table.loc[5, "b"] = 999, -998
    table.to_csv(tmp_path / "t.csv", index=False)
    config = tmp_path / "study.yaml"
    config.write_text(
        "methods: {R: {model: ridge}}\ndata: {x: t.csv, responses: y, n_train: 30, impute: mean}"
    )
    with pytest.raises(InputError, match="looks like a code") as refusal:
        read_study(config)
    advised = re.findall(r'say data.missing_codes: (".*?")', str(refusal.value))
    gaps = []
    for codes in advised:
        with warnings.catch_warnings(action="ignore"):  # of a far value that is kept
            (scenario,) = read_study(config, [f"data.missing_codes={codes}"]).scenarios.values()
        gaps.append(np.argwhere(np.isnan(scenario.X)).tolist())
    assert gaps == [[[3, 0], [5, 1]], []]


def test_a_code_with_a_decimal_comma_is_one_code_in_a_list(tmp_path):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 4)), columns=[*"abcy"])
    table.loc[3, "a"] = -9.99
    table.to_csv(tmp_path / "t.csv", index=False, sep=";", decimal=",")
    config = tmp_path / "study.yaml"
    config.write_text(
        "methods: {R: {model: ridge}}\n"
        'data: {x: t.csv, responses: y, n_train: 30, impute: mean, missing_codes: ["-9,99"]}'
    )
    (scenario,) = read_study(config).scenarios.values()
    assert np.argwhere(np.isnan(scenario.X)).tolist() == [[3, 0]]
