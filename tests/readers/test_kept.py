"""The readers keep what they were told: every digit, the index, and the order of levels."""

import numpy as np
import pandas as pd
import pytest

import pcsrrr_sim as pc
from pcsrrr_sim.common.messages import collected
from tests.helpers import read_checking_advice, read_pair, read_words

FRAME = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 7)), columns=[*"abcdef", "y"])


def saved(frame, path):
    if path.suffix == ".parquet":
        pytest.importorskip("pyarrow")
        frame.to_parquet(path)
    elif path.suffix == ".dta":
        frame.to_stata(path, write_index=False)
    else:
        frame.to_csv(path, index=False)
    return path


@pytest.mark.parametrize("ending", ["csv", "parquet"])
@pytest.mark.parametrize("base", [10**15, 2**62])
def test_long_whole_numbers_stay_apart(tmp_path, ending, base):
    path = saved(FRAME.assign(who=base + np.arange(30) // 2), tmp_path / f"t.{ending}")
    data = read_words(path, None, ["--responses=y", "--folds-by=who"])
    np.testing.assert_array_equal(data.subjects, np.arange(30) // 2)


@pytest.mark.parametrize("words", [[], ["--id=id"]])
def test_a_named_index_from_zero_pairs_the_rows(tmp_path, words):
    frame = FRAME.rename_axis("id")
    x = saved(frame.loc[:, :"f"], tmp_path / "x.parquet")
    y = saved(frame[["y"]][::-1], tmp_path / "y.parquet")
    np.testing.assert_array_equal(read_words(x, y, words).Y[:, 0], FRAME["y"])


@pytest.mark.parametrize("ending", ["parquet", "dta"])
def test_a_categorys_first_level_is_the_reference(tmp_path, ending):
    arm = pd.Categorical(["high", "low", "placebo"] * 10, ["unused", "placebo", "low", "high"])
    path = saved(FRAME.assign(arm=arm), tmp_path / f"t.{ending}")
    (covariate,) = read_words(path, None, ["--responses=y", "--covariates=arm"]).covariates
    assert covariate.columns == ["arm=low", "arm=high"]


@pytest.mark.parametrize("slip", ["LYON", "Lyon.", "Lyons"])
def test_a_mistyped_level_is_shown_before_the_others(tmp_path, slip):
    path = tmp_path / "t.csv"
    FRAME.assign(site=[slip, *"abcdefghi" * 2, *["Lyon"] * 11]).to_csv(path, index=False)
    with collected(show=False) as notes:
        read_words(path, None, ["--responses=y", "--covariates=site"])
    (said,) = [each.text for each in notes if "by level" in each.text]
    assert f"of 'site': {slip!r} 1, 'i' 2, " in said
    assert said.endswith(" 2 and 3 more.")


def test_the_names_of_sites_do_not_change_the_folds():
    options = {"responses": "y", "folds_by": "site", "model": "mlasso", "jobs": 1}
    fits = [
        pc.fit(FRAME.assign(site=[*names] * 3), **options) for names in ("abcdefghij", "zbcdefghia")
    ]
    np.testing.assert_array_equal(*(each.estimator.cv_error_ for each in fits))


@pytest.mark.parametrize("version", [114, 117, 118])
def test_two_of_statas_codes_may_share_a_label(tmp_path, version):
    frame = FRAME.assign(job=[1, 2, 3] * 10, town=[1, 1, 2, 2, 3, 3] * 5, sex=[0, 1] * 15)
    labels = {
        "job": {1: "night nurse", 2: "other", 3: "other"},
        "town": {1: "small", 2: "small", 3: "large"},
        "sex": {0: "m", 1: "f"},
    }
    frame.to_stata(tmp_path / "t.dta", write_index=False, value_labels=labels, version=version)
    data = read_words(tmp_path / "t.dta", None, ["--responses=y", "--covariates=job,town,sex"])
    levels = [each.levels for each in data.covariates]
    assert levels == [["night nurse", "other"], ["small", "large"], ["m", "f"]]


def test_an_old_workbooks_formula_without_a_value_is_refused(tmp_path):
    xlwt = pytest.importorskip("xlwt")
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for i, row in enumerate([FRAME.columns, *FRAME.to_numpy().tolist()]):
        for j, value in enumerate(row):
            sheet.write(i, j, xlwt.Formula("A4*2") if (i, j) == (3, 6) else value)
    book.save(tmp_path / "t.xls")
    with pytest.raises(pc.InputError, match="cell G4: is a formula with no stored value"):
        read_words(tmp_path / "t.xls", None, ["--responses=y"])


def test_score_does_not_reshape_a_transposed_y():
    X, Y = FRAME.to_numpy()[:, :5], FRAME.to_numpy()[:, 5:]
    with pytest.raises(ValueError, match="shape"):
        pc.MLasso().fit(X, Y).score(X, Y.T)


def test_a_chance_near_match_does_not_hide_matching_by_order(tmp_path):
    x = FRAME.loc[:, :"f"].set_axis([f"plot {i}" for i in range(30)])
    y = FRAME[["y"]].set_axis([*(f"w{i + 100}" for i in range(29)), "plot-03"])
    with pytest.raises(pc.InputError, match="--match order"):
        read_pair(tmp_path, x.to_csv(), y.to_csv())


def test_ids_that_do_not_match_at_all_get_a_word_on_samples_in_columns(tmp_path):
    x, y = (
        FRAME.loc[:, :"f"].rename(index="s{}".format).T,
        FRAME[["y"]].rename(index="mouse{}x".format),
    )
    with pytest.raises(pc.InputError, match="--x-layout samples=columns"):
        read_pair(tmp_path, x.to_csv(), y.to_csv())


def test_a_category_that_is_named_as_a_predictor_gets_advice(tmp_path):
    path = saved(FRAME.assign(arm=["drug", "placebo"] * 15), tmp_path / "t.csv")
    with pytest.raises(pc.InputError, match="--covariates"):
        read_checking_advice(path, None, ["--responses=y", "--predictors=a,arm"])
