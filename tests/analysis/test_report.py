"""A fit's report leads with the answer, and keeps what the user's labels say."""

import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pcsrrr_sim as pc
from pcsrrr_sim.analysis.report.names import distinct

QUICK = {"responses": "y*", "model": "mlasso", "jobs": 1}
FIT = "fit table.csv --responses y* --model mlasso --jobs 1"


def table(n=90, q=3):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(n, 8))).add_prefix("x")
    Y = pd.DataFrame(rng.normal(size=(n, q))).add(2 * X["x0"], axis=0).add_prefix("y")
    return X.join(Y).rename(index="s{}".format).rename_axis("sample")


def test_the_page_opens_with_the_gain_over_the_covariates_and_the_warnings(cli):
    frame = table().assign(batch=[*"ab"] * 45, x7=1.0)
    frame.loc[frame["batch"] == "b", "y0":"y2"] += 6
    frame.to_csv("table.csv")
    cli(f"{FIT} --covariates batch --assess 3 --sets")
    means = pd.read_csv("results/fit/assessment.csv").mean(numeric_only=True).round(2)
    page = Path("results/fit/report.html").read_text("utf-8")
    opening = page[page.index("<details") : page.index("</details>")]
    gain = f"the predictors add {means['r2'] - means['r2_covariates']:.2f}"
    assert page.count(gain) == 2  # and in the paragraph for a methods section
    assert gain in opening
    assert "more): x0." in opening
    assert re.search('class="warning".*never varies', opening)
    assert "KKT" not in opening
    assert re.search(r"<details>\s*<summary>The model and its tuning", page)


def test_the_terminal_gets_a_screenful(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    monkeypatch.setattr(type(sys.stdout), "isatty", lambda stream: stream is sys.stdout)
    table(q=60).to_csv("table.csv")
    lines = re.sub(r"\x1b\[\d*m", "", cli(f"{FIT} --assess 3").out).splitlines()
    assert any("───" in line for line in lines)
    assert len(lines) < 45
    assert max(map(len, lines)) <= 100
    assert len(pd.read_csv("results/fit/assessment.csv")) == 60


def test_held_out_predictions_are_those_of_a_fit_without_their_fold():
    frame = table()
    held_out = pc.fit(frame, assess=3, **QUICK).predictions
    is_out = held_out.pop("fold") == 2
    expected = pc.fit(frame[~is_out], **QUICK).predict(frame[is_out])
    pd.testing.assert_frame_equal(held_out[is_out], expected, check_index_type=False)


def test_each_response_is_told_why_it_is_predicted_or_not():
    frame = table().assign(y1=np.random.default_rng(1).normal(size=90) * 1e-3)
    reasons = pc.fit(frame, assess=3, **QUICK).assessment["reason"]
    assert reasons[0] == "its gain is beyond chance"
    assert reasons[1] in ("no better than the mean alone", "its gain may be chance")


def test_groups_are_said_to_have_no_effect_only_without_theta():
    options = QUICK | {"model": "pcsrrr", "rank": 1, "groups": [0, 1] * 4}
    said = ["had no effect" in pc.fit(table(), theta=t, **options).summary() for t in (0, 0.1)]
    assert said == [True, False]


@pytest.mark.parametrize("key", ["x0", "x1", "y1"])
def test_sorted_rows_are_no_series_but_a_series_beside_a_trend_is(key, said):
    frame = table().assign(x1=lambda rows: (rows["x0"] > 0) * 1.0).sort_values(key, kind="stable")
    pc.fit(frame, **QUICK)
    assert "series" not in said.text
    drifting = np.convolve(np.random.default_rng(0).normal(size=93), np.ones(4), "valid")
    pc.fit(frame.assign(y0=drifting), **QUICK)
    assert "series" in said.text


def test_a_sorted_predictor_that_may_be_time_is_named(cli):
    frame = table().assign(x1=np.arange(90) / 7, y0=lambda rows: rows["y0"] + 3 * rows["x1"])
    frame.to_csv("table.csv")
    cli(FIT)
    assert "which explains why neighbours are alike" in Path("results/fit/report.html").read_text(
        "utf-8"
    )


def test_a_rare_taxons_abundance_is_no_code_for_missing(said):
    rare = np.r_[np.zeros(80), np.arange(1, 10), 4312.0]
    pc.fit(table().assign(x1=rare), standardize=True, **QUICK)
    assert "missing" not in said.text
    with pytest.raises(pc.InputError, match="9999"):
        pc.fit(table().assign(x1=np.r_[rare[:-1], 9999]), **QUICK)


@given(
    st.lists(
        st.lists(st.sampled_from(["d__Bacteria", "g__", "s__", "Blautia", "x"]), min_size=1).map(
            ";".join
        ),
        unique=True,
    ),
    st.integers(12, 40),
)
def test_shortened_names_stay_distinct(names, most):
    short = distinct(names, most)
    assert len(set(short)) == len(names)
    assert all(
        len(new) <= most and (new == old or len(old) > most)
        for old, new in zip(names, short, strict=True)
    )


def test_taxa_keep_their_last_level():
    taxa = [f"d__Bacteria;p__Firmicutes;c__Clostridia;g__{each}" for each in ("Blautia", "Dorea")]
    assert distinct(taxa, 12) == ("…g__Blautia", "…g__Dorea")
