"""The options by which files are read, and the command inspect."""

from collections.abc import Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from pcsrrr_sim.cli.output import emit, emit_lines, screen_form

if TYPE_CHECKING:
    from pcsrrr_sim.readers.roles import Roles
    from pcsrrr_sim.readers.tables import Files


class Match(StrEnum):
    id = "id"
    order = "order"


class Impute(StrEnum):
    mean = "mean"


def _columns(text: str) -> Any:
    return Option(metavar="COLUMNS", help=text)


def _layout(text: str) -> Any:
    return Option(metavar="KEY=VALUE", help=f"{text} Repeatable.")


XFile = Annotated[
    str, Argument(metavar="X_FILE", help="Predictors: CSV, TSV, xlsx, R data or PLINK .raw.")
]
YFile = Annotated[
    str | None, Argument(metavar="[Y_FILE]", help="Responses, unless X_FILE has them.")
]
Responses = Annotated[list[str] | None, _columns("Names, globs and ranges: a,y*,fat:protein.")]
Predictors = Annotated[list[str] | None, _columns("[default: all with no other role]")]
Covariates = Annotated[list[str] | None, _columns("Fitted with no penalty, as age or batch.")]
FoldsBy = Annotated[str | None, Option(metavar="COLUMN", help="Keep each subject's rows together.")]
Weights = Annotated[
    str | None, Option(metavar="COLUMN", help="A weight of 2 is a row given twice.")
]
ColourBy = Annotated[
    str | None,
    Option("--colour-by", "--color-by", metavar="COLUMN", help="Colours the biplot's samples."),
]
Samples = Annotated[
    str | None, Option(metavar="FILE", help="A third table, of covariates and such columns.")
]
Groups = Annotated[
    str | None, Option(metavar="FILE", help="Predictors and their groups, or a GMT file.")
]
MatchBy = Annotated[Match, Option(help="How the files' rows are paired.")]
Drop = Annotated[bool, Option("--drop-incomplete", help="Leave out samples that lack a value.")]
ImputeBy = Annotated[Impute | None, Option(help="Fill missing predictors, within each fold.")]
Id = Annotated[
    str | None, Option("--id", metavar="COLUMN", help="The sample ids, in each file that has it.")
]
Codes = Annotated[str | None, Option(metavar="LIST", help="Values that mean missing: -999,ND.")]
XLayout = Annotated[
    list[str] | None,
    _layout(
        "State how X_FILE is read: skip=LINES, header=yes|no, samples=rows|columns, id=COLUMN, "
        "ignore=COLUMNS, missing=LIST, comment, delimiter, decimal or encoding."
    ),
]
YLayout = Annotated[list[str] | None, _layout("The same for Y_FILE.")]
SamplesLayout = Annotated[list[str] | None, _layout("The same for --samples.")]


def files_of(
    names: Sequence[str | None],
    layouts: Sequence[list[str] | None],
    id_column: str | None,
    missing_codes: str | None,
) -> "Files":
    """``names`` and ``layouts`` are those of X, of Y and of the third table."""
    from pcsrrr_sim.errors import InputError
    from pcsrrr_sim.readers.layout import Layout, entries
    from pcsrrr_sim.readers.sources import Location
    from pcsrrr_sim.readers.tables import Files

    places = []
    for role, name, stated in zip(("x", "y", "samples"), names, layouts, strict=True):
        option = f"--{role}-layout"
        if stated and name is None:
            raise InputError(f"{option}: there is no such file to apply it to.")
        layout = Layout.from_options(stated or (), option)
        places.append(None if name is None else Location.parse(name, layout, option))
    assert places[0] is not None
    return Files(places[0], places[1], places[2], id_column, entries(missing_codes))


def roles_of(options: dict[str, Any]) -> "Roles":
    """Take the roles out of a command's options, which have the names of their fields."""
    from dataclasses import fields

    from pcsrrr_sim.readers.roles import Roles

    given = {each.name: options[each.name] for each in fields(Roles) if options[each.name]}
    return Roles(**given)


def inspect(
    x_file: XFile,
    y_file: YFile = None,
    responses: Responses = None,
    predictors: Predictors = None,
    covariates: Covariates = None,
    folds_by: FoldsBy = None,
    weights: Weights = None,
    colour_by: ColourBy = None,
    samples: Samples = None,
    groups: Groups = None,
    match: MatchBy = Match.id,
    drop_incomplete: Drop = False,
    impute: ImputeBy = None,
    id_column: Id = None,
    missing_codes: Codes = None,
    x_layout: XLayout = None,
    y_layout: YLayout = None,
    samples_layout: SamplesLayout = None,
) -> None:
    """Show how fit would read your files, and the options that state it. Fit nothing."""
    roles = roles_of(locals())
    from pcsrrr_sim.readers.memberships import read_groups
    from pcsrrr_sim.readers.roles import assign_roles
    from pcsrrr_sim.readers.sources import Location
    from pcsrrr_sim.readers.tables import read_tables
    from pcsrrr_sim.report.tables.inspection import corner, counts

    layouts = (x_layout, y_layout, samples_layout)
    files = files_of((x_file, y_file, samples), layouts, id_column, missing_codes)
    readings = read_tables(files, roles.match == "order", roles.named)
    for reading in readings:  # before anything that can refuse them, so that it shows why
        emit_lines([reading.describe()])
        emit(screen_form().typeset([corner(reading.table, reading.source)]))
        emit(f"\nThese options state it all:\n\n    {reading.options()}\n\n")
    if y_file is None and not roles.responses:
        return
    data = assign_roles(readings, files, roles)
    members = read_groups(Location.parse(groups), data.x.names("x")) if groups else {}
    emit_lines([counts(data, len(members))])
    emit(screen_form().typeset([corner(data.x, "X, as fitted"), corner(data.y, "Y, as fitted")]))
