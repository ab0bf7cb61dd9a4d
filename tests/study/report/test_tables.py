"""Tables, checked against pandas and scipy on replicates.csv."""

import io
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pcsrrr_sim.render.latex import escape
from pcsrrr_sim.study.report.notation import Arrangement
from tests.helpers import ROOT, SMALL, records, write

AWKWARD = "a_b 5% & c|d <e> {τ} #1 $ é 中"


@pytest.fixture
def frame(cli):
    write("small.yaml", SMALL.replace("replicates: 3", "replicates: 6"))
    cli("run small.yaml")
    return records()


def grid(markdown):
    lines = [line for line in markdown.splitlines() if line.startswith("|") and ":--" not in line]
    return [[cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]] for line in lines]


def test_the_papers_layout(cli, frame):
    header, *rows = grid(cli("report --digits 4").out)
    measures = {"MSE_B": min, "MSE_Y": min, "TPR": max, "TNR": max}
    assert header == ["n", "Method", *(f"τ={t} {m}" for t in (0.2, 0.25) for m in measures)]
    assert [row[:2] for row in rows] == [
        ["30", "Proposed"], ["", "MLasso"], ["60", "Proposed"], ["", "MLasso"],
    ]  # fmt: skip
    means = frame.groupby(["n", "tau", "method"]).mean(numeric_only=True)
    for row, n in zip(rows, (30, 30, 60, 60), strict=True):
        for heading, cell in zip(header[2:], row[2:], strict=True):
            tau, name = heading.removeprefix("τ=").split()
            column = means.loc[n, float(tau)][name.lower()]
            assert float(cell.strip("*")) == pytest.approx(column[row[1]], abs=5.1e-5)
            assert cell.startswith("**") == np.isclose(column[row[1]], measures[name](column))


def test_standard_errors_digits_and_scale(cli, frame):
    cell = grid(cli("report --se --digits 2 --mse-b-scale 1000").out)[2][2]
    values = 1000 * frame.query("n == 30 and tau == 0.2 and method == 'MLasso'")["mse_b"]
    assert re.sub("[*†]", "", cell) == f"{values.mean():.2f} ({stats.sem(values):.2f})"
    assert "(<0.1)" in cli("report --se --digits 1").out


def test_paired_intervals_and_marks_are_those_of_a_paired_t_test(cli, frame):
    tidy = pd.read_csv(io.StringIO(cli("report --format csv --reference Proposed").out))
    header, *rows = grid(cli("report --se --digits 4").out)
    marks = set()
    for (n, tau), fits in frame.groupby(["n", "tau"]):
        for measure in ("mse_y", "tnr"):
            wide = fits.pivot_table(index="replicate", columns="method", values=measure)
            test = stats.ttest_rel(wide["MLasso"], wide["Proposed"])
            row = tidy.query(
                "n == @n and tau == @tau and method == 'MLasso' and metric == @measure"
            )
            found = row[["lower", "upper"]].values[0]
            np.testing.assert_allclose(found, test.confidence_interval(), rtol=1e-5)
            column = header.index(f"τ={tau} {measure.upper()}")
            marked = any("†" in row[column] for row in (rows[:2] if n == 30 else rows[2:]))
            assert marked == (test.pvalue > 0.05)
            marks.add(marked)
    assert marks == {True, False}


@pytest.mark.parametrize(
    ("varying", "expected"),
    [
        (["grouped", "p", "n", "tau"], (["n"], ["tau"], ["grouped", "p"])),
        (["p", "n"], (["n"], ["p"], [])),
        (["p", "tau"], (["p"], ["tau"], [])),
        (["rho"], (["rho"], [], [])),
        ([], ([], [], [])),
    ],
)
def test_layouts(varying, expected):
    assert Arrangement.of(varying) == Arrangement(*expected)


def test_an_irregular_grid_shows_every_mean_once(cli):
    blocks = "[{p: 20, n: 30, tau: [0.2, 0.25, 0.3, 0.4, 0.5]}, {p: 40, n: [30, 40], tau: 0.1}]"
    write("odd.yaml", f"replicates: 1\ndesign: {blocks}\nmethods: {{M: {{model: mlasso}}}}")
    cli("run odd.yaml")
    shown = re.findall(r"\d\.\d{6}", cli("report --se --digits 6 --metric mse_y").out)
    assert sorted(map(float, shown)) == pytest.approx(
        sorted(records("results/odd")["mse_y"]), abs=1e-6
    )


@pytest.mark.renders
def test_awkward_labels_in_each_format(cli):
    write("small.yaml", SMALL.replace("Proposed", f'"{AWKWARD}"').replace("MLasso", '"=1+1"'))
    cli("run small.yaml")
    assert grid(cli("report").out)[1][1] == r"a_b 5% & c\|d &lt;e> {τ} #1 \$ é 中"
    assert r"a\_b 5\% \& c$|$d $<$e$>$ \{$\tau$\} \#1 \$ é" in cli("report --format latex").out
    assert set(pd.read_csv(io.StringIO(cli("report --format csv").out))["method"]) == {
        AWKWARD,
        "'=1+1",
    }
    page = cli("report --format html").out
    assert "a_b 5% &amp; c|d &lt;e&gt;" in page
    assert "<e>" not in page


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles_and_fits_the_page(cli):
    write("small.yaml", SMALL.replace("Proposed", f'"[{AWKWARD}"'))
    cli(f"run small.yaml --replicates 2 --set design.n={str(list(range(30, 45))).replace(' ', '')}")
    cli("report --se --reference MLasso --document --output all.tex")
    every = escape("".join(map(chr, range(32, 0x400))))
    text = Path("all.tex").read_text("utf-8").replace("\\end{document}", "")
    write("all.tex", f"{text}\\setbox0\\hbox{{{every}}}\\end{{document}}")
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "all.tex"]
    status = subprocess.run(command, capture_output=True, check=False).returncode
    log = Path("all.log").read_text(errors="replace")
    assert status == 0, log[-2000:]
    assert "Overfull" not in log
    assert "too large" not in log


def test_the_page_is_self_contained(cli, frame):
    cli("report --output site/page.html")
    page = Path("site/page.html").read_text("utf-8")
    assert {link[:5] for link in re.findall(r'(?:src|href)="([^"#]+)"', page)} == {"data:"}
    for words in ("Paired differences", "Failures", "Provenance", "scikit-learn"):
        assert words in page
    assert {path.name for path in Path("site/figures").iterdir()} == {
        f"small-{name}.{ending}"
        for name in ("error", "spread", "paired", "nested-loop", "selection", "tuning")
        for ending in ("png", "pdf", "csv")
    }


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("absent", "absent: there is no such folder"),
        (".", "There are studies in results"),
        ("--reference Propsed", "Did you mean 'Proposed'"),
        ("--scenario n=31", "only '30', '60'"),
        ("--rows tau --columns tau", "is in --rows too"),
        ("--name Propsed=A", "Did you mean"),
        ("--metric mse", "Did you mean"),
        ("--output results/small/replicates.csv", "would replace"),
    ],
)
def test_wrong_options(cli, frame, options, expected):
    assert expected in cli(f"report {options}", expect=2).err


def test_a_damaged_table_of_replicates_is_named(cli, frame):
    path = Path("results/small/replicates.csv")
    write(path, path.read_text("utf-8").replace("MLasso", "Lasso", 1))
    assert "replicates.csv, line 3" in cli("report", expect=2).err


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_a_shrunk_table_compiles_where_the_class_wraps_tables_in_threeparttable(cli):
    if subprocess.run(["kpsewhich", "threeparttable.sty"], check=False).returncode:
        pytest.skip("threeparttable is not installed")
    cli(f"report {ROOT}/results/full-study/table1 --output table.tex")
    write(
        "paper.tex",
        r"""\documentclass{article}\usepackage{booktabs,graphicx,threeparttable}
        \let\plain\table \let\endplain\endtable
        \renewenvironment{table}[1][]{\begin{plain}[#1]\begin{center}\begin{threeparttable}}
          {\end{threeparttable}\end{center}\end{plain}}
        \begin{document}\input{table.tex}\end{document}""",
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "paper.tex"]
    status = subprocess.run(command, capture_output=True, check=False).returncode
    log = Path("paper.log").read_text(errors="replace")
    assert status == 0, log[-2000:]
    assert "Overfull" not in log


def test_a_note_says_who_mostly_chose_the_edge_of_a_grid(cli):
    note = cli(f"report {ROOT}/results/full-study/table1").out.split("grid's edge")[1]
    assert re.findall(r"(\w+) at ", note) == ["MElastic", "ERRR"]


def test_a_title_does_not_make_a_study_the_papers(cli):
    write("small.yaml", SMALL + "report: {title: Table 3}")
    assert "paper" not in cli("run small.yaml --replicates 1").out
