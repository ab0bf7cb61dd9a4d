"""The formats in which tables are written, and tidy data as CSV."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from pcsrrr_sim.render.latex import latex
from pcsrrr_sim.render.markdown import markdown
from pcsrrr_sim.render.table import Table
from pcsrrr_sim.render.terminal import terminal
from pcsrrr_sim.terms import check_range
from pcsrrr_sim.text import guard


def as_csv(frame: pd.DataFrame) -> str:
    """Write a frame as CSV, with no text that a spreadsheet would run as a formula."""
    frame = frame.map(lambda value: guard(value) if isinstance(value, str) else value)
    return str(
        frame.rename(columns=guard).to_csv(index=False, float_format="%.7g", lineterminator="\n")
    )


def matrix_csv(frame: pd.DataFrame) -> str:
    """Write a matrix as CSV, with every digit, and with its index if that is named."""
    guarded = frame.rename(index=lambda label: guard(str(label)), columns=guard)
    return str(guarded.to_csv(index=frame.index.name is not None, lineterminator="\n"))


@dataclass(frozen=True)
class Form:
    """The format in which tables are written."""

    name: str  # terminal, markdown, latex, latex-document, html or csv
    width: float | None = None  # of a terminal in columns, or of LaTeX's text in centimetres

    def __post_init__(self) -> None:
        if self.name != "terminal":
            check_range("text_width", self.width, 5, 100)

    def typeset(self, tables: Sequence[Table]) -> str:
        if self.name == "terminal":
            return terminal(tables, int(self.width or 80))
        if self.name == "markdown":
            return markdown(tables)
        return latex(tables, self.name == "latex-document", self.width)
