"""Running a study, and growing it."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from sklearn.model_selection import PredefinedSplit

from pcsrrr_sim import PCSRRRCV
from tests.helpers import ROOT, SMALL, assert_as_if_fresh, records, stored, write


@pytest.fixture
def first(cli):
    write("small.yaml", SMALL)
    cli("run small.yaml")
    return records()


def test_a_run_writes_its_folder_and_prints_its_table(cli):
    write("small.yaml", SMALL)
    finished = cli("run small.yaml --seed 7")
    folder = Path("results/small")
    assert (
        finished.out.strip()
        == (folder / "table.md").read_text("utf-8").strip()
        == cli("report").out.strip()
    )
    assert "\\toprule" in (folder / "table.tex").read_text("utf-8")
    assert (
        (folder / "replicates.csv")
        .read_text("utf-8")
        .startswith(
            "grouped,p,n,tau,replicate,method,mse_b,mse_y,mse_y_train,tpr,tnr,"
            "lam,theta,alpha,rank,converged,status,seconds,"
        )
    )
    assert len(records()) == 4 * 3 * 2
    assert records()["converged"].all()
    manifest = json.loads((folder / "manifest.json").read_text("utf-8"))
    assert (manifest["format_version"], manifest["config"]["seed"]) == (1, 7)
    assert manifest["runs"][0]["versions"]["numpy"] == np.__version__


def test_results_do_not_depend_on_jobs(cli, first):
    cli("run small.yaml --jobs 2 --out two")
    assert_frame_equal(records("two/small"), first, check_exact=True)


def test_results_do_not_depend_on_other_scenarios_or_methods(cli, first):
    cli("run small.yaml --out part --set design.n=60 --set methods.Proposed=null")
    expected = first.query("n == 60 and method == 'MLasso'").reset_index(drop=True)
    assert_frame_equal(records("part/small").dropna(axis=1), expected.dropna(axis=1))


@pytest.mark.parametrize(
    ("change", "fits"),
    [
        ("--replicates 4", 8),
        ("--set design.n=[30,45,60]", 12),
        ("--set 'methods.SRRR={model: srrr, rank: 3}'", 12),
    ],
)
def test_growing_computes_only_what_is_missing(cli, first, change, fits):
    assert f"computed {fits} fits" in cli(f"run small.yaml {change}").err
    assert_as_if_fresh(cli, change)


def test_reordering_and_relabelling_compute_nothing(cli, first):
    changed = SMALL.replace("[30, 60]", "[60, 30]").replace("[0.001, 0.01]", "[1e-2, 1e-3]")
    write("small.yaml", changed.replace("Proposed", "Ours"))
    assert "nothing to compute" in cli("run small.yaml").err
    assert_frame_equal(records(), first.replace("Proposed", "Ours"))


@pytest.mark.parametrize(
    ("change", "fits"),
    [
        ("--seed 2", 24),
        ("--set cv.folds=3", 24),
        ("--set design.noise_sd=2", 24),
        ("--set methods.MLasso.standardize=false", 12),
    ],
)
def test_changed_settings_neither_mix_with_old_results_nor_destroy_them(cli, first, change, fits):
    assert f"computed {fits} fits" in cli(f"run small.yaml {change}").err
    assert_as_if_fresh(cli, change)
    (earlier,) = Path("results/small/earlier").iterdir()
    assert_frame_equal(records(earlier), first)
    assert "nothing to compute" in cli("run small.yaml").err
    assert_frame_equal(records(), first)


def test_a_dry_run_lists_the_work_and_does_none(cli, first):
    out = cli("run small.yaml --dry-run --replicates 5").out
    for words in ("n=60,tau=0.25", "Work left: 16 fits", "MB a worker"):
        assert words in out
    assert stored() == 24
    cli("run small.yaml --dry-run --out elsewhere")
    assert not Path("elsewhere").exists()


def test_an_export_reproduces_its_replicate(cli, first):
    cli("export results/small --scenario n=60,tau=0.25 --replicate 2 --out data")
    X, Y, B, X_test, folds = (
        pd.read_csv(f"data/{name}.csv").to_numpy() for name in ("X", "Y", "B", "X_test", "folds")
    )
    model = PCSRRRCV(rank=3, theta=[0.001, 0.01], cv=PredefinedSplit(folds)).fit(X, Y)
    row = first.query("n == 60 and tau == 0.25 and replicate == 2").iloc[0]
    assert np.mean((X_test @ (model.coef_.T - B)) ** 2) == pytest.approx(row["mse_y"], rel=1e-5)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--scenario n=60", "2 scenarios match"),
        ("--scenario n=61", "n is never '61'"),
        ("--scenario n=60,tau=0.2 --replicate 4", "has 1 to 3"),
    ],
)
def test_export_needs_one_existing_replicate(cli, first, options, expected):
    assert expected in cli(f"export results/small {options}", expect=2).err


def test_a_later_format_is_refused_and_left_alone(cli, first):
    manifest = Path("results/small/manifest.json")
    write(
        manifest, manifest.read_text("utf-8").replace('"format_version": 1', '"format_version": 99')
    )
    for command in ("run small.yaml", "report"):
        assert "format 99" in cli(command, expect=2).err
    assert '"format_version": 99' in manifest.read_text("utf-8")


def test_a_damaged_store_is_named(cli, first):
    write("results/small/store.sqlite", "not a database " * 100)
    assert "store.sqlite: is damaged" in cli("run small.yaml", expect=2).err
    assert_frame_equal(records(), first)


def test_init_writes_the_configs_and_keeps_edits(cli):
    write("work/configs/table1.yaml", "mine")
    assert "left as it is" in cli("init work").err
    assert Path("work/configs/table1.yaml").read_text("utf-8") == "mine"
    assert Path("work/configs/rank.yaml").read_text("utf-8") == (
        ROOT / "configs/rank.yaml"
    ).read_text("utf-8")


def test_help_imports_nothing_heavy():
    code = "import sys, pcsrrr_sim.cli.app; print({'numpy', 'numba', 'pandas'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_results_whose_manifest_is_lost_are_kept(cli):
    write("small.yaml", SMALL)
    write("results/small/replicates.csv", "the only copy")
    cli("run small.yaml --replicates 1")
    (kept,) = Path("results/small").glob("earlier/*/replicates.csv")
    assert kept.read_text("utf-8") == "the only copy"


def test_fewer_replicates_keep_the_longer_table_aside_and_more_need_not(cli):
    write("small.yaml", SMALL)
    cli("run small.yaml --replicates 1")
    cli("run small.yaml --replicates 2")
    assert not Path("results/small/earlier").exists()
    longer = Path("results/small/replicates.csv").read_bytes()
    cli("run small.yaml --replicates 1")
    (kept,) = Path("results/small").glob("earlier/*/replicates.csv")
    assert kept.read_bytes() == longer
