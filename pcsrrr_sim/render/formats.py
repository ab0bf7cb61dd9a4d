"""The formats in which tables are written, and tidy data as CSV."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from pcsrrr_sim.common.messages import InputError, option
from pcsrrr_sim.common.options import ReportOptions
from pcsrrr_sim.common.text import guard
from pcsrrr_sim.render.latex import latex, tabulars
from pcsrrr_sim.render.plain import markdown, terminal
from pcsrrr_sim.render.table import Table

BY_ENDING = {".md": "markdown", ".tex": "latex", ".htm": "html"}
BY_ENDING |= {f".{name}": name for name in ("html", "csv", "pdf", "png")}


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

    name: str  # terminal, markdown, latex, latex-document, html, csv, pdf or png
    width: float | None = None  # of a terminal in columns, or of LaTeX's text in centimetres
    floats: bool = True  # or LaTeX is the tabular alone

    @classmethod
    def of(cls, options: ReportOptions, output: Path | None = None) -> "Form":
        """Follow the options, and else the file's ending. A number is written as that has it."""
        name = BY_ENDING.get(output.suffix.lower()) if output else None
        if options.format not in (None, "number"):
            name = options.format
        if options.document and name not in (None, "latex"):
            raise InputError(
                f"{option('document', True)}: applies to LaTeX, but the format is {name}."
            )
        return cls(
            "latex-document" if options.document else name or "markdown",
            options.text_width,
            options.float,
        )

    def typeset(self, tables: Sequence[Table]) -> str:
        if self.name == "terminal":
            return terminal(tables, int(self.width or 80))
        if self.name == "markdown":
            return markdown(tables)
        return (
            latex(tables, self.name == "latex-document", self.width)
            if self.floats
            else tabulars(tables)
        )
