"""Medians, ratios and winners, against resampling and scipy."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pcsrrr_sim.common.options import ReportOptions
from pcsrrr_sim.study.report.estimates import (
    Estimate,
    geometric_mean,
    is_clearly_lowest,
    paired_difference,
    paired_ratio,
)
from pcsrrr_sim.study.report.notation import Precision
from pcsrrr_sim.study.report.summary import summarise
from pcsrrr_sim.study.report.tables.verdicts import replicates_needed, winners
from pcsrrr_sim.study.report.view import View
from pcsrrr_sim.study.storage.folder import read_results
from tests.helpers import SMALL, records, write


def correlated_pairs(rng, count):
    shared = rng.lognormal(0, 0.4, count)
    return 6 * shared * rng.lognormal(0, 0.2, count), 3 * shared * rng.lognormal(0, 0.2, count)


def test_a_mean_has_the_t_interval_of_the_known_values():
    values = np.array([1.0, 4, np.nan, 2, 9])
    expected = stats.ttest_1samp(values, 0, nan_policy="omit").confidence_interval()
    assert Estimate.of(values).interval == pytest.approx(tuple(expected))


def test_the_error_of_a_median_is_the_bootstraps():
    rng = np.random.default_rng(0)
    values = rng.lognormal(size=31)
    resampled = np.median(rng.choice(values, (100_000, 31)), axis=1)
    found = Estimate.of(values, "median")
    assert found.value == np.median(values)
    assert found.se == pytest.approx(resampled.std(), rel=0.02)


@pytest.mark.parametrize("summary", ["mean", "median"])
@pytest.mark.parametrize("compare", [paired_ratio, paired_difference])
def test_a_paired_error_is_the_spread_over_repeated_studies(summary, compare):
    rng = np.random.default_rng(1)
    found = [compare(*correlated_pairs(rng, 60), summary) for _ in range(300)]
    truth = 2 if compare is paired_ratio else 3 * np.exp(0.1 if summary == "mean" else 0)
    values = [each.value for each in found]
    assert np.mean(values) == pytest.approx(truth, rel=0.02)
    assert np.mean([each.se for each in found]) == pytest.approx(np.std(values), rel=0.15)


def test_pairs_with_a_failed_fit_are_left_out_on_both_sides():
    first, second = np.array([2.0, 4, np.nan, 100]), np.array([1.0, 2, 50, np.nan])
    found = paired_ratio(first, second, "mean")
    assert (found.value, found.se, found.count) == (2, 0, 2)


def test_a_ratio_of_errors_has_no_negative_interval():
    found = paired_ratio(np.array([1.0, 1, 1, 37]), np.ones(4), "mean")
    assert found.interval == pytest.approx((0, 10 + 9 * stats.t.ppf(0.975, 3)))
    assert paired_ratio(np.array([-1.0, 1, 1, 39]), np.ones(4), "mean").interval[0] < 0


def test_a_ratios_interval_has_fiellers_closed_form():
    first, second = np.random.default_rng(0).normal([[6], [3]], 1, (2, 8))
    a, b = first.mean(), second.mean()
    (aa, ab), (_, bb) = np.cov(first, second) * stats.t.ppf(0.975, 7) ** 2 / 8
    roots = np.roots([b * b - bb, -2 * (a * b - ab), a * a - aa])
    assert paired_ratio(first, second, "mean").interval == pytest.approx(sorted(roots))


@given(st.integers(0, 10**6), st.integers(3, 40), st.sampled_from(["mean", "median"]))
def test_a_ratio_excludes_one_when_the_difference_excludes_zero(seed, count, summary):
    rng = np.random.default_rng(seed)
    first = rng.lognormal(0, 1.5, count) * (rng.random(count) < rng.random())
    second = rng.lognormal(0, 1, count)
    ratio, difference = (f(first, second, summary) for f in (paired_ratio, paired_difference))
    assert ratio.differs_from(1) == difference.differs_from(0)
    assert ratio.interval[0] <= ratio.value <= ratio.interval[1]


@pytest.mark.parametrize("summary", ["mean", "median"])
def test_scenarios_with_the_same_draws_add_no_precision(summary):
    first, second = correlated_pairs(np.random.default_rng(0), 60)
    one = paired_ratio(first, second, summary)
    both = geometric_mean(np.array([first, 4 * first]), np.array([second, second]), summary)
    assert (both.value, both.se) == pytest.approx((2 * one.value, 2 * one.se))


def test_medians_and_ratios_from_the_command(cli):
    write("small.yaml", SMALL)
    cli("run small.yaml")
    medians = records().query("n == 30 and tau == 0.2").groupby("method")["mse_y"].median()
    options = "--summary median --relative-to MLasso --scenario n=30,tau=0.2 --metric mse_y"
    shown = cli(f"report {options}").out
    assert f"{medians['Proposed'] / medians['MLasso']:.2f}"[:3] in shown.split("###")[-1]
    frame = pd.read_csv(io.StringIO(cli(f"report {options} --format csv").out), index_col="method")
    assert frame.loc["Proposed", "median"] == pytest.approx(medians["Proposed"], rel=1e-6)
    assert frame.loc["Proposed", "ratio"] == pytest.approx(
        medians["Proposed"] / medians["MLasso"], rel=1e-6
    )


@pytest.mark.parametrize(("third", "is_clear"), [([9, 9, 9, 9.5], True), ([0, 0, 0, 40], False)])
def test_clearly_best_means_better_than_every_rival(cli, third, is_clear):
    methods = "{A: {model: mean}, B: {model: ridge}, C: {model: pls}}"
    write("s.yaml", f"replicates: 4\ndesign: {{p: 20, n: 30, tau: 0.2}}\nmethods: {methods}")
    cli("run s.yaml")
    frame = pd.read_csv("results/s/replicates.csv", dtype=str)
    frame["mse_y"] = np.column_stack([[1, 1.1, 1, 1.1], [2, 2, 2, 2], third]).ravel()
    frame.to_csv("results/s/replicates.csv", index=False)
    row = next(x for x in cli("report --se --metric mse_y").out.splitlines() if x.startswith("| A"))
    assert "**" in row
    assert ("†" not in row) == is_clear


def test_ratios_across_scenarios(cli):
    write("small.yaml", SMALL)
    cli("run small.yaml")
    means = records().pivot_table("mse_y", ["n", "tau"], "method")
    ratios = means["Proposed"] / means["MLasso"]
    shown = cli("report --relative-to MLasso --metric mse_y").out.split("###")[-1]
    row = next(line for line in shown.splitlines() if line.startswith("| Proposed"))
    mean, _, _, lowest, highest = map(float, re.findall(r"\d+\.\d+", row))
    expected = stats.gmean(ratios), ratios.min(), ratios.max()
    assert (mean, lowest, highest) == pytest.approx(expected, abs=0.001)


def test_the_page_says_where_each_method_wins_and_what_precision_takes(cli):
    methods = "{A: {model: mean}, B: {model: ridge}}"
    write("s.yaml", f"replicates: 4\ndesign: {{p: 20, n: [30, 40], tau: 0.2}}\nmethods: {methods}")
    cli("run s.yaml")
    frame = pd.read_csv("results/s/replicates.csv", dtype=str)

    def view_with(second_scenario):
        frame["mse_y"] = np.column_stack([[9, 9, 11, 11] * 2, [20] * 4 + second_scenario]).ravel()
        frame.to_csv("results/s/replicates.csv", index=False)
        return View(read_results(Path("results/s")), ReportOptions(metric=["mse_y"]))

    def texts(table):
        return [[cell.text for cell in row] for row in table.blocks[0]]

    wins, places = winners(view_with([20] * 4))
    assert texts(wins) == [["A", "2 (2)"], ["B", "0 (0)"]]
    assert texts(places) == [["A", "All"]]
    view = view_with([9.5] * 4)
    wins, places = winners(view)
    assert texts(wins) == [["A", "1 (1)"], ["B", "1 (0)"]]
    assert texts(places) == [["A", "n=30"], ["B", "n=40†"]]
    # A's coefficient of variation is 0.1155, so an SE of 5% takes (0.1155 / 0.05)² replicates.
    assert texts(replicates_needed(view)) == [
        ["MSE_Y", kind, "0.58", "6", "34", "134"]
        for kind in ("Each mean", "Each difference from A")
    ]


def test_whether_the_papers_rank_was_found(cli):
    methods = "{A: {model: rrr, rank: 3}, B: {model: rrr, rank: 2}}"
    write("s.yaml", f"replicates: 2\ndesign: {{p: 20, n: 30, tau: 0.2}}\nmethods: {methods}")
    cli("run s.yaml")
    (outcome,) = summarise(read_results(Path("results/s")))
    assert [outcome.estimate("rank_found", method).value for method in "AB"] == [1, 0]


@pytest.mark.parametrize(
    ("value", "se", "text"),
    [(12.3456, np.nan, "12.3"), (0.0000123456, np.nan, "12.3"), (12.3456, 0.02, "12.35")],
)
def test_decimals_follow_the_standard_error_or_else_give_three_digits(value, se, text):
    assert Precision.of([Estimate(value, se, 5)], None, 99).figure(value) == text


def test_the_figure_of_ratios_comes_with_its_data(cli):
    write("small.yaml", SMALL)
    cli("run small.yaml")
    cli("report --relative-to MLasso --figure ratio --figures drawn")
    drawn = pd.read_csv("drawn/small-ratio.csv")
    means = records().pivot_table("mse_y", ["n", "tau"], "method")
    assert sorted(drawn["ratio"]) == pytest.approx(sorted(means["Proposed"] / means["MLasso"]))


def test_the_smallest_mean_keeps_two_digits():
    means = [Estimate(value, 3.0, 5) for value in (1.4321, 50.0, 60.0)]
    assert Precision.of(means, None, 99).figure(1.4321) == "1.4"


def test_a_scenario_that_a_stopped_run_never_reached_has_no_figures(cli):
    write("small.yaml", SMALL)
    cli("run small.yaml --set design.tau=0.2")
    file = Path("results/small/replicates.csv")
    rows = pd.read_csv(file, dtype=str)
    rows[rows["n"] == "30"].to_csv(file, index=False)
    reached, unreached = summarise(read_results(file.parent))
    method = reached.methods[0]
    assert reached.estimate("mse_y", method).value > 0
    assert np.isnan(unreached.estimate("mse_y", method).value)


def test_one_of_two_equal_methods_is_seldom_called_best_by_its_median():
    rng, said = np.random.default_rng(0), []
    for _ in range(300):
        two_modes = rng.normal([[1], [5]], 0.3, (2, 40))
        said.append(is_clearly_lowest(rng.permuted(two_modes, axis=0), "median"))
    assert np.mean(said) < 0.07
    assert is_clearly_lowest(two_modes, "median")


def test_one_huge_loss_casts_no_doubt_on_losing_in_every_replicate():
    winner = np.linspace(1, 2, 20)
    loser = 7 * winner * np.append(np.ones(19), 1000)
    assert paired_difference(loser, winner, "mean").interval[0] == pytest.approx(6)
    assert paired_difference(winner, loser, "mean").interval[1] == pytest.approx(-6)
    assert paired_ratio(loser, winner, "mean").interval[0] == pytest.approx(7)
    assert paired_ratio(winner, loser, "mean").interval[1] == pytest.approx(1 / 7)
