"""A paper is one file and one command, and its supplement rebuilds it."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from matplotlib.image import imread

from tests.helpers import records, write

METHOD = """import numpy as np
def fit(X, Y):
    import tabulate
    return {} * np.linalg.lstsq(X - X.mean(0), Y, rcond=None)[0]
"""
STUDY = (
    "replicates: 3\ndesign: {}\nmethods: {{Mine: {{estimator: 'm:fit'}}, OLS: {{model: ols}}}}\n"
)
PAPER = """studies: [main.yaml, noise.yaml]
outputs:
  tables/main.tex: {study: main, se: true, caption: "errors of 50% & more", label: "tab:errors"}
  tables/bare.tex: {study: main, metric: mse_y, float: false}
  tables/noise.tex: {study: noise}
  figures/noise.png: {study: noise, figure: ratio, against: snr, relative_to: OLS}
  numbers/mine.tex:
    {study: main, format: number, metric: mse_y, method: Mine, scenario: n=40, relative_to: OLS}
"""


@pytest.fixture(autouse=True)
def _paper(cli):
    write("m.py", METHOD.format(0.5))
    write("main.yaml", STUDY.format("{p: 20, n: [40, 80], tau: 0.2}"))
    write("noise.yaml", STUDY.format("{p: 20, n: 40, tau: 0.2, snr: [1, 4], error_df: none}"))
    write("paper.yaml", PAPER)


def text(name):
    return Path(name).read_text("utf-8")


def outputs():
    files = (each for name in ("tables", "figures", "numbers") for each in Path(name).iterdir())
    return {each.as_posix(): each.stat().st_mtime_ns for each in files}


def test_a_build_writes_its_files_once_and_follows_the_code(cli):
    listed = cli("build paper.yaml -j 1").out.split()
    first = outputs()
    assert sorted(first) == sorted(Path(each).as_posix() for each in listed)
    assert r"\caption{errors of 50\% \& more}\label{tab:errors}" in text("tables/main.tex")
    assert r"\begin{table}" not in text("tables/bare.tex")
    assert r"\label{tab:noise}" in text("tables/noise.tex")
    assert "normal errors" in text("tables/noise.tex")
    means = records("results/main").query("n == 40").groupby("method")["mse_y"].mean()
    assert text("numbers/mine.tex") == f"{means['Mine'] / means['OLS']:.3f}%\n"
    assert "computed" not in cli("build paper.yaml -j 1").err
    assert outputs() == first
    write("m.py", METHOD.format(1))
    cli("build paper.yaml -j 1")
    assert text("numbers/mine.tex") == "1.000%\n"


@pytest.mark.renders
@pytest.mark.filterwarnings("error::UserWarning")
def test_labels_and_files_survive_a_revision(cli):
    cli("build paper.yaml -j 1")
    files, height = outputs().keys(), len(imread("figures/noise.png"))
    wider = "{p: [20, 30], n: [40, 60], tau: [0.2, 0.3], snr: [1, 4], error_rho: [0, 0.5]}"
    write("noise.yaml", STUDY.format(wider))
    cli("build paper.yaml -j 1")
    assert outputs().keys() == files
    assert text("tables/noise.tex").count(r"\label{tab:noise}") == 1
    assert text("tables/noise.tex").count(r"\label{") > 1
    assert len(imread("figures/noise.png")) > height


def test_a_number_keeps_its_cell_when_its_study_grows(cli):
    write("paper.yaml", PAPER.replace("n=40, relative_to: OLS", "n=40, digits: 6"))
    cli("build paper.yaml -j 1")
    before = text("numbers/mine.tex")
    write("main.yaml", STUDY.format("{p: 20, n: [40, 80], tau: [0.3, 0.2], error_rho: [0.5, 0]}"))
    for _ in range(2):
        assert "Write scenario: " in cli("build paper.yaml -j 1").err
        assert text("numbers/mine.tex") == before
    cli("bundle paper.yaml --output supplement")
    cli("build supplement/paper.yaml --out afresh -j 1")
    assert text("supplement/numbers/mine.tex") == before
    assert "4 are left" in cli("build paper.yaml --out elsewhere", expect=2).err
    write("paper.yaml", PAPER.replace("n=40", "n=80"))
    assert "4 are left" in cli("build paper.yaml", expect=2).err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("a.tex: {study: mian}", "Did you mean 'main'"),
        ("a.tex: {study: main, metirc: tpr}", "Did you mean 'metric'"),
        ("a.tex: {study: main, metric: mse_yy}", "Did you mean 'mse_y'"),
        ("a.tex: {study: main, method: Min}", "Did you mean 'Mine'"),
        ("a.tex: {study: main, digits: many}", "whole number"),
        ("a.tex: {study: main, label: 'tab:errors'}", "tables/main.tex has the same"),
        ("a.tex: {study: main, label: 'a}b'}", "letters"),
        ("a.tex: {study: main, format: number, metric: tpr, method: Mine}", "2 are left"),
        ("a.pdf: {study: main, figure: ration}", "Did you mean 'ratio'"),
        ("a.docx: {study: main}", "ending"),
        ("m.py: {study: main, format: csv}", "would replace"),
    ],
)
def test_a_fault_is_named_by_its_line_before_any_work(cli, line, cause):
    write("paper.yaml", f"{PAPER}  {line}\n")
    said = cli("build paper.yaml", expect=2).err
    assert "paper.yaml, line 9" in said
    assert cause in said
    assert not Path("results").exists()


@pytest.mark.slow
def test_the_supplement_rebuilds_the_paper_with_its_own_source(cli):
    write("run.sh", "#!/bin/sh")
    Path("run.sh").chmod(0o755)
    write("main.yaml", text("main.yaml").replace("'m:fit'", "'m:fit', files: [run.sh]"))
    cli("build paper.yaml -j 1")
    cli("bundle paper.yaml -o supplement.zip")
    with zipfile.ZipFile("supplement.zip") as archive:
        assert os.name == "nt" or archive.getinfo("run.sh").external_attr >> 16 & 0o100
        archive.extractall("new")
    pins = text("new/requirements.txt")
    assert all(f"{name}==" in pins for name in ("numpy", "tabulate", "typer"))
    assert not any(name in pins for name in ("pytest", "ruff", "pcsrrr", "distributed"))
    shutil.rmtree("new/tables")
    command = [sys.executable, "-m", "pcsrrr_sim", "build", "paper.yaml", "-j", "1"]
    subprocess.run(command, cwd="new", check=True, capture_output=True)
    assert text("new/tables/main.tex") == text("tables/main.tex")


def test_a_bundle_of_stale_results_is_refused_and_leaves_nothing(cli):
    cli("build paper.yaml -j 1")
    write("m.py", METHOD.format(1))
    assert "Build it first" in cli("bundle paper.yaml -o supplement", expect=2).err
    assert not Path("supplement").exists()


def test_a_users_generator_beside_a_built_in_one_leaves_its_data_alone(cli):
    code = "import pcsrrr_sim as pc\ndef noisy(rng, n, sd):\n"
    write("g.py", f"{code}    return pc.simulate(rng, p=20, n=n, tau=0.2, noise_sd=sd)\n")
    blocks = "[{p: 20, n: [40, 80], tau: 0.2}, {generator: 'g:noisy', n: 40, sd: 3}]"
    write("both.yaml", STUDY.format(blocks))
    assert "null" not in cli("run main.yaml both.yaml").out
    both = records("results/both").query("generator == 'paper'")
    assert both["mse_y"].tolist() == records("results/main")["mse_y"].tolist()
    page = cli("report results/both --format html").out
    assert "g:noisy" in page
    cli("replay results/both --scenario generator=g:noisy")


@pytest.mark.slow
@pytest.mark.renders
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_the_starters_manuscript_compiles(cli):
    cli("init --own own")
    cli("build own/paper.yaml -j 1")
    command = ["pdflatex", "-halt-on-error", "manuscript"]
    subprocess.run(command, cwd="own", check=True, capture_output=True)
