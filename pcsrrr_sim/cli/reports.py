"""The commands report and compare."""

import logging
import math
from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from pcsrrr_sim.cli.output import Output, emit
from pcsrrr_sim.errors import InputError, RunError

if TYPE_CHECKING:
    from pcsrrr_sim.report.documents import Document

log = logging.getLogger(__name__)


class Format(StrEnum):
    markdown = "markdown"
    latex = "latex"
    html = "html"
    csv = "csv"


_BY_SUFFIX = {".tex": "latex", ".html": "html", ".htm": "html", ".csv": "csv"}

Folders = Annotated[
    list[Path] | None,
    Argument(metavar="FOLDER", help="Studies, or folders of studies. [default: results]"),
]
Form = Annotated[
    Format | None, Option("--format", help="[default: by FILE's ending, or else markdown]")
]
Whole = Annotated[bool, Option("--document", help="LaTeX as a whole document, not a fragment.")]
Figures = Annotated[
    Path | None,
    Option(metavar="DIR", help="For PDF and PNG. [default: figures, beside FILE or in FOLDER]"),
]


def report(
    folders: Folders = None,
    form: Form = None,
    se: Annotated[bool, Option("--se", help="Add Monte Carlo standard errors.")] = False,
    reference: Annotated[
        str | None, Option(metavar="LABEL", help="Add paired differences from this method.")
    ] = None,
    digits: Annotated[int, Option(min=0, max=12, metavar="N", help="Decimals.")] = 4,
    mse_b_scale: Annotated[float, Option(metavar="X", help="Multiply MSE_B, as by 1000.")] = 1.0,
    metric: Annotated[
        list[str] | None, Option(metavar="NAME", help="Show these, as mse_y_train. Repeatable.")
    ] = None,
    document: Whole = False,
    output: Output = None,
    figures: Figures = None,
) -> None:
    """Print studies' tables, or write a page with pictures."""
    from pcsrrr_sim.report import documents
    from pcsrrr_sim.report.tables.results import Options
    from pcsrrr_sim.study.storage.folder import find_studies

    if not 0 < mse_b_scale < math.inf:
        raise InputError(f"--mse-b-scale {mse_b_scale:g}: must be a positive number.")
    folders = folders or [Path("results")]
    measures = [name.strip() for names in metric or () for name in names.split(",")]
    options = Options(se, digits, mse_b_scale, measures, reference)
    chosen = _format(form, document, output)
    made = documents.report(find_studies(folders), chosen, options, pictures=figures is not None)
    _deliver(made, folders, output, figures)


def compare(
    folders: Folders = None,
    form: Form = None,
    paper_replicates: Annotated[
        int, Option(min=1, metavar="N", help="Replicates behind each printed figure.")
    ] = 100,
    document: Whole = False,
    output: Output = None,
    figures: Figures = None,
) -> None:
    """Set results beside the paper's printed figures."""
    from pcsrrr_sim.report.documents import comparison
    from pcsrrr_sim.study.storage.folder import find_studies

    folders = folders or [Path("results")]
    made = comparison(find_studies(folders), _format(form, document, output), paper_replicates)
    _deliver(made, folders, output, figures)


def _format(form: Format | None, document: bool, output: Path | None) -> str:
    by_ending = _BY_SUFFIX.get(output.suffix.lower()) if output else None
    chosen = str(form or by_ending or ("latex" if document else "markdown"))
    if document and chosen != "latex":
        raise InputError(f"--document: applies to LaTeX, but the format is {chosen}.")
    return "latex-document" if document else chosen


def _deliver(
    made: "Document", folders: Sequence[Path], output: Path | None, figures: Path | None
) -> None:
    if output and output.name in ("replicates.csv", "manifest.json") and output.exists():
        raise InputError(f"--output {output}: would replace a study's own file.")
    emit(made.text, output)
    if not made.pictures:
        return
    folder = figures or (output.parent if output and output.is_file() else folders[0]) / "figures"
    try:
        for picture in made.pictures:
            picture.save(folder)
    except (InputError, RunError) as error:
        if figures:
            raise
        log.warning(f"{error} Choose a place for the figures with --figures.")
    else:
        log.info(f"Figures are in {folder}, as PDF and PNG.")
