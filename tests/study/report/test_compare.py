"""The comparison with the paper."""

import io
from pathlib import Path

import pandas as pd
import pytest

from pcsrrr_sim.study.report.estimates import Estimate
from pcsrrr_sim.study.report.paper.printed import Pair
from tests.helpers import ROOT, SMALL, records, write


@pytest.mark.parametrize(
    ("printed", "their_se", "ours", "sd", "verdict"),
    [
        (0.0001, 0, 0.00014, 0, "agrees"),  # by rounding alone
        (0.0001, 0, 0.00016, 0, "higher"),
        (1.0, 0.03, 1.09, 0.4, "agrees"),  # 1.8 joint standard errors of 0.05
        (1.0, 0.0, 1.09, 0.4, "higher"),  # 2.25 of ours alone
        (1.0, 0.03, 0.89, 0.4, "lower"),
    ],
)
def test_verdicts(printed, their_se, ours, sd, verdict):
    pair = Pair(
        "", 1, "", {}, "", "mse_y", printed, their_se, 0.00005, Estimate(ours, sd / 10, 100, sd)
    )
    assert pair.verdict == verdict


@pytest.mark.renders
def test_an_ungrouped_run_stands_beside_tables_1_and_3(cli):
    cli(f"run {ROOT}/configs/table1.yaml --replicates 2 --set design.n=100 --set design.tau=0.1")
    cells = pd.read_csv(io.StringIO(cli("compare --format csv").out))
    assert cells.groupby("table").size().to_dict() == {1: 25, 3: 25}
    proposed = cells.query("table == 1 and method == 'Proposed'").set_index("metric")
    assert proposed.loc[["mse_y", "mse_y_train"], "printed"].tolist() == [0.1049, 0.1049]
    ours = records("results/table1").query("method == 'Proposed'")["mse_y_train"].mean()
    assert proposed.loc["mse_y_train", "ours"] == pytest.approx(ours)
    assert Path("results/figures/compare-tables-1-2.png").exists()


@pytest.mark.parametrize("design", ["{p: 20, n: 30, tau: 0.2}", "{p: 200, n: 100, tau: 0.1, q: 6}"])
def test_another_design_is_not_compared(cli, design):
    write("small.yaml", SMALL)
    cli(f"run small.yaml --replicates 1 --set 'design={design}'")
    assert "nothing here is in the paper's tables" in cli("compare", expect=2).err
