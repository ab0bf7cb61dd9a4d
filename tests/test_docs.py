"""The manual's commands run, and its links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from scripts.manual.rewriting import rewritten_pages
from tests.helpers import ROOT


def in_outline(text):
    """Figures, and so which is best, may differ on another machine."""
    return re.sub(r"[\d.,*†:\s-]+", "", text)


@pytest.mark.skipif(sys.platform == "win32", reason="it is written for a POSIX shell")
@pytest.mark.slow
def test_the_tutorial_prints_what_it_shows(tmp_path):
    page = (ROOT / "docs/tutorial.md").read_text("utf-8")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-ec", "".join(re.findall(r"```sh\n(.*?)```", page, re.S))],
        cwd=tmp_path,
        env=os.environ | {"PATH": path, "LOKY_MAX_CPU_COUNT": "1"},  # other tests use the rest
        capture_output=True,
        encoding="utf-8",
        check=False,
    )
    assert done.returncode == 0, done.stderr
    printed = in_outline(done.stdout + done.stderr)
    for line in "".join(re.findall(r"```text\n(.*?)```", page, re.S)).splitlines():
        assert line.startswith("†") or in_outline(line) in printed, line
    assert r"\label{tab:errors}" in (tmp_path / "tables/errors.tex").read_text("utf-8")
    before, after = re.findall(r"^[\d.]+%$", done.stdout, re.M)
    assert float(before[:-1]) < float(after[:-1])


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


def test_every_quoted_figure_is_that_of_the_committed_results():
    for path, text in rewritten_pages().items():
        assert path.read_text("utf-8") == text, f"{path.name} is out of date: run `make manual`"
