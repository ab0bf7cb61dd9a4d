"""A bundle reruns its study where nothing else of it is left."""

import shutil
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

from tests.helpers import ROOT, needs_r, records, write

DESIGN = "replicates: 2\ndesign: {p: 10, n: 30, tau: 0.5}\n"


def assert_reruns(cli, monkeypatch, bundle):
    before = records("results/s")
    shutil.rmtree("results")
    shutil.rmtree("work")
    monkeypatch.chdir(bundle)
    assert cli("report published").out == Path("published/table.md").read_text("utf-8")
    cli("run study.yaml")
    assert_frame_equal(records("results/s"), before)


def test_code_and_files_are_bundled_as_they_ran(cli, monkeypatch):
    write("work/helper.py", "from pathlib import Path\nW = Path(__file__).with_name('w.txt')")
    method = "def fit(X, Y):\n    return X.T @ Y / float(helper.W.read_text())"
    write("work/mine.py", f"import helper\n{method}")
    write("work/w.txt", "500")
    write("work/s.yaml", DESIGN + "methods: {M: {estimator: 'mine:fit', files: [w.txt]}}")
    cli("run work/s.yaml --set design.n=25")
    write("work/w.txt", "7")
    write("work/helper.py", "raise RuntimeError")
    cli("bundle results/s --output supplement.zip")
    shutil.unpack_archive("supplement.zip", "unpacked")
    assert "numpy==" in Path("unpacked/requirements.txt").read_text("utf-8")
    assert_reruns(cli, monkeypatch, "unpacked")


def test_data_are_named_and_copied_only_if_asked(cli, monkeypatch):
    shutil.copytree(ROOT / "examples", "work")
    data = "data: {x: X.csv, y: Y.csv, n_train: 40}"
    write("work/s.yaml", f"replicates: 2\n{data}\nmethods: {{R: {{model: ridge}}}}")
    cli("run work/s.yaml")
    cli("bundle results/s --output without")
    assert not Path("without/X.csv").exists()
    assert "X.csv" in Path("without/README.md").read_text("utf-8")
    cli("bundle results/s --output whole --with-data")
    assert "there already" in cli("bundle results/s --output whole", expect=2).err
    write("work/X.csv", "changed")
    assert "has changed" in cli("bundle results/s --output late --with-data", expect=2).err
    assert_reruns(cli, monkeypatch, "whole")


@needs_r
@pytest.mark.slow
def test_r_code_is_bundled_with_the_versions_of_its_packages(cli, monkeypatch):
    write("work/part.R", "weight <- 500")
    method = "fit <- function(X, Y) crossprod(X, Y) / weight"
    write("work/mine.R", f'library(splines)\nsource("part.R")\n{method}')
    write("work/s.yaml", DESIGN + "methods: {M: {estimator: 'mine.R:fit'}}")
    cli("run work/s.yaml")
    cli("bundle results/s --output supplement")
    assert "It also needs R " in Path("supplement/README.md").read_text("utf-8")
    assert_reruns(cli, monkeypatch, "supplement")
