"""Files as people save them give the clean file's matrix, or a message that names the cause."""

import bz2
import gzip
import lzma
import re
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from pcsrrr_sim.common.messages import InputError
from pcsrrr_sim.common.text import decode, guard, is_number, unguard
from pcsrrr_sim.readers import cells
from pcsrrr_sim.readers.cells import converted
from pcsrrr_sim.readers.layout import sheet
from pcsrrr_sim.readers.sources import Location
from tests.helpers import ROOT, read_matrix, read_pair

CLEAN = "id,größe,b,c\ns1,1.5,-2,0.03\ns2,0.25,4,5\ns3,7,8.5,9\n"
VALUES = [[1.5, -2, 0.03], [0.25, 4, 5], [7, 8.5, 9]]


@pytest.fixture
def read(tmp_path):
    def read(content, name="X.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_matrix(Location(tmp_path / name))

    return read


SAVED = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "write.csv": re.sub(r"(s\d)", r'"\1"', CLEAN.replace("id", '""')),
    "write.table": CLEAN.replace("id,", "").replace(",", " "),
    "no header cell": CLEAN.replace("id,", ""),
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "Windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "title": "Measurements, spring\n\n" + CLEAN,
    "padded title": "Measurements,,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\ns2", "\n,,,\n\ns2") + "\n\n",
    "empty column": CLEAN.replace("\n", ",\n"),
    "spaces": CLEAN.replace(",", ", "),
    "ids last": re.sub(r"(?m)^(\w+),(.*)$", r"\2,\1", CLEAN),
    "no-break spaces": CLEAN.replace(",", ",\xa0"),
    "exponent": CLEAN.replace("0.03", "3E-2"),
    "Excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "numbered rows": '"",'
    + CLEAN.replace("\ns1", "\n1,s1").replace("\ns2", "\n2,s2").replace("\ns3", "\n3,s3"),
    "units": CLEAN.replace("\ns1", "\n,cm,cm,kg\ns1"),
}


@pytest.mark.parametrize("kind", SAVED)
def test_as_people_save_it(read, kind):
    matrix = read(SAVED[kind])
    assert matrix.values.tolist() == VALUES
    assert (matrix.columns, matrix.ids) == (["größe", "b", "c"], ["s1", "s2", "s3"])


def test_a_workbook(tmp_path):
    frame, path = pd.DataFrame(VALUES, [2079, 17, 5], [1, 2, 3]), tmp_path / "X.xlsx"
    with pd.ExcelWriter(path) as book:
        frame.to_excel(book, sheet_name="X", startrow=2)
        frame.to_excel(book, sheet_name="Y")
    with pytest.raises(InputError, match="has the sheets 'X', 'Y'"):
        read_matrix(Location(path))
    matrix = read_matrix(Location.parse(f"{path}:X"))
    assert matrix.values.tolist() == VALUES
    assert (matrix.columns, matrix.ids) == (["1", "2", "3"], ["2079", "17", "5"])


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (CLEAN.replace(",4,", ",NA,"), "row 3 (sample 's2'), column 'b': the value is missing"),
        (CLEAN.replace(",4,", ",,"), "row 3 (sample 's2'), column 'b': the value is missing"),
        (CLEAN.replace("8.5", "high"), "row 4 (sample 's3'), column 'b': 'high' is not"),
        (CLEAN.replace("8.5", "inf"), "column 'b': 'inf' is not a finite number"),
        (CLEAN.replace("8.5", '"8,500"'), "'8,500' is ambiguous"),
        (CLEAN.replace(",4,5", ",4"), "line 3: has 3 cells"),
        (CLEAN.replace("s3", "s1"), "'s1' occurs twice"),
        (CLEAN.replace(",4,", ',"4,'), "line 3: a quotation mark is opened, and never closed"),
        (CLEAN + "Total,8.75,10.5,14.03\n", "row 5: 'Total' is not a sample"),
        ("a,b\n", "no rows of data"),
        ("", "the file is empty"),
    ],
    ids=range(11),
)
def test_a_wrong_file_is_named(tmp_path, content, expected):
    with pytest.raises(InputError, match=rf"X\.csv.*{re.escape(expected)}"):
        read_pair(tmp_path, content, "id,y\ns1,1\ns2,3\ns3,2\n")


def test_numeric_ids_are_recognised_by_the_other_file(tmp_path):
    x, y = "case,a,b\n30,1.5,2\n10,2.5,3\n20,3.5,4\n", "case,y\n10,0.1\n20,0.2\n30,0.3\n"
    data = read_pair(tmp_path, x, y)
    assert data.x.columns == ["a", "b"]
    assert data.Y.tolist() == [[0.3], [0.1], [0.2]]


def test_a_sample_that_one_file_lacks_is_named(tmp_path):
    with pytest.raises(InputError, match=r"Y\.csv: has no row for sample 's3'"):
        read_pair(tmp_path, CLEAN, CLEAN.replace("s3", "s4"))


@given(
    arrays(float, st.tuples(st.integers(2, 6), st.integers(1, 5)), elements=st.floats(-1e9, 1e9)),
    st.sampled_from([(",", "."), ("\t", "."), (";", ","), (";", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_what_pandas_writes_comes_back_exactly(tmp_path_factory, values, marks, encoding):
    path = tmp_path_factory.mktemp("table") / "X.csv"
    frame = pd.DataFrame(values).add_prefix("é")
    frame.to_csv(path, sep=marks[0], decimal=marks[1], encoding=encoding)
    matrix = read_matrix(Location(path))
    np.testing.assert_array_equal(matrix.values, values)
    assert matrix.columns == list(frame.columns)


@given(st.text("aäßé€λ様,1 \n", max_size=20), st.integers(0, 200))
@example("größe", 200)
@example("# coding: cp1252 ä", 0)
def test_what_is_valid_utf_8_is_read_as_that(name, rows):
    """A detector's own ranking may prefer Windows-1252, as for this table of our own."""
    with (ROOT / "results/full-study/as-printed/replicates.csv").open(encoding="utf-8") as file:
        text = name + "".join(islice(file, rows * 50))
    assert decode(text.encode(), Path("X.csv")) == text


@given(st.text('a1.,;\t\n" -', max_size=30))
def test_any_text_gives_numbers_or_a_message(tmp_path_factory, text):
    path = tmp_path_factory.mktemp("text") / "X.csv"
    path.write_text(text, "utf-8")
    try:
        sound = np.isfinite(read_matrix(Location(path)).numbers()).all()
    except InputError as error:
        sound = str(error).startswith(str(path))
    assert sound


@given(st.lists(st.text("10.+-eE NAna\n", max_size=5) | st.floats().map(repr), min_size=1))
def test_a_block_of_cells_has_the_numbers_that_python_finds_in_them(texts):
    wanted = [float(text) if is_number(text.strip()) else np.nan for text in texts]
    for rows in ([texts], [[text] for text in texts]):
        np.testing.assert_array_equal(converted(rows, "point", False, ())[0].ravel(), wanted)


@given(st.text("'=+-@a1", max_size=5))
def test_guarding_a_name_can_be_undone(name):
    assert unguard(guard(name)) == name
    assert not guard(name).startswith(("=", "@"))


@pytest.mark.parametrize("kind", ["clean", "semicolons and decimal commas", "write.csv"])
def test_a_body_in_many_blocks_is_read_alike(read, monkeypatch, kind):
    monkeypatch.setattr(sheet, "BLOCK", 1)
    header, *rows = SAVED[kind].splitlines()
    table = read("\n".join([header, *rows * 5, rows[0].replace("-2", "NA")]))
    assert table.values[:15].tolist() == VALUES * 5
    with pytest.raises(
        InputError, match=r"row 17 \(sample 's1'\), column 'b': the value is missing"
    ):
        table.numbers()


def test_too_large_a_file_is_refused_also_when_packed(read, monkeypatch):
    monkeypatch.setattr(cells, "MAX_BYTES", 1000)
    for content in ((CLEAN * 100,), (gzip.compress(CLEAN.encode() * 100), "X.csv.gz")):
        with pytest.raises(InputError, match="larger than the limit"):
            read(*content)


@pytest.mark.parametrize(("pack", "name"), [(gzip, "X.csv.gz"), (bz2, "X.txt.bz2"), (lzma, "X.xz")])
def test_a_packed_file_is_read_unless_it_is_damaged(read, pack, name):
    packed = pack.compress(CLEAN.encode())
    np.testing.assert_array_equal(read(packed, name).values, read(CLEAN).values)
    with pytest.raises(InputError, match="not a readable compressed file"):
        read(packed[:-12], name)


@pytest.mark.parametrize("name", ["X.npz", "X.arff", "X.gct.gz", "X.h5ad"])
def test_a_format_that_is_not_read_is_refused_with_those_that_are(read, name):
    with pytest.raises(InputError, match=r"not read.*\.xlsx"):
        read(CLEAN, name)


def test_a_sheet_of_notes_is_passed_over_but_not_a_formula_without_its_value(tmp_path):
    path, frame = tmp_path / "X.xlsx", pd.DataFrame(VALUES, columns=[*"abc"], dtype=object)
    for last in (9, "=A2+B2"):
        frame.iloc[-1, -1] = last
        with pd.ExcelWriter(path) as book:
            pd.DataFrame({"Notes": ["Measured in", 2024]}).to_excel(
                book, sheet_name="About", index=False
            )
            frame.to_excel(book, sheet_name="Data", index=False)
        if last == 9:
            assert read_matrix(Location(path)).values.tolist() == VALUES
    with pytest.raises(InputError, match="cell C4: is a formula with no stored value"):
        read_matrix(Location(path))


@pytest.mark.parametrize("above", ["\t\t\t\n", "# a comment, with a comma\n", "\n"])
def test_many_empty_rows_or_comments_do_not_hide_the_delimiter(read, above):
    matrix = read(100 * above + CLEAN.replace(",", "\t"), "X.tsv")
    np.testing.assert_array_equal(matrix.numbers(), VALUES)
