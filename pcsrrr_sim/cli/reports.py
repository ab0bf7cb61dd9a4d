"""The commands report and compare."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from pcsrrr_sim.cli.arguments import taking
from pcsrrr_sim.cli.output import OutputOption, emit, screen_form
from pcsrrr_sim.common.messages import InputError, RunError, note, warn
from pcsrrr_sim.common.options import ReportOptions
from pcsrrr_sim.common.writing import check_outputs, write_output

if TYPE_CHECKING:
    from pcsrrr_sim.render.formats import Form
    from pcsrrr_sim.study.report.documents import Report
    from pcsrrr_sim.study.storage.folder import Results

Folders = Annotated[
    list[Path] | None,
    Argument(metavar="FOLDER", help="Studies, or folders of studies. [default: results]"),
]
Figures = Annotated[
    Path | None,
    Option(
        metavar="DIR", help="For PDF, PNG and CSV. [default: figures, beside FILE or in FOLDER]"
    ),
]


@taking(ReportOptions.options())
def report(
    folders: Folders = None, output: OutputOption = None, figures: Figures = None, **given: Any
) -> None:
    """Print studies' tables, or write a table, a number, a figure or a page to a file."""
    from pcsrrr_sim.study.report import documents

    options, folders = ReportOptions.of(given), folders or [Path("results")]
    studies = documents.find_studies(folders)
    made = documents.report(
        studies, _form(options, output), options, bool(figures or options.figure)
    )
    _deliver(made, studies, folders, output, figures)


@taking({name: ReportOptions.options()[name] for name in ("format", "document", "text_width")})
def compare(
    folders: Folders = None,
    paper_replicates: Annotated[
        int, Option(min=1, metavar="N", help="Replicates behind each printed figure.")
    ] = 100,
    output: OutputOption = None,
    figures: Figures = None,
    **given: Any,
) -> None:
    """Set results beside the paper's printed figures."""
    from pcsrrr_sim.study.report.documents import comparison, find_studies

    form, folders = _form(ReportOptions.of(given), output), folders or [Path("results")]
    studies = find_studies(folders)
    _deliver(comparison(studies, form, paper_replicates), studies, folders, output, figures)


def _form(options: ReportOptions, output: Path | None) -> "Form":
    from pcsrrr_sim.render.formats import Form

    return (
        Form.of(options, output) if options.format or options.document or output else screen_form()
    )


def _deliver(
    made: "Report",
    studies: Sequence["Results"],
    folders: Sequence[Path],
    output: Path | None,
    figures: Path | None,
) -> None:
    check_outputs([output] if output else [], [path for each in studies for path in each.inputs])
    emit(made.content, output, can_be_remade=True)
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
