"""Groups from tables and GMT files, and R's own files."""

import numpy as np
import pandas as pd
import pytest
import rdata

from pcsrrr_sim.common.messages import InputError
from pcsrrr_sim.readers.groups import read_groups
from pcsrrr_sim.readers.sources import Location
from tests.helpers import CHIN07, needs_chin07, read_matrix


def groups(tmp_path, text, name="groups.csv"):
    (tmp_path / name).write_text(text, "utf-8")
    return read_groups(Location(tmp_path / name), ["a", "b", "c"])


@pytest.mark.parametrize(
    "text",
    [
        "predictor,group\na,1\nb,1\nc,2\n",
        "c\t2\na\t1\nb\t1\n",
        "group;gene\n1;a\n1;b\n2;c\n",
        '"","predictor","group"\n"1","a",1\n"2","b",1\n"3","c",2\n',
        "My groups\n\npredictor,group\na,1\nb,1\nc,2\n",
        "group\n1\n1\n2\n",
        "gene,position,chromosome\nA,10,1\nB,10,1\nC,30,2\n",
    ],
    ids=["clean", "no header", "swapped", "write.csv", "title", "labels alone", "more columns"],
)
def test_as_people_save_them(tmp_path, text):
    assert groups(tmp_path, text) == {"1": [0, 1], "2": [2]}


def test_a_line_that_names_no_group_leaves_the_others_as_they_are(tmp_path):
    assert groups(tmp_path, "a,P\nb,P\nc\n") == {"P": [0, 1]}


def test_overlap_from_a_table_and_from_gmt(tmp_path):
    expected = {"P": [0, 1], "Q": [1, 2]}
    assert groups(tmp_path, "a,P\nb,P\nb,Q\nc,Q\n") == expected
    assert groups(tmp_path, "P\tabout\ta\tb\nQ\t\tb\tc\tunmeasured\n", "sets.gmt") == expected


def test_a_predictor_in_no_group_is_mentioned(tmp_path, said):
    assert groups(tmp_path, "a,P\nb,P\n") == {"P": [0, 1]}
    assert "no group has 'c'" in said.text


def test_groups_of_other_predictors_are_refused(tmp_path):
    with pytest.raises(InputError, match="puts none of the 3 predictors in a group"):
        groups(tmp_path, "x,P\ny,P\n")


def test_an_r_data_frame(tmp_path):
    frame = pd.DataFrame({"a": [1.5, 2, 3], "b": [4.0, 5, 6]})
    rdata.write_rda(tmp_path / "d.rda", {"X": frame, "Y": frame * 2})
    matrix = read_matrix(Location.parse(f"{tmp_path / 'd.rda'}:Y"))
    assert (matrix.columns, matrix.values.tolist()) == (["a", "b"], (frame * 2).values.tolist())
    with pytest.raises(InputError, match="holds 'X', 'Y'"):
        read_matrix(Location(tmp_path / "d.rda"))


@needs_chin07
def test_chin07_matches_what_r_exports():
    matrix = read_matrix(Location(CHIN07 / "chin07.rda", "cn")).transposed()
    exported = pd.read_csv(CHIN07 / "copy-number.csv", index_col=0)
    np.testing.assert_allclose(matrix.values, exported)
    chromosomes = read_groups(Location(CHIN07 / "chin07.rda", "cn@chrome"), matrix.names("x"))
    assert len(chromosomes) == 22
    assert chromosomes == read_groups(Location(CHIN07 / "chromosomes.csv"), list(exported))


@pytest.mark.parametrize(
    "text", ["P,Q\na,b\nb,c\n", "Q,P\nc,a\nb,b\n,\n", "gene,P,Q\na,1,0\nb,1,1\nc,0,1\n"]
)
def test_a_column_for_each_group(tmp_path, text):
    assert groups(tmp_path, text) == {"P": [0, 1], "Q": [1, 2]}
