"""The commands report and compare."""

from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from pcsrrr_sim.cli.output import Output, emit, screen_form
from pcsrrr_sim.errors import InputError, RunError
from pcsrrr_sim.notes import note, warn
from pcsrrr_sim.writing import check_outputs, write_output

if TYPE_CHECKING:
    from pcsrrr_sim.render.formats import Form
    from pcsrrr_sim.study.report.documents import Report
    from pcsrrr_sim.study.storage.folder import Results


class OutputFormat(StrEnum):
    """The choices of ``--format``."""

    markdown = "markdown"
    latex = "latex"
    html = "html"
    csv = "csv"


class SummaryName(StrEnum):
    """The choices of ``--summary``."""

    mean = "mean"
    median = "median"


_BY_SUFFIX = {".tex": "latex", ".html": "html", ".htm": "html", ".csv": "csv"}

Folders = Annotated[
    list[Path] | None,
    Argument(metavar="FOLDER", help="Studies, or folders of studies. [default: results]"),
]
FormatOption = Annotated[
    OutputFormat | None,
    Option("--format", help="[default: by FILE's ending, or else markdown, drawn on a terminal]"),
]
Whole = Annotated[bool, Option("--document", help="LaTeX as a whole document, not a fragment.")]
Figures = Annotated[
    Path | None,
    Option(
        metavar="DIR", help="For PDF, PNG and CSV. [default: figures, beside FILE or in FOLDER]"
    ),
]
TextWidth = Annotated[
    float | None,
    Option(metavar="CM", help="Of LaTeX's text. [default: 12.1, or 18 for a document]"),
]


def _many(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=f"{text} Repeatable.")


def report(
    folders: Folders = None,
    form: FormatOption = None,
    se: Annotated[bool, Option("--se", help="Add Monte Carlo standard errors.")] = False,
    reference: Annotated[
        str | None, Option(metavar="LABEL", help="Add paired differences from this method.")
    ] = None,
    relative_to: Annotated[
        str | None, Option(metavar="LABEL", help="Add each method's ratio to this one.")
    ] = None,
    summary: Annotated[SummaryName, Option(help="Over the replicates.")] = SummaryName.mean,
    figure: Annotated[
        list[str] | None,
        _many("KIND", "Draw only these, as error, paired or ratio."),
    ] = None,
    digits: Annotated[
        int | None, Option(metavar="N", help="Decimals. [default: by the errors]")
    ] = None,
    mse_b_scale: Annotated[float | None, Option(metavar="X", help="Multiply MSE_B.")] = None,
    metric: Annotated[list[str] | None, _many("NAME", "Show these, as fdr.")] = None,
    method: Annotated[list[str] | None, _many("LABEL", "Show these, in this order.")] = None,
    scenario: Annotated[
        list[str] | None, _many("KEY=VALUE,...", "Show these, as n=100,500.")
    ] = None,
    rows: Annotated[list[str] | None, _many("FACTOR", "Put it in rows.")] = None,
    columns: Annotated[str | None, Option(metavar="FACTOR|none", help="Put it in columns.")] = None,
    against: Annotated[str | None, Option(metavar="FACTOR", help="Plot against it.")] = None,
    name: Annotated[
        list[str] | None, _many("KEY=TEXT", "Rename a factor, method or metric.")
    ] = None,
    tex: Annotated[list[str] | None, _many("KEY=LATEX", "The same, with mathematics.")] = None,
    mcse: Annotated[
        float | None, Option(metavar="X", help="Say how many replicates this standard error takes.")
    ] = None,
    document: Whole = False,
    text_width: TextWidth = None,
    figure_width: Annotated[
        float | None, Option(metavar="CM", help="Of figures. [default: 8.9]")
    ] = None,
    output: Output = None,
    figures: Figures = None,
) -> None:
    """Print studies' tables, or write a page with figures."""
    from pcsrrr_sim.study.report import documents
    from pcsrrr_sim.study.report.documents import find_studies
    from pcsrrr_sim.study.report.options import ReportOptions

    chosen, folders = _format(form, document, output, text_width), folders or [Path("results")]
    studies = find_studies(folders)
    labels = [label for each in studies for label in each.methods]
    keys = labels + [f"{k}={v}" for each in studies for s in each.scenarios for k, v in s.items()]
    given = {"metric": _listed(metric), "method": _listed(method, labels), "rows": _listed(rows)}
    options = ReportOptions.of(
        dict(
            given,
            figure=_listed(figure),
            scenario=scenario,
            name=_renamings("--name", name, keys),
            tex=_renamings("--tex", tex, keys),
            se=se,
            digits=digits,
            mse_b_scale=mse_b_scale,
            reference=reference,
            columns=columns,
            against=against,
            figure_width=figure_width,
            mcse=mcse,
            summary=str(summary),
            relative_to=relative_to,
        )
    )
    _deliver(
        documents.report(studies, chosen, options, bool(figures or figure)),
        studies,
        folders,
        output,
        figures,
    )


def compare(
    folders: Folders = None,
    form: FormatOption = None,
    paper_replicates: Annotated[
        int, Option(min=1, metavar="N", help="Replicates behind each printed figure.")
    ] = 100,
    document: Whole = False,
    text_width: TextWidth = None,
    output: Output = None,
    figures: Figures = None,
) -> None:
    """Set results beside the paper's printed figures."""
    from pcsrrr_sim.study.report.documents import comparison, find_studies

    folders = folders or [Path("results")]
    chosen = _format(form, document, output, text_width)
    studies = find_studies(folders)
    _deliver(comparison(studies, chosen, paper_replicates), studies, folders, output, figures)


def _listed(given: Sequence[str] | None, whole: Sequence[str] = ()) -> list[str]:
    """Split at commas, but not a label that has one."""
    parts = (
        part for each in given or () for part in ([each] if each in whole else each.split(","))
    )
    return list(dict.fromkeys(part.strip() for part in parts))


def _renamings(option: str, given: Sequence[str] | None, keys: Sequence[str]) -> dict[str, str]:
    """Read KEY=TEXT. One of ``keys`` may have an equals sign of its own."""
    found = {}
    for each in given or ():
        key = max(
            (k for k in keys if each.startswith(f"{k}=")), key=len, default=each.split("=")[0]
        )
        if not each[len(key) + 1 :]:
            raise InputError(f"{option} {each}: expected KEY=TEXT, such as tau=Sparsity.")
        found[key] = each[len(key) + 1 :]
    return found


def _format(
    form: OutputFormat | None, document: bool, output: Path | None, width: float | None
) -> "Form":
    from pcsrrr_sim.render.formats import Form

    if not (form or document or output):
        return screen_form()
    by_ending = _BY_SUFFIX.get(output.suffix.lower()) if output else None
    chosen = str(form or by_ending or ("latex" if document else "markdown"))
    if document and chosen != "latex":
        raise InputError(f"--document: applies to LaTeX, but the format is {chosen}.")
    return Form("latex-document" if document else chosen, width)


def _deliver(
    made: "Report",
    studies: Sequence["Results"],
    folders: Sequence[Path],
    output: Path | None,
    figures: Path | None,
) -> None:
    check_outputs([output] if output else [], [path for each in studies for path in each.inputs])
    emit(made.text, output, can_be_remade=True)
    if not made.pictures:
        return
    folder = figures or (output.parent if output and output.is_file() else folders[0]) / "figures"
    try:
        for picture in made.pictures:
            for name, content in picture.files.items():
                write_output(folder / name, content, can_be_remade=True)
    except (InputError, RunError) as error:
        if figures:
            raise
        warn(f"{error} Choose a place for the figures with --figures.")
    else:
        note(f"Figures are in {folder}, as PDF and PNG, with their data as CSV.")
