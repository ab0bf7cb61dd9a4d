"""The commands fit and predict."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option
from typer.core import TyperCommand

from pcsrrr_sim.cli import reading
from pcsrrr_sim.cli.output import Output, emit, emit_lines, screen_form
from pcsrrr_sim.errors import InputError
from pcsrrr_sim.notes import note, warn
from pcsrrr_sim.terms import command_line, option

Grid = Annotated[str | None, Option(metavar="X,...", help="Values for CV to choose from.")]
Counts = Annotated[str | None, Option(metavar="K,...", help="Unpenalised leading components.")]

MAX_SHOWN = 25  # selected predictors on a terminal
LISTS: dict[str, type] = {  # options that take a list, with the type of its values
    **dict.fromkeys(["theta", "alpha", "relax_theta", "relax_ridge"], float),
    **dict.fromkeys(["rank", "free_components", "relax_free_components"], int),
}
SECTIONS = {  # of the help; an option in none of them is listed last
    "Most fits need": "responses standardize scale_y groups assess sets out",
    "Other columns": "predictors covariates categories folds_by time weights colour_by samples",
    "Missing values": "impute drop_incomplete missing_codes",
    "Reading and pairing the files": "id match x_layout y_layout samples_layout",
    "The model": "model rank theta alpha null_space free_components",
    "A relaxed refit": "relax relax_theta relax_ridge relax_free_components",
    "Tuning": "folds seed rule lam_min_ratio early_stop max_iter",
    "Stability selection": "stability stability_cap",
}


class Sectioned(TyperCommand):
    """A command whose help lists its options by their purpose."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        records = {each.name: each.get_help_record(ctx) for each in self.get_params(ctx)}
        for title, names in {"Files": "x_file y_file", **SECTIONS, "Other": ""}.items():
            with formatter.section(title):
                listed = [records.pop(name) for name in names.split() or list(records)]
                formatter.write_dl([record for record in listed if record])


def fit(
    x_file: reading.XFile,
    y_file: reading.YFile = None,
    responses: reading.Responses = None,
    predictors: reading.Predictors = None,
    covariates: reading.Covariates = None,
    categories: reading.Categories = None,
    folds_by: reading.FoldsBy = None,
    time: reading.Time = None,
    weights: reading.Weights = None,
    colour_by: reading.ColourBy = None,
    samples: reading.Samples = None,
    groups: reading.Groups = None,
    match: reading.MatchBy = reading.Match.id,
    drop_incomplete: reading.Drop = False,
    impute: reading.ImputeBy = None,
    id: reading.Id = None,
    missing_codes: reading.Codes = None,
    x_layout: reading.XLayout = None,
    y_layout: reading.YLayout = None,
    samples_layout: reading.SamplesLayout = None,
    model: Annotated[
        str, Option(metavar="NAME", help="pcsrrr, srrr, errr, mlasso or melastic.")
    ] = "pcsrrr",
    rank: Annotated[
        str | None, Option(metavar="N|cv", help="A rank, or a list such as 1,2,3. [default: cv]")
    ] = None,
    theta: Grid = None,
    alpha: Grid = None,
    relax: Annotated[bool, Option("--relax", help="Refit the selected predictors.")] = False,
    relax_theta: Grid = None,
    relax_ridge: Grid = None,
    free_components: Counts = None,
    relax_free_components: Counts = None,
    rule: Annotated[str | None, Option(metavar="min|1se|close", help="How CV chooses.")] = None,
    standardize: Annotated[
        bool, Option("--standardize", help="Penalise predictors on one scale.")
    ] = False,
    scale_y: Annotated[bool, Option("--scale-y", help="Give each response equal weight.")] = False,
    assess: Annotated[
        int | None, Option(min=2, metavar="FOLDS", help="Test the whole procedure by nested CV.")
    ] = None,
    sets: Annotated[
        bool, Option("--sets", help="Say which predictors matter, as credible sets.")
    ] = False,
    stability: Annotated[
        int | None, Option(min=2, metavar="SUBSAMPLES", help="Count selections over half-samples.")
    ] = None,
    stability_cap: Annotated[
        int | None,
        Option(min=1, metavar="N", help="Selected in each. [default: 2.5 × a relaxed fit's size]"),
    ] = None,
    jobs: Annotated[
        int | None, Option("--jobs", "-j", metavar="N", help="Threads. [default: all cores]")
    ] = None,
    null_space: Annotated[
        str | None, Option(metavar="free|penalize", help="[default: free]")
    ] = None,
    lam_min_ratio: Annotated[float | None, Option(metavar="X", help="The end of λ's grid.")] = None,
    max_iter: Annotated[int | None, Option(metavar="N", help="Steps at each λ.")] = None,
    early_stop: Annotated[
        bool, Option("--early-stop/--no-early-stop", help="Search the grid, or compute all of it.")
    ] = True,
    folds: Annotated[int, Option(min=2, metavar="N", help="Of the cross-validation.")] = 5,
    seed: Annotated[
        int, Option(min=0, max=2**32 - 1, metavar="N", help="For folds, half-samples and chains.")
    ] = 1,
    out: Annotated[Path, Option(metavar="DIR", help="For the model and plots.")] = Path(
        "results/fit"
    ),
) -> None:
    """Fit a model to your data, tuned by cross-validation.

    \b
    For example:
      pcsrrr-sim fit X.csv Y.csv --standardize --scale-y --assess 5 --sets
      pcsrrr-sim fit table.xlsx --responses fat:protein --covariates batch
    """
    given = dict(locals())
    from pcsrrr_sim.analysis.api import run
    from pcsrrr_sim.analysis.report import summary, tables
    from pcsrrr_sim.analysis.report.folder import check_is_safe
    from pcsrrr_sim.readers.sources import Location

    given |= {name: _numbers(name, given[name], kind) for name, kind in LISTS.items()}
    check_is_safe(
        out, [Location.parse(name).path for name in (x_file, y_file, samples, groups) if name]
    )
    try:
        result = run(x_file, y_file, given, _command(seed))
    except KeyboardInterrupt:
        note(f"Stopped. Nothing in {out} was changed.")
        raise
    result.save(out)
    analysis, form = result.record.analysis, screen_form()
    if form.width:
        emit_lines([f"- {line}" for line in summary.summary_lines(analysis)], indent="  ")
    emit(form.typeset(tables.main_tables(analysis, MAX_SHOWN)) if form.width else result.summary())
    for message in summary.fit_warnings(analysis):
        warn(message)
    note(f"The report is {out / 'report.html'}, beside the model and its coefficients.")
    if not result.converged:
        raise typer.Exit(1)


def predict(
    model_dir: Annotated[Path, Argument(metavar="MODEL_DIR", help="The folder that fit wrote.")],
    x_file: reading.XFile,
    output: Output = None,
    scores: Annotated[
        Path | None, Option(metavar="FILE", help="Write the samples' factors here too.")
    ] = None,
    interval: Annotated[
        float | None,
        Option(metavar="LEVEL", help="Add prediction intervals, such as 0.9. Needs fit --assess."),
    ] = None,
    samples: reading.Samples = None,
    id: reading.Id = None,
    missing_codes: reading.Codes = None,
    x_layout: reading.XLayout = None,
    samples_layout: reading.SamplesLayout = None,
) -> None:
    """Predict from a saved model, matching columns by name."""
    given = dict(locals())
    import pandas as pd

    from pcsrrr_sim.analysis.report import frames
    from pcsrrr_sim.analysis.saved import SavedModel
    from pcsrrr_sim.readers.new_data import read_new_samples
    from pcsrrr_sim.readers.tables import Files
    from pcsrrr_sim.render.formats import matrix_csv

    model, files = SavedModel.load(model_dir), Files.of(x_file, None, given)
    X, table = read_new_samples(files, model.wanted)
    inputs = [each.path for each in (files.x, files.samples) if each is not None]
    for name, path in (("--output", output), ("--scores", scores)):
        if path and path.exists() and any(map(path.samefile, inputs)):
            raise InputError(f"{name} {path}: would replace the predictors' own file.")
    if output and scores and output.resolve() == scores.resolve():
        raise InputError(f"--scores {scores}: is the file of --output too.")
    ids = pd.Index(table.ids or range(1, len(X) + 1), name="id" if table.ids else None)
    predictions = frames.predictions(model, X, ids, interval)
    if scores:
        emit(matrix_csv(frames.scores(model, X, ids.rename("sample"))), scores)
    emit(matrix_csv(predictions), output)


def _command(seed: int) -> str:
    """Return the command as it was given, with the seed stated."""
    words = ["pcsrrr-sim", *sys.argv[1:]]
    if not any(word.partition("=")[0] == "--seed" for word in words):
        words += ["--seed", str(seed)]
    return command_line(words)


def _numbers(name: str, text: str | None, kind: type) -> Any:
    if text is None or (name, text) == ("rank", "cv"):
        return text
    try:
        return [kind(part) for part in text.strip("[]").split(",")]
    except ValueError:
        wanted = "whole numbers" if kind is int else "numbers"
        if name == "rank":
            wanted = f"cv, or {wanted}"
        raise InputError(f"{option(name, text)}: expected {wanted} with commas between.") from None
