"""One table in many layouts gives that table back or a refusal, and never another table."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pcsrrr_sim.common.messages import SHELL, InputError, called_from, option
from pcsrrr_sim.readers.layout.reading import described
from tests.helpers import read_pair, words_of

RNG = np.random.default_rng(3)
IDS = pd.Index([f"S{i:02}" for i in range(1, 13)], name="sample")
X = pd.DataFrame(RNG.normal(size=(12, 5)).round(3), IDS, [f"GENE{j}" for j in range(1, 6)])
Y = pd.DataFrame(10 + RNG.normal(size=(12, 2)).round(3), IDS, ["fat", "water"])
SHUFFLED = RNG.permutation(12)
WAVELENGTHS = [1100.5 + 2 * j for j in range(5)]
DATES = pd.date_range("2020-01-01", periods=12, name="date")
ANIMALS = pd.Index(range(101, 113), name="animal")


def assert_clean(data, names=None):
    np.testing.assert_allclose(data.x.values, X.values, rtol=1e-12)
    np.testing.assert_allclose(data.Y, Y.values, rtol=1e-12)
    if names is not None:
        assert data.x.columns == names


def stated(reading):
    """Return the settings that `inspect` prints for a file."""
    with called_from(SHELL):
        return words_of(option(reading.option, reading.layout.settings()))[1::2]


STYLES = st.fixed_dictionaries(
    {
        "corner": st.sampled_from(["sample", "", "case", "R"]),
        "names": st.sampled_from(["words", "wavelengths", "counted", "none"]),
        "turned": st.booleans(),
        "numbered": st.booleans(),
        "above": st.sampled_from(["", "Spring trial\n", "# made by a program\n# on a Monday\n"]),
        "units": st.booleans(),
        "marks": st.sampled_from([(",", "."), ("\t", "."), (";", ","), (" ", ".")]),
        "quoted": st.booleans(),
    }
).filter(  # between spaces, this title cannot be told from R's header over Y's two columns
    lambda style: (style["above"], style["marks"][0]) != ("Spring trial\n", " ")
)


def written(frame, style):
    corner, (delimiter, decimal) = style["corner"], style["marks"]
    count = frame.shape[1]
    names = {"wavelengths": WAVELENGTHS[:count], "counted": range(count)}.get(style["names"])
    frame = frame if names is None else frame.set_axis(names, axis=1)
    has_header = style["names"] != "none"
    if style["turned"] and has_header:
        frame, corner = frame.T, {"sample": "gene", "case": "feature"}.get(corner, corner)
    frame = frame.rename_axis(None if corner in ("", "R") else corner)
    if style["numbered"] and has_header and corner not in ("", "R") and not style["turned"]:
        frame = frame.reset_index()
    options = {"sep": delimiter, "decimal": decimal, "header": has_header, "lineterminator": "\n"}
    options["index_label"] = False if corner == "R" else None
    text = frame.to_csv(quoting=2 if style["quoted"] and decimal == "." else 0, **options)
    if style["units"] and style["names"] == "words" and not style["turned"] and delimiter != " ":
        header, body = text.split("\n", 1)
        labels = [""] * (1 + frame.shape[1] - count)
        text = f"{header}\n{delimiter.join(labels + ['kg', 'cm', '%', 'g', 'ml'][:count])}\n{body}"
    return style["above"] + text


def pair_of(ids, x_style, y_style):
    index = {"words": IDS, "numbers": ANIMALS, "counted": pd.RangeIndex(1, 13)}[ids]
    return written(X.set_axis(index), x_style), written(Y.set_axis(index).iloc[SHUFFLED], y_style)


def test_any_layout_gives_the_table_or_a_refusal_and_most_give_the_table(tmp_path):
    were_read = []

    @settings(max_examples=400)
    @given(st.sampled_from(["words", "numbers", "counted"]), STYLES, STYLES)
    def check(ids, x_style, y_style):
        files = pair_of(ids, x_style, y_style)
        try:
            data = read_pair(tmp_path, *files)
        except InputError as error:
            assert "--drop-incomplete" not in str(error)  # noqa: PT017, as no sample is absent
            were_read.append(False)
            return
        assert_clean(data)
        assert_clean(read_pair(tmp_path, *files, *map(stated, data.readings)))
        were_read.append(True)

    check()
    assert np.mean(were_read) > 0.5


def plink(frame, **leading):
    return pd.DataFrame(leading, IDS).join(frame)


RAW = plink(X, FID=ANIMALS, IID=ANIMALS, PAT=0, MAT=0, SEX=1, PHENOTYPE=-9)
PHENOTYPES = plink(Y, FID=ANIMALS, IID=ANIMALS).iloc[SHUFFLED]
GENES = X.T.rename_axis("Geneid")
COUNTS = GENES.rename(columns="aligned/{}.sorted.bam".format).reset_index()
for place, (name, value) in enumerate({"Chr": 1, "Start": 5, "Strand": "+", "Length": 70}.items()):
    COUNTS.insert(place + 1, name, value)
PORTAL = GENES.rename_axis("Hugo_Symbol").reset_index()
PORTAL.insert(1, "Entrez_Gene_Id", range(1001, 1006))
TITLES = "\t".join(f'"animal {i}"' for i in range(12))

ORDINARY = {
    "row numbers beside the ids": (
        X.set_axis(ANIMALS).reset_index().to_csv(),
        Y.set_axis(ANIMALS).iloc[SHUFFLED].reset_index().to_csv(),
    ),
    "PLINK 1": (RAW.to_csv(sep=" ", index=False), PHENOTYPES.to_csv(sep=" ", index=False)),
    "PLINK 1, no header": (
        RAW.to_csv(sep=" ", index=False),
        PHENOTYPES.to_csv(sep=" ", index=False, header=False),
    ),
    "PLINK 2": (RAW.to_csv(sep="\t", index=False), "#" + PHENOTYPES.to_csv(sep="\t", index=False)),
    "PLINK 2, no FID": (
        RAW.to_csv(sep="\t", index=False),
        "#" + PHENOTYPES.drop(columns="FID").to_csv(sep="\t", index=False),
    ),
    "featureCounts": (
        '# Program:featureCounts; Command:"featureCounts" "-a\n'
        + COUNTS.to_csv(sep="\t", index=False),
        Y.to_csv(),
    ),
    "cBioPortal": (
        PORTAL.to_csv(sep="\t", index=False),
        "#Sample Identifier\tFat\tWater\n#STRING\tNUMBER\tNUMBER\n#1\t1\t1\n"
        + Y.rename_axis("SAMPLE_ID").to_csv(sep="\t"),
    ),
    "GEO": (
        f'!Series_title\t"A study"\n\n!Sample_title\t{TITLES}\n!series_matrix_table_begin\n'
        + GENES.rename_axis("ID_REF").to_csv(sep="\t", quoting=2)
        + "!series_matrix_table_end\n",
        Y.to_csv(),
    ),
    "make.names": (
        X.rename(index="X1.a.{}".format).T.to_csv(),
        Y.rename(index="1-a {}".format).to_csv(),
    ),
    "saved twice by pandas": (X.reset_index().reset_index().to_csv(), Y.to_csv()),
    "read and saved by pandas": (
        X.reset_index().set_axis(ANIMALS.rename("Unnamed: 0")).reset_index().to_csv(),
        Y.to_csv(),
    ),
    "read and saved by R": (
        X.set_axis(pd.RangeIndex(1, 13, name="X")).reset_index().to_csv(),
        Y.to_csv(index=False),
    ),
    "two levels of names": (pd.concat({"genes": X}, axis=1).to_csv(), Y.to_csv()),
    "dates, as a workbook keeps them": (
        X.set_axis(DATES).to_csv(date_format="%F %T"),
        Y.set_axis(DATES).iloc[SHUFFLED].to_csv(),
    ),
    "dashes for units": (X.to_csv().replace("\nS01", "\n,-,-,-,-,-\nS01"), Y.to_csv()),
    "units": (X.to_csv().replace("\nS01", "\n,years,kg,cm,%,g\nS01"), Y.to_csv()),
}


@pytest.mark.parametrize("kind", ORDINARY)
def test_an_ordinary_file_reads_as_it_comes(tmp_path, kind):
    data = read_pair(tmp_path, *ORDINARY[kind])
    assert_clean(data, list(X.columns))
    assert_clean(read_pair(tmp_path, *ORDINARY[kind], *map(stated, data.readings)))


@pytest.mark.parametrize("turned", [False, True])
def test_wavelengths_name_the_predictors(tmp_path, turned):
    spectra = X.set_axis(WAVELENGTHS, axis=1).rename_axis("Spectrum")
    text = spectra.T.rename_axis("nm").to_csv() if turned else spectra.to_csv()
    assert_clean(read_pair(tmp_path, text, Y.to_csv()), list(map(str, WAVELENGTHS)))


def test_two_columns_of_ids_that_disagree_are_left_to_the_user(tmp_path):
    x = X.set_axis(ANIMALS).reset_index().rename_axis("id").to_csv()
    y = Y.set_axis(ANIMALS).iloc[SHUFFLED].reset_index().rename_axis("id").to_csv()
    with pytest.raises(InputError, match=r"'id' and 'animal' could both be.*--id"):
        read_pair(tmp_path, x, y)
    assert_clean(read_pair(tmp_path, x, y, id="animal"))
    with pytest.raises(InputError, match=r"--id anmal: .*Did you mean 'animal'"):
        read_pair(tmp_path, x, y, id="anmal")


def test_a_header_that_looks_like_a_sample_is_never_to_be_dropped(tmp_path):
    x = X.set_axis([0.5, -1.25, 0.75, 2.5, -0.5], axis=1).rename_axis("mass").to_csv()
    with pytest.raises(InputError, match="--x-layout header=yes") as refusal:
        read_pair(tmp_path, x, Y.to_csv())
    assert "--drop-incomplete" not in str(refusal.value)
    assert_clean(read_pair(tmp_path, x, Y.to_csv(), ["header=yes"]))


def test_two_stray_quotation_marks_swallow_no_rows(tmp_path):
    notes = ["ok", "OPEN", "ok", "ok", "SHUT"] + ["ok"] * 7
    text = X.assign(note=notes).to_csv().replace("OPEN", '"cloudy').replace("SHUT", '5"')
    with pytest.raises(
        InputError, match="line 3: a quotation mark is opened, and takes in several"
    ):
        read_pair(tmp_path, text, Y.to_csv())
    assert_clean(read_pair(tmp_path, X.assign(note="two\nlines").to_csv(), Y.to_csv()))


def test_a_first_sample_of_words_is_no_row_of_units(tmp_path):
    y = Y.astype(object)
    y.iloc[0] = "ND"
    with pytest.raises(InputError, match=r"row 2: has words.*say --missing-codes ND"):
        read_pair(tmp_path, X.to_csv(), y.to_csv())
    assert np.isnan(read_pair(tmp_path, X.to_csv(), y.to_csv(), codes=["nd"]).Y[0]).all()


@pytest.mark.parametrize(
    "code", [-999, -9, 9999, 998, float(np.float32(-999.9)), 9.969209968386869e36]
)
def test_a_code_for_missing_is_refused_and_can_be_named(tmp_path, said, code):
    y = Y.copy()
    y.iloc[[3, 7], 0] = code
    with pytest.raises(InputError, match=f"is far .* --missing-codes.{re.escape(repr(code))}"):
        read_pair(tmp_path, X.to_csv(), y.to_csv())
    assert read_pair(tmp_path, X.to_csv(), y.to_csv(), codes=["none"]).Y[3, 0] == code
    said.clear()
    data = read_pair(tmp_path, X.to_csv(), y.to_csv(), codes=[str(code)])
    assert np.argwhere(np.isnan(data.Y)).tolist() == [[3, 0], [7, 0]]
    assert "far from" not in said.text


def test_plinks_code_for_missing_needs_no_option(tmp_path):
    phenotypes = PHENOTYPES.assign(fat=PHENOTYPES["fat"].mask(PHENOTYPES["IID"] == 104, -9))
    data = read_pair(tmp_path, *(f.to_csv(sep=" ", index=False) for f in (RAW, phenotypes)))
    assert np.argwhere(np.isnan(data.Y)).tolist() == [[3, 0]]


def test_repeated_names_and_true_and_false(tmp_path, said):
    x = X.assign(GENE1=X["GENE1"] > 0).rename(columns={"GENE3": "GENE2"})
    data = read_pair(tmp_path, x.to_csv(), Y.to_csv())
    assert data.x.columns == ["GENE1", "GENE2", "GENE2 (2)", "GENE4", "GENE5"]
    assert "'GENE2' occurs twice" in said.text
    np.testing.assert_array_equal(data.x.values, x.to_numpy(float))


def test_each_decision_can_be_overruled(tmp_path):
    x = (1000 * X).assign(batch=3).to_csv(sep=";", float_format="{:,.1f}".format)
    lines = x.splitlines()
    x = "\n".join([*lines[:4], "a note in the middle", *lines[4:], "the end"]).encode("cp437")
    layout = ["skip=5,15", "decimal=point", "ignore=batch", "encoding=cp437", "id=@1"]
    data = read_pair(tmp_path, x, Y.to_csv(), layout)
    np.testing.assert_allclose(data.x.values, 1000 * X.values)
    assert "line 5,15 left out; column 'batch' left out" in described(data.readings[0])


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ("headr=yes", "Did you mean 'header'"),
        ("header=perhaps", "expected yes or no"),
        ("skip=3-1", "expected line numbers"),
        ("id=nobody", "has no such column"),
        ("encoding=none-such", "unknown encoding"),
        ("skip=1-99", "no line is left"),
        ("header", "expected KEY=VALUE"),
    ],
)
def test_a_wrong_setting(tmp_path, setting, expected):
    with pytest.raises(InputError, match=expected):
        read_pair(tmp_path, X.to_csv(), Y.to_csv(), [setting])


def test_an_empty_label_stays_empty_beside_an_unusual_cell(tmp_path):
    y = Y.astype(object).rename(index={"S05": ""})
    y.iloc[8, 0] = "-"
    with pytest.raises(InputError, match="row 6: the sample id is missing"):
        read_pair(tmp_path, X.to_csv(), y.to_csv())


def test_three_digits_after_a_comma_are_decimals_only_between_semicolons(tmp_path):
    y = Y.to_csv(sep=";", decimal=",", float_format="%.3f")
    assert_clean(read_pair(tmp_path, X.to_csv(), y))
    with pytest.raises(InputError, match="may be a decimal mark or separate thousands"):
        read_pair(tmp_path, X.to_csv(), y.replace(";", "\t"))


def test_a_transposition_that_is_ruled_out_is_suggested_in_place_of_dropping(tmp_path):
    x = X.T.rename_axis("gene").to_csv()
    with pytest.raises(InputError, match="say --x-layout samples=columns") as refusal:
        read_pair(tmp_path, x, Y.to_csv(), ["samples=rows"])
    assert "--drop-incomplete" not in str(refusal.value)


def test_wrong_cells_that_are_not_shown_are_counted(tmp_path):
    y = Y.astype(object)
    y.iloc[1:11, 0] = "oops"
    with pytest.raises(InputError) as refusal:
        read_pair(tmp_path, X.to_csv(), y.to_csv())
    assert f"and {10 - str(refusal.value).count('not a finite')} more cells" in str(refusal.value)


def test_ids_that_are_equal_as_numbers_stay_apart(tmp_path):
    ids = pd.Index(["7", "07", "007", *map(str, range(10, 19))], name="sample")
    data = read_pair(tmp_path, X.set_axis(ids).to_csv(), Y.set_axis(ids).iloc[SHUFFLED].to_csv())
    assert data.x.ids == list(ids)
    assert_clean(data)


def test_a_first_sample_that_looks_like_a_header_is_never_to_be_dropped(tmp_path):
    x = X.copy()
    x.iloc[0] = WAVELENGTHS
    y = Y.rename(index={"S01": "first"}).to_csv()
    with pytest.raises(InputError, match="holds numbers, and was taken for names") as refusal:
        read_pair(tmp_path, x.to_csv(header=False), y)
    assert "--drop-incomplete" not in str(refusal.value)


def test_a_variable_that_counts_the_rows_is_refused_unless_named(tmp_path):
    y = Y.iloc[SHUFFLED].assign(visit=range(1, 13)).to_csv()
    with pytest.raises(InputError, match="the column 'visit' looks like an id"):
        read_pair(tmp_path, X.to_csv(), y)
    assert read_pair(tmp_path, X.to_csv(), y, responses=["fat", "visit"]).y.width == 2


@pytest.mark.parametrize("name", ["X", "index"])
def test_a_variable_with_the_name_of_row_numbers_is_kept(tmp_path, name):
    x = X.copy()
    x.insert(0, name, 3 * (SHUFFLED // 2))
    assert read_pair(tmp_path, x.to_csv(), Y.to_csv()).x.columns[0] == name


@pytest.mark.parametrize(
    "x", [X, X.rename_axis(None), X.set_axis(WAVELENGTHS, axis=1)], ids=["ids", "corner", "numbers"]
)
def test_the_second_header_of_two_joined_files_is_refused(tmp_path, x):
    joined = x[:6].to_csv() + x[6:].to_csv()
    with pytest.raises(InputError, match=r"row 8: (repeats the header|has words).*skip=8"):
        read_pair(tmp_path, joined, Y.to_csv())
    assert_clean(read_pair(tmp_path, joined, Y.to_csv(), ["skip=8"]))


def test_a_sample_may_have_the_number_that_heads_the_ids(tmp_path):
    numbers = pd.RangeIndex(12, name=0)
    x = X.set_axis(numbers).set_axis(range(1, 6), axis=1)
    y = Y.set_axis(numbers.rename("id")).iloc[SHUFFLED]
    assert_clean(read_pair(tmp_path, x.to_csv(), y.to_csv()))


def test_samples_in_columns_are_suggested_where_only_their_number_shows_it(tmp_path):
    files = X.set_axis(WAVELENGTHS, axis=1).T.to_csv(header=False), Y.to_csv(index=False)
    with pytest.raises(InputError, match=r'say --x-layout "?samples=columns"? --x-layout "?id=@1'):
        read_pair(tmp_path, *files)
    assert_clean(read_pair(tmp_path, *files, ["samples=columns", "id=@1"]))
