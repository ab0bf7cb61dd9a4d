"""Put computed tables and figures in their places in the pages."""

import re
import shlex
from contextlib import chdir
from pathlib import Path

from typer.testing import CliRunner

from pcsrrr_sim.cli.app import app
from scripts.manual import phrases, tables_page
from scripts.manual.benchmark_tables import TABLES as BENCHMARK_TABLES
from scripts.manual.sources import ROOT
from scripts.manual.study_tables import TABLES as STUDY_TABLES

_TABLE = r"(?:\|.*\n)+"
_MARKED = re.compile(rf"(<!-- computed: (.+) -->\n)(?:{_TABLE}|```text\n[^`]*```\n)")
_REPORTED = re.compile(rf"(```sh\npcsrrr-sim (report results/full-study[^`]*)```\n\n){_TABLE}")
_FIGURE = r"[−+]?\d[\d,.]*?%?(?:\s+to\s+[−+]?\d[\d,.]*?%?)?"


def rewritten_pages() -> dict[Path, str]:
    """Return the text that each page should have."""
    tables, paths = STUDY_TABLES | BENCHMARK_TABLES, [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    pages = {path: path.read_text("utf-8") for path in paths}
    for path, text in pages.items():
        marked = _MARKED.sub(lambda found: found[1] + tables[found[2]](), text)
        pages[path] = _REPORTED.sub(lambda found: found[1] + _last_table(found[2]), marked)
    for phrase in phrases.all_phrases():
        _put(phrase, pages)
    return pages | {ROOT / "docs/tables.md": tables_page.page()}


def _last_table(command: str) -> str:
    with chdir(ROOT):
        done = CliRunner().invoke(app, shlex.split(command.replace("\\\n", " ")))
    assert done.exit_code == 0, f"{command}: {done.exception}"
    return str(re.findall(_TABLE, done.stdout)[-1])


def _put(phrase: str, pages: dict[Path, str]) -> None:
    """A phrase has its figures in «». Its words must be in some page, however they are wrapped."""
    parts = re.split("[«»]", phrase)
    words = [r"\s+".join(map(re.escape, each.split(" "))) for each in parts[::2]]
    pattern = re.compile(rf"{_FIGURE}(?![\d%]|[.,]\d)".join(f"({each})" for each in words))
    figures = [*parts[1::2], ""]

    def with_figures(found: re.Match[str]) -> str:
        new = "".join(text + figure for text, figure in zip(found.groups(), figures, strict=True))
        return found[0] if found[0].split() == new.split() else new

    places = [path for path, text in pages.items() if pattern.search(text)]
    assert places, f"No page says: {phrase}"
    for path in places:
        pages[path] = pattern.sub(with_figures, pages[path])
