"""Which rows belong together and what each column is for: checked, and never guessed in silence."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pcsrrr_sim.common.messages import InputError
from pcsrrr_sim.readers.names import pair_up
from tests.helpers import advised_options, read_checking_advice, read_pair

RNG = np.random.default_rng(5)
IDS = pd.Index([f"S{i:02}" for i in range(1, 25)], name="sample")
X = pd.DataFrame(RNG.normal(size=(24, 6)).round(3), IDS, [f"GENE{j}" for j in range(1, 7)])
Y = pd.DataFrame(10 + RNG.normal(size=(24, 3)).round(3), IDS, ["fat", "protein", "water"])
BOTH = X.join(Y)
SHUFFLED = RNG.permutation(24)
VISITS = pd.DataFrame({"subject": np.repeat([*"abcdefgh"], 3), "visit": [1, 2, 3] * 8}, IDS)
ONE = {"y": None, "responses": "fat:water"}


def assert_clean(data):
    np.testing.assert_allclose(data.x.values, X.values, rtol=1e-6)
    np.testing.assert_allclose(data.Y, Y.values, rtol=1e-6)


@pytest.fixture
def read(tmp_path):
    return lambda x, y, *layouts, **options: read_pair(tmp_path, x, y, *layouts, **options)


@pytest.fixture
def follow(tmp_path, read):
    """Expect a refusal, and return what its first advice reads."""

    def follow(expected, x, y, **options):
        with pytest.raises(InputError) as refusal:
            read(x, y, **options)
        assert re.search(expected, str(refusal.value).replace('"', ""))  # Windows quotes more
        words = [f"--{name}={value}" for name, value in options.items()]
        advice = advised_options(str(refusal.value))[0]
        return read_checking_advice(tmp_path / "X.csv", y and tmp_path / "Y.csv", words + advice)

    return follow


@pytest.mark.parametrize("order", [SHUFFLED, np.arange(24).reshape(8, 3)[:, ::-1].ravel(), ...])
def test_a_key_of_two_columns_is_advised(follow, order):
    files = (frame.to_csv(index=False) for frame in (VISITS.join(X), VISITS.join(Y).iloc[order]))
    assert_clean(follow("--id subject,visit", *files))


def test_the_columns_of_a_key_keep_their_types_in_other_roles(read):
    files = (f.to_csv(index=False) for f in (VISITS.join(X), VISITS.join(Y).iloc[SHUFFLED]))
    data = read(*files, id="subject,visit", folds_by="subject", covariates="visit")
    assert_clean(data)
    assert data.subjects.tolist() == np.repeat(range(8), 3).tolist()
    assert data.encoded.ravel().tolist() == [1, 2, 3] * 8
    assert "24 rows are paired by 'subject', 'visit'" in data.pairings[0].describe()


@pytest.mark.parametrize("values", [[*"fm"] * 12, [31, 45, 52] * 8, np.linspace(0.1, 7, 24)])
@pytest.mark.parametrize("match", ["id", "order"])
def test_a_column_in_both_files_must_agree(read, values, match):
    x, y = X.assign(shared=values), Y.assign(Shared=values).iloc[SHUFFLED]
    with pytest.raises(InputError, match="'shared' is in both files, and differs"):
        read(x.to_csv(index=False), y.to_csv(index=False), covariates="shared", match=match)
    assert_clean(read(x.to_csv(), y.to_csv(), covariates="shared", responses="fat:water"))


def test_a_third_table_must_agree_too(tmp_path):
    X.to_csv(tmp_path / "x.csv")
    Y.assign(sex=[*"fm"] * 12).to_csv(tmp_path / "y.csv")
    X[[]].assign(sex=[*"mf"] * 12, age=range(24)).to_csv(tmp_path / "s.csv")
    with pytest.raises(InputError, match="'sex' is in both files"):
        read_checking_advice(
            tmp_path / "x.csv", tmp_path / "y.csv", [f"--samples={tmp_path}/s.csv"]
        )


def test_two_assays_of_one_gene_are_two_variables(read, said):
    assert_clean(read(X.to_csv(), Y.set_axis(X.columns[:3], axis=1).to_csv()))
    assert "taken for different variables" in said.text


@given(st.sampled_from(list(Y)), st.sampled_from([1, -2.5, 1e4]), st.booleans(), st.booleans())
def test_no_response_predicts_itself(tmp_path_factory, response, unit, has_gaps, one_file):
    x = X.assign(again=unit * Y[response] + 3)
    y = Y.mask(RNG.random(Y.shape) < 0.2 * has_gaps)
    files = (x.join(y).to_csv(), None) if one_file else (x.to_csv(), y.to_csv())
    with pytest.raises(InputError, match=f"'{response}' would predict itself.*ignore=again"):
        read_pair(tmp_path_factory.getbasetemp(), *files, responses="fat:water")


def test_the_whole_table_as_x(follow):
    assert_clean(
        follow("'fat', 'protein', 'water' would predict itself", BOTH.to_csv(), Y.to_csv())
    )


def test_row_numbers_that_disagree_with_the_order_are_a_question(read, follow):
    files = X.set_axis(range(1, 25)).to_csv(), Y.set_axis(SHUFFLED + 1).to_csv()
    assert_clean(follow("--match order.*--x-layout id=@1", *files))
    by_number = read(*files, ["id=@1"])
    np.testing.assert_array_equal(by_number.Y[SHUFFLED], Y.values)


def test_row_numbers_of_a_subset_pair_with_a_warning(read, said):
    numbers = 3 * np.arange(24)
    assert_clean(read(X.set_axis(numbers).to_csv(), Y.set_axis(numbers).iloc[SHUFFLED].to_csv()))
    assert "paired by those numbers" in said.text


@pytest.mark.parametrize("spelling", ["Lot {:02}", "lot-{}", "Lot {} A", "Lott {}"])
@pytest.mark.parametrize("order", [SHUFFLED, ...])
def test_ids_that_nearly_match_are_shown_and_not_dropped(read, spelling, order):
    x = X.set_axis([f"Lot {i}" for i in range(1, 25)])
    y = Y.set_axis([spelling.format(i) for i in range(1, 25)]).iloc[order]
    with pytest.raises(InputError, match=f"'Lot 1' and '{spelling.format(1)}' nearly") as refusal:
        read(x.to_csv(), y.to_csv())
    assert advised_options(str(refusal.value)) == [["--match", "order"]] * (order is ...)


def test_a_leading_label_is_refused_with_both_ways_out(read):
    text = BOTH.set_axis(SHUFFLED * 7 + 100).to_csv(index_label="lead")
    with pytest.raises(InputError) as refusal:
        read(text, **ONE)
    advice = [["--x-layout", "ignore=lead"], ["--predictors", "*,lead"]]
    assert advised_options(str(refusal.value)) == advice


@pytest.mark.parametrize("values", [np.repeat(range(12), 2), np.linspace(2020, 2022, 24)])
def test_a_table_that_is_sorted_by_a_measurement_is_fitted(read, values):
    assert read(BOTH.set_axis(values).to_csv(index_label="dose"), **ONE).x.columns[0] == "dose"


def test_counts_are_not_taken_for_labels(read, said):
    read((X * 1e4).round().to_csv(), Y.to_csv())
    assert "WARNING" not in said.text


@pytest.mark.parametrize(
    "line",
    [
        "Sample identifier,Fat in per cent,Protein in per cent,Water in per cent",
        "string,float,float,float",
        "#types,numeric,numeric,numeric",
        "# checked on Monday",
        ',"{""ImportId"":""Q1""}","{""ImportId"":""Q2""}","{""ImportId"":""Q3""}"',
    ],
)
def test_a_line_under_the_header(read, line):
    data = read(X.to_csv(), Y.to_csv().replace("\nS01", f"\n{line}\nS01"))
    assert_clean(data)
    assert data.y.columns == list(Y)


@pytest.mark.parametrize(
    "summaries",
    [
        BOTH.describe(),
        BOTH.agg(["mean", "std"]).set_axis(["Mittelwert", "Streuung"]).round(3),
        BOTH.agg(["sum"]).set_axis([""]),
        BOTH.agg(["min", "max"]),
        BOTH.agg(["median"]),
    ],
)
def test_summary_rows(follow, summaries):
    text = pd.concat([BOTH, summaries]).to_csv(index_label="sample")
    assert_clean(follow("row 26: .* is not a sample", text, **ONE))


def test_a_sample_may_be_called_se(read):
    assert_clean(read(BOTH.rename(index={"S24": "SE"}).to_csv(), **ONE))


def test_advice_mends_several_faults_at_once(follow):
    x = "A title\n" + X.to_csv() + "The end\nof the table\n"
    y = Y.to_csv().replace("\nS01", "\nMethod,NIR,NIR,NIR\nS01")
    assert_clean(follow("--x-layout skip=1,27-28 --y-layout skip=2", x, y))


def test_a_stated_skip_adds_to_the_proposal_unless_the_header_is_stated_too(read):
    text = "A title\n" + BOTH.to_csv() + "The end\n"
    assert_clean(read(text, None, ["skip=27"], responses="fat:water"))
    with pytest.raises(InputError, match="line 1: has 1 cell"):
        read(text, None, ["skip=27", "header=yes"], responses="fat:water")


def test_types_can_be_stated(read, follow):
    table = BOTH.assign(batch=[1, 2, 3] * 8, region=["EU", "NA", "AS"] * 8).to_csv()
    options = {"covariates": "batch,region", "categories": "batch", "responses": "fat:water"}
    data = follow("If 'NA' is a level, say --x-layout missing=none", table, None, **options)
    assert [each.levels for each in data.covariates] == [["1", "2", "3"], ["AS", "EU", "NA"]]
    with pytest.raises(InputError, match=r"only a covariate can have levels.*--covariates batch"):
        read(table, categories="batch", **ONE)


def test_numbers_keep_their_gaps_where_na_is_a_level(read):
    y = Y.mask(Y > 11).to_csv(na_rep="NA")
    assert np.isnan(read(X.to_csv(), y, (), ["missing=none"]).Y).sum() == (Y > 11).sum().sum()


def test_yes_and_no(read):
    data = read(X.assign(NO=X["GENE1"], smoker=["Yes", "no"] * 12).to_csv(), Y.to_csv())
    assert data.x.values[:, -1].tolist() == [1, 0] * 12


def test_only_r_s_own_spelling_stands_for_a_name():
    assert pair_up(["CD4+", "1-a", "b c"], ["CD4-", "X1.a", "b.c"]) == {1: 1, 2: 2}


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%Y%m%d"])
def test_dates_put_the_rows_in_order(read, form):
    dates = pd.date_range("2020-01-20", periods=24, freq="11D")[SHUFFLED].strftime(form)
    assert read(BOTH.assign(day=dates).to_csv(), time="day", **ONE).times.tolist() == [*SHUFFLED]


def test_dates_that_can_be_read_in_two_ways(read):
    dates = [f"{day:02}/{month:02}/2020" for month in (1, 2, 3) for day in range(1, 9)]
    with pytest.raises(InputError, match="either the day or the month"):
        read(BOTH.assign(day=dates).to_csv(), time="day", **ONE)


def write_xls(frame, path):
    book = pytest.importorskip("xlwt").Workbook()
    sheet = book.add_sheet("Data")
    for i, row in enumerate([list(frame), *frame.astype(object).values.tolist()]):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    book.save(path)


WRITERS = {
    "xls": write_xls,
    "dta": lambda frame, path: frame.to_stata(path, write_index=False),
    "sav": lambda frame, path: pytest.importorskip("pyreadstat").write_sav(frame, path),
    "parquet": lambda frame, path: pytest.importorskip("pyarrow") and frame.to_parquet(path),
}


@pytest.mark.parametrize("ending", WRITERS)
def test_other_programs_formats(tmp_path, ending):
    frame = BOTH.assign(site=pd.Categorical(["north", "south"] * 12)).reset_index()
    path = tmp_path / f"t.{ending}"
    WRITERS[ending](frame, str(path))
    assert_clean(read_checking_advice(path, None, ["--responses=fat:water"]))
    data = read_checking_advice(path, None, ["--responses=fat:water", "--covariates=site"])
    assert (data.x.ids, data.covariates[0].levels) == (list(IDS), ["north", "south"])
    path.write_bytes(path.read_bytes()[:700])
    with pytest.raises(InputError, match="not a readable"):
        read_checking_advice(path, None, ["--responses=fat:water"])
