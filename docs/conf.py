"""Sphinx's settings for `make docs`."""

import re
from typing import Any

from pcsrrr_sim import __version__

project = "pcsrrr-sim"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = False
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True


def setup(app: Any) -> None:
    app.connect("source-read", _link_results_as_files)


def _link_results_as_files(app: Any, name: str, source: list[str]) -> None:
    """Files of results are no pages of the site, so it offers them to download."""
    source[0] = re.sub(r"\]\((?=\.\./(benchmarks/)?results/)", "](path:", source[0])
