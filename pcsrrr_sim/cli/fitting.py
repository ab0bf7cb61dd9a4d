"""The commands inspect, fit and predict."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from pcsrrr_sim.cli.arguments import FIT_OPTIONS, taking, with_numbers
from pcsrrr_sim.cli.output import OutputOption, emit, emit_lines, screen_form
from pcsrrr_sim.common.messages import InputError, command_line, note, option, warn
from pcsrrr_sim.common.options import PREDICTING_OPTIONS, READING_OPTIONS
from pcsrrr_sim.common.text import without_folders
from pcsrrr_sim.common.writing import check_outputs

XFile = Annotated[
    str, Argument(metavar="X_FILE", help="Predictors: text, Excel, R, Stata, SPSS or Parquet.")
]
YFile = Annotated[
    str | None, Argument(metavar="[Y_FILE]", help="Responses, unless X_FILE has them.")
]


@taking(READING_OPTIONS)
def inspect(x_file: XFile, y_file: YFile = None, **given: Any) -> None:
    """Show how fit would read and pair your files, and each column's role. Fit nothing."""
    from pcsrrr_sim.analysis.report import inspection
    from pcsrrr_sim.common.options import Roles
    from pcsrrr_sim.readers.groups import read_groups
    from pcsrrr_sim.readers.layout.reading import described
    from pcsrrr_sim.readers.pairing.data import assemble
    from pcsrrr_sim.readers.sources import Location
    from pcsrrr_sim.readers.tables import Files, advised, read_data_unadvised, read_tables

    files, roles, form = Files.of(x_file, y_file, given), Roles.of(given), screen_form()
    is_whole = y_file is not None or bool(roles.responses)
    with advised(read_data_unadvised if is_whole else read_tables, files, roles):
        readings = read_tables(files, roles)
        for reading in readings:  # before anything that can refuse them, so that it shows why
            emit_lines([described(reading)])
            emit(form.typeset([inspection.corner(reading, reading.source)]))
            stated = option(reading.option, reading.layout.settings())
            emit(f"\nThese options state it all:\n\n    {stated}\n\n")
        if not is_whole:
            emit(form.typeset([inspection.columns(readings, None)]))
            return
        data = assemble(readings, roles, has_third=files.samples is not None)
    groups = given["groups"]
    members = read_groups(Location.parse(groups), data.x.names("x")) if groups else {}
    tables = [*map(inspection.pairs, data.pairings), inspection.columns(readings, data)]
    emit(form.typeset(tables) + "\n")
    emit_lines([inspection.counts(data, len(members))])
    fitted = {"X, as fitted": data.x, "Y, as fitted": data.y}
    emit(form.typeset([inspection.corner(table, title) for title, table in fitted.items()]))


@taking(FIT_OPTIONS)
def fit(
    x_file: XFile,
    y_file: YFile = None,
    out: Annotated[Path, Option(metavar="DIR", help="For the model and plots.")] = Path(
        "results/fit"
    ),
    **given: Any,
) -> None:
    """Fit a model to your data, tuned by cross-validation.

    \b
    For example:
      pcsrrr-sim fit X.csv Y.csv --assess 5 --sets
      pcsrrr-sim fit table.xlsx --responses fat:protein --covariates batch
    """
    from pcsrrr_sim.analysis.api import run
    from pcsrrr_sim.analysis.report import summary, tables

    given = with_numbers(given) | {"out": out}
    names = (x_file, y_file, given["samples"], given["groups"])
    try:
        result = run(x_file, y_file, given, _command(given["seed"], [*filter(None, names), out]))
    except KeyboardInterrupt:
        note(f"Stopped. Nothing in {out} was changed.")
        raise
    result.save(out)
    analysis, form = result.record.analysis, screen_form()
    if form.width:
        emit_lines([f"- {line}" for line in summary.summary_lines(analysis)], indent="  ")
    emit(form.typeset(tables.main_tables(analysis)) if form.width else result.summary())
    for message in summary.fit_warnings(analysis):
        warn(message)
    note(f"The report is {out / 'report.html'}, with every table in full, beside the model.")
    if not result.converged:
        raise typer.Exit(1)


@taking(PREDICTING_OPTIONS)
def predict(
    model_dir: Annotated[Path, Argument(metavar="MODEL_DIR", help="The folder that fit wrote.")],
    x_file: XFile,
    output: OutputOption = None,
    scores: Annotated[
        Path | None, Option(metavar="FILE", help="Write the samples' factors here too.")
    ] = None,
    interval: Annotated[
        float | None,
        Option(metavar="LEVEL", help="Add prediction intervals, such as 0.9. Needs fit --assess."),
    ] = None,
    **given: Any,
) -> None:
    """Predict from a saved model, matching columns by name."""
    import pandas as pd

    from pcsrrr_sim.analysis import saved
    from pcsrrr_sim.readers.new_data import read_new_samples
    from pcsrrr_sim.readers.tables import Files
    from pcsrrr_sim.render.formats import matrix_csv

    model, files = saved.SavedModel.load(model_dir), Files.of(x_file, None, given)
    X, table = read_new_samples(files, model.wanted)
    inputs = [model_dir, *(each.path for each in (files.x, files.samples) if each is not None)]
    check_outputs([each for each in (output, scores) if each], inputs)
    if output and scores and output.resolve() == scores.resolve():
        raise InputError(f"--scores {scores}: is the file of --output too.")
    ids = pd.Index(table.ids or range(1, len(X) + 1), name="id" if table.ids else None)
    predictions = saved.predictions(model, X, ids, interval)
    if scores:
        emit(matrix_csv(saved.scores(model, X, ids.rename("sample"))), scores)
    emit(matrix_csv(predictions), output)


def _command(seed: int, paths: list[str | Path]) -> str:
    """Return the command as it was given, with the seed stated and with no folders."""
    words = ["pcsrrr-sim", *(without_folders(word, paths) for word in sys.argv[1:])]
    if not any(word.partition("=")[0] == "--seed" for word in words):
        words += ["--seed", str(seed)]
    return command_line(words)
