"""Columns get their roles, and two files are lined up."""

import numpy as np
import pandas as pd
import pytest

from pcsrrr_sim.common.messages import InputError
from pcsrrr_sim.common.options import Roles
from pcsrrr_sim.readers.sources import Location
from pcsrrr_sim.readers.tables import Files, read_data
from tests.helpers import read_pair

RNG = np.random.default_rng(0)
IDS = pd.Index([f"s{i}" for i in range(8)], name="sample")
X = pd.DataFrame(RNG.normal(size=(8, 4)), IDS, ["a", "b:c", "d", "e"])
Y = pd.DataFrame(RNG.normal(size=(8, 3)), IDS, ["y1", "y2", "y3"])
ALL = X.join(Y).assign(site=["north", "none"] * 4)


@pytest.fixture
def read(tmp_path):
    def read(*frames, **roles):
        x, y = (*(frame.to_csv() for frame in frames), None)[:2]
        return read_pair(tmp_path, x, y, **roles)

    return read


def assert_clean(data, rows=slice(None)):
    np.testing.assert_array_equal(data.x.values, X.values[rows])
    np.testing.assert_array_equal(data.Y, Y.values[rows])


@pytest.mark.parametrize("responses", ["y1,y2,y3", "y*", "y1:y3", "Y1, Y2:Y3"])
def test_one_table(read, said, responses):
    assert_clean(read(ALL, responses=[responses]))
    assert "'site' holds text alone" in said.text


def test_a_name_comes_before_a_range(read):
    data = read(ALL, responses=["y*"], predictors=["b:c"], covariates=["site,a"])
    assert data.x.columns == ["b:c"]
    np.testing.assert_array_equal(data.encoded, np.c_[[1, 0] * 4, X["a"]])


@pytest.mark.parametrize(
    "frames",
    [
        (X.T, Y),
        (X, Y[::-1].T),
        (X.T, Y.T),
        (X.T.assign(about="gene"), Y),
        (X, Y[::-1].rename(index=str.upper)),
        (
            X.set_axis(pd.Index(range(8, 0, -1), name="case")),
            Y.set_axis(pd.Index(range(8, 0, -1), name="case"))[::-1],
        ),
    ],
    ids=["X turned", "Y turned", "both turned", "annotated", "letter case", "numbers"],
)
def test_two_files_are_lined_up(read, frames):
    assert_clean(read(*frames))


def test_plink(read, tmp_path):
    leading = pd.DataFrame(
        {"FID": 0, "IID": IDS, "PAT": 0, "MAT": 0, "SEX": 1, "PHENOTYPE": -9}, IDS
    )
    leading.join(X).to_csv(tmp_path / "g.raw", sep=" ", index=False)
    Y[::-1].to_csv(tmp_path / "y.csv")
    assert_clean(
        read_data(Files(Location(tmp_path / "g.raw"), Location(tmp_path / "y.csv")), Roles())
    )


def test_nothing_is_dropped_unasked(read, said):
    holed = Y.iloc[1:].copy()
    holed.iloc[0, 1] = np.nan
    with pytest.raises(InputError, match=r"no row for sample 's0'.*--drop-incomplete"):
        read(X, holed)
    assert np.isnan(read(X[1:], holed).Y).sum() == 1
    assert "(y1 0, y2 1, y3 0)" in said.text
    with pytest.raises(InputError, match=r"sample 's1'.*'y2': the value is missing.*--impute mean"):
        read(holed, X[1:])
    assert_clean(read(X, holed, drop_incomplete=True), slice(2, None))
    assert "sample 's1'. 6 samples remain" in said.text


def test_matching_by_order_says_so(read, said):
    assert_clean(read(X, Y.set_axis([*"abcdefgh"]), match="order"))
    assert "matched by order" in said.text


@pytest.mark.parametrize(
    ("roles", "expected"),
    [
        ({}, "name its --responses"),
        ({"responses": ["y4"]}, "has no such column"),
        ({"responses": ["site"]}, "holds text alone"),
        ({"responses": ["y1"], "predictors": ["y1"]}, "another role"),
        (
            {"responses": ["y1"], "drop_incomplete": True},
            r"row 4 \(sample 's2'\), column 'dose': '<0.1'",
        ),
        ({"responses": ["y1"], "covariates": ["dose"]}, "'<0.1' is not"),
    ],
)
def test_wrong_roles(read, roles, expected):
    with pytest.raises(InputError, match=expected):
        read(ALL.assign(dose=[1, 2, "<0.1", 4, 5, 6, 7, 8]), **roles)
