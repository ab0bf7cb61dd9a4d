"""The options by which files are read, and the command inspect."""

from enum import StrEnum
from typing import Annotated, Any

from typer import Argument, Option

from pcsrrr_sim.cli.output import emit, emit_lines, screen_form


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
    str, Argument(metavar="X_FILE", help="Predictors: text, Excel, R, Stata, SPSS or Parquet.")
]
YFile = Annotated[
    str | None, Argument(metavar="[Y_FILE]", help="Responses, unless X_FILE has them.")
]
Responses = Annotated[list[str] | None, _columns("Names, globs and ranges: a,y*,fat:protein.")]
Predictors = Annotated[list[str] | None, _columns("[default: all with no other role]")]
Covariates = Annotated[list[str] | None, _columns("Fitted with no penalty, as age or batch.")]
Categories = Annotated[list[str] | None, _columns("Covariates whose numbers are levels.")]
Time = Annotated[
    str | None, Option(metavar="COLUMN", help="Numbers or dates: predict later rows from earlier.")
]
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
    str | None, Option("--id", metavar="COLUMNS", help="The key that pairs rows: subject,visit.")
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


def inspect(
    x_file: XFile,
    y_file: YFile = None,
    responses: Responses = None,
    predictors: Predictors = None,
    covariates: Covariates = None,
    categories: Categories = None,
    folds_by: FoldsBy = None,
    time: Time = None,
    weights: Weights = None,
    colour_by: ColourBy = None,
    samples: Samples = None,
    groups: Groups = None,
    match: MatchBy = Match.id,
    drop_incomplete: Drop = False,
    impute: ImputeBy = None,
    id: Id = None,
    missing_codes: Codes = None,
    x_layout: XLayout = None,
    y_layout: YLayout = None,
    samples_layout: SamplesLayout = None,
) -> None:
    """Show how fit would read and pair your files, and each column's role. Fit nothing."""
    given = dict(locals())
    from pcsrrr_sim.analysis.report import inspection
    from pcsrrr_sim.readers.groups import read_groups
    from pcsrrr_sim.readers.pairing.data import assemble
    from pcsrrr_sim.readers.pairing.roles import Roles
    from pcsrrr_sim.readers.sources import Location
    from pcsrrr_sim.readers.tables import Files, advised, read_data_unadvised, read_tables

    files, roles, form = Files.of(x_file, y_file, given), Roles.of(given), screen_form()
    is_whole = y_file is not None or bool(roles.responses)
    with advised(read_data_unadvised if is_whole else read_tables, files, roles):
        readings = read_tables(files, roles)
        for reading in readings:  # before anything that can refuse them, so that it shows why
            emit_lines([reading.describe()])
            emit(form.typeset([inspection.corner(reading.table, reading.source)]))
            emit(f"\nThese options state it all:\n\n    {reading.options()}\n\n")
        if not is_whole:
            emit(form.typeset([inspection.columns(readings, None)]))
            return
        data = assemble(readings, roles, has_third=samples is not None)
    members = read_groups(Location.parse(groups), data.x.names("x")) if groups else {}
    tables = [*map(inspection.pairs, data.pairings), inspection.columns(readings, data)]
    emit(form.typeset(tables) + "\n")
    emit_lines([inspection.counts(data, len(members))])
    fitted = {"X, as fitted": data.x, "Y, as fitted": data.y}
    emit(form.typeset([inspection.corner(table, title) for title, table in fitted.items()]))
