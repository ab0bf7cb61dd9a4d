"""Tables and figures as they go into a paper, onto a terminal, or into the page."""

import os
import re
import shutil
import subprocess
from io import BytesIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.image import imread
from rich.cells import cell_len

from pcsrrr_sim.common.options import ReportOptions
from pcsrrr_sim.render.figures import spec as spec_module
from pcsrrr_sim.render.figures.theme import Series
from pcsrrr_sim.render.formats import Form
from pcsrrr_sim.study.report.documents import find_studies, report
from pcsrrr_sim.study.report.estimates import Estimate
from pcsrrr_sim.study.report.figures.against import against
from pcsrrr_sim.study.report.notation import Precision
from pcsrrr_sim.study.report.view import View
from tests.helpers import ROOT, SMALL, records, start, write
from tests.study.report.test_tables import grid

TABLE1 = ROOT / "results/full-study/table1"
FIGURE = r"[-+]?\d+\.\d{3,}"


@pytest.mark.parametrize("width", [50, 80, 133])
def test_a_terminal_gets_every_figure_within_its_width(width):
    options = ReportOptions(se=True, reference="SRRR", name=["ERRR=漢字 \x1b[2J" + "long " * 20])
    shown, piped = (
        report(find_studies([TABLE1]), form, options, False).content
        for form in (Form("terminal", width), Form("markdown"))
    )
    lines = re.sub(r"\x1b\[\dm", "", shown).splitlines()
    assert max(map(cell_len, lines)) <= width
    assert "\x1b" not in "".join(lines)
    found, expected = (
        sorted(re.findall(FIGURE, re.sub(r"τ=[\d.]+", "", text)))
        for text in ("\n".join(lines), piped)
    )
    assert found == expected


@given(st.floats(-12, 12), st.floats(0, 6), st.floats(-3, 1))
def test_automatic_digits_show_every_mean(size, span, noise):
    means = 10 ** np.linspace(size, size + span, 5)
    precision = Precision.of([Estimate(mean, mean * 10**noise, 30) for mean in means], None, 99)
    for mean in means:
        assert float(precision.figure(mean)) == pytest.approx(mean * precision.scale, rel=0.5)


def test_selection_arrangement_and_names(cli):
    options = "--scenario n=100,1000 --method SRRR,Proposed --metric mse_b --rows tau --columns n"
    header, *rows = grid(cli(f"report {TABLE1} {options} --name tau=Share --name SRRR=$a=b$").out)
    assert header == ["Share", "Method", "n=100 MSE_B×1000", "n=1000 MSE_B×1000"]
    assert [row[1] for row in rows] == [r"\$a=b\$", "Proposed"] * 3
    expected = (
        records(TABLE1).query("n == 1000 and tau == 0.1 and method == 'SRRR'")["mse_b"].mean()
    )
    assert float(rows[0][3]) == pytest.approx(1000 * expected, abs=0.001)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_a_fragment_fits_a_plain_article(cli):
    cli(
        rf"report {TABLE1} --se --reference SRRR --tex 'tau=$\pi_0$' "
        "--name 'ERRR=$x$' --output t.tex"
    )
    text = Path("t.tex").read_text("utf-8")
    assert [words in text for words in (r"$\pi_0$=0.1", r"\$x\$", "Table 1")] == [
        True,
        True,
        False,
    ]
    write(
        "a.tex",
        r"\documentclass[11pt]{article}\usepackage{booktabs,graphicx}\begin{document}\ref{tab:table1}\input{t}\end{document}",
    )
    for _ in range(2):
        subprocess.run(
            ["pdflatex", "-halt-on-error", "-interaction=batchmode", "a.tex"],
            capture_output=True,
            check=True,
        )
    assert not re.search(
        "Overfull|too large|undefined|multiply", Path("a.log").read_text(errors="replace")
    )


def test_twelve_methods_have_twelve_colours_and_markers():
    assert [len({Series("", k).look[key] for k in range(12)}) for key in ("color", "marker")] == [
        12,
        12,
    ]


@pytest.mark.renders
def test_figures_are_the_same_when_other_processes_draw_them(monkeypatch):
    options = ReportOptions(tex=[r"tau=$\pi_0$"], name=["SRRR=Žluť"])
    specs = list(against(View(*find_studies([TABLE1]), options)))
    monkeypatch.setattr(spec_module, "SHARED_FROM", 1)
    drawn = dict(spec_module.render(specs))
    for position, spec in enumerate(specs):
        first, second = (imread(BytesIO(each.png)) for each in (drawn[position], spec.render()))
        assert (first != second).any(axis=2).mean() < 0.002  # matplotlib 3.8 varies by 0.001


def test_figures_ignore_a_users_matplotlib_and_come_with_their_data(cli):
    write("small.yaml", SMALL)
    cli("run small.yaml")
    Path("matplotlibrc").write_bytes(b"text.usetex: True\nsavefig.bbox: tight\n# caf\xe9\n")
    notebook = os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    process = start(
        "report --metric tnr --against tau --figures out --output p.html --mcse 0.01", env=notebook
    )
    assert "Traceback" not in process.communicate()[1]
    box = re.search(rb"MediaBox \[ 0 0 ([\d.]+)", Path("out/small-tnr-means.pdf").read_bytes())
    assert float(box[1]) == pytest.approx(8.9 / 2.54 * 72, abs=0.5)
    by = records().groupby(["n", "tau", "method"])["tnr"]
    means = pd.read_csv("out/small-tnr-means.csv").set_index(["n", "tau", "method"]).sort_index()
    np.testing.assert_allclose(
        means[["mean", "se"]], by.agg(["mean", "sem"]), rtol=1e-5, atol=1e-12
    )
    assert sorted(pd.read_csv("out/small-tnr-spread.csv")["value"]) == sorted(records()["tnr"])
    paired = pd.read_csv("out/small-tnr-paired.csv")["difference"]
    np.testing.assert_allclose(paired, by.mean().unstack().eval("MLasso - Proposed"), atol=1e-6)

    page = Path("p.html").read_text("utf-8")
    order = [
        "Aims.",
        "Data-generating mechanism.",
        "Estimands.",
        "Methods.",
        "Performance measures.",
        "Who wins where",
        "<summary>Results",
    ]
    assert [page.index(words) for words in order] == sorted(page.index(words) for words in order)
    assert f"<td>{int(np.ceil((by.std().max() / 0.01) ** 2)):,}</td>" in page


@pytest.mark.parametrize("number", [1, 2, 3, 4])
def test_the_papers_tables_are_one_float_each(cli, number):
    text = cli(f"report {TABLE1.parent}/table{number} --format latex").out
    assert text.count(r"\begin{tabular}") == 1
    assert text.count(r"\multicolumn{4}") == text.count(r"\midrule") == 3
    assert ("does not match the paper" in text) == (number > 2)


@pytest.mark.parametrize("command", ["report", "compare --figures here"])
def test_the_papers_tables_come_first_and_the_fitted_variants_last(cli, command):
    captions = re.findall("^### (.*)", cli(f"{command} {TABLE1.parent}").out, re.M)
    if command != "report":
        assert "agree" in captions.pop(0)  # the verdict
        captions = [each for each in captions if "summary" not in each]
    assert [re.search(r"Table (\d)", each)[1] for each in captions[:5]] == [*"12345"]
    in_appendix = [each.startswith("Appendix") for each in captions]
    assert in_appendix == sorted(in_appendix) == ["fitted" in each for each in captions]
