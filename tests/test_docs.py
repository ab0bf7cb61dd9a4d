"""The manual's commands run, and its links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.helpers import ROOT


def test_the_tutorial(tmp_path):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/tutorial.md").read_text("utf-8"), re.S)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-ec", "".join(blocks)],
        cwd=tmp_path,
        env=os.environ | {"PATH": path, "LOKY_MAX_CPU_COUNT": "1"},  # other tests use the rest
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("computed") == 1
    table = (tmp_path / "paper/table.tex").read_text()
    for words in (r"\label{tab:my-study}", r"$\rho$", "Screened PCR", "Wrong signs"):
        assert words in table
    for name in ("study.html", "paper/my-study-error.pdf", "genes/report.html", "predicted.csv"):
        assert (tmp_path / name).exists()


@pytest.mark.parametrize(
    "page", [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")], ids=lambda p: p.name
)
def test_links(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / (name or page.name)
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


QUOTED = re.compile(r"```sh\npcsrrr-sim (report results/full-study[^`]*)```\n\n((?:\|.*\n)+)")


@pytest.mark.parametrize("page", ["extensions.md", "choosing.md"])
def test_a_table_below_a_command_is_what_it_prints(cli, monkeypatch, page):
    monkeypatch.chdir(ROOT)
    quoted = QUOTED.findall((ROOT / "docs" / page).read_text("utf-8"))
    assert quoted
    for command, table in quoted:
        assert table in cli(command.replace("\\\n", " ")).out, command
