"""The commands fit and predict."""

import logging
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from pcsrrr_sim.cli import reading
from pcsrrr_sim.cli.output import Output, emit, emit_lines, screen_form
from pcsrrr_sim.errors import InputError, option_for

if TYPE_CHECKING:
    from pcsrrr_sim.analysis.fit import Analysis

log = logging.getLogger(__name__)

Grid = Annotated[str | None, Option(metavar="X,...", help="Values for CV to choose from.")]
Counts = Annotated[str | None, Option(metavar="K,...", help="Unpenalised leading components.")]

MAX_SHOWN = 25  # selected predictors on a terminal
LISTS: dict[str, type] = {  # options that take a list, with the type of its values
    **dict.fromkeys(["theta", "alpha", "relax_theta", "relax_ridge"], float),
    **dict.fromkeys(["rank", "free_components", "relax_free_components"], int),
}
PLAIN = ("scale_y", "null_space", "relax", "rule", "standardize", "lam_min_ratio", "max_iter")


def fit(
    x_file: reading.XFile,
    y_file: reading.YFile = None,
    responses: reading.Responses = None,
    predictors: reading.Predictors = None,
    covariates: reading.Covariates = None,
    folds_by: reading.FoldsBy = None,
    weights: reading.Weights = None,
    colour_by: reading.ColourBy = None,
    samples: reading.Samples = None,
    groups: reading.Groups = None,
    match: reading.MatchBy = reading.Match.id,
    drop_incomplete: reading.Drop = False,
    impute: reading.ImputeBy = None,
    id_column: reading.Id = None,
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
    folds: Annotated[int, Option(min=2, metavar="N", help="Of the cross-validation.")] = 5,
    seed: Annotated[int, Option(min=0, max=2**32 - 1, metavar="N", help="For the folds.")] = 1,
    out: Annotated[Path, Option(metavar="DIR", help="For the model and plots.")] = Path(
        "results/fit"
    ),
) -> None:
    """Fit a model to your data, tuned by cross-validation."""
    options = dict(locals())
    from pcsrrr_sim.analysis.fit import Request, analyse
    from pcsrrr_sim.report.pages import fit_page
    from pcsrrr_sim.study.running.local import count_jobs
    from pcsrrr_sim.writing import check_folder

    params = {name: _numbers(name, options[name], kind) for name, kind in LISTS.items()}
    params |= {name: options[name] for name in PLAIN}
    check_folder(out)
    layouts = (x_layout, y_layout, samples_layout)
    request = Request(
        files=reading.files_of((x_file, y_file, samples), layouts, id_column, missing_codes),
        groups=groups,
        model=model,
        folds=folds,
        seed=seed,
        params={name: value for name, value in params.items() if value is not None},
        roles=reading.roles_of(options),
        assess=assess,
        stability=stability,
        stability_cap=stability_cap,
        command=_command(seed),
    )
    fit_page.check_inputs_are_safe(out, [x_file, y_file, samples, groups])
    try:
        analysis = analyse(request, count_jobs(jobs))
    except KeyboardInterrupt:
        log.info(f"Stopped. Nothing in {out} was changed.")
        raise
    analysis.to_saved().save(out)
    fit_page.save_report(analysis, out)
    _show(analysis)
    log.info(f"The report is {out / 'report.html'}, beside the model and its coefficients.")
    parts = (analysis.assessment, analysis.stability)
    if not analysis.estimator.converged_ or any(part and part.unconverged for part in parts):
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
    id_column: reading.Id = None,
    missing_codes: reading.Codes = None,
    x_layout: reading.XLayout = None,
    samples_layout: reading.SamplesLayout = None,
) -> None:
    """Predict from a saved model, matching columns by name."""
    from pcsrrr_sim.analysis.saved import SavedModel
    from pcsrrr_sim.readers.new_data import read_new_samples

    if interval is not None and not 0 < interval < 1:
        raise InputError(f"--interval {interval:g}: must be above 0 and below 1, such as 0.9.")
    model, layouts = SavedModel.load(model_dir), (x_layout, None, samples_layout)
    files = reading.files_of((x_file, None, samples), layouts, id_column, missing_codes)
    X, ids = read_new_samples(files, model)
    inputs = [each.path for each in (files.x, files.samples) if each is not None]
    for option, path in (("--output", output), ("--scores", scores)):
        if path and path.exists() and any(map(path.samefile, inputs)):
            raise InputError(f"{option} {path}: would replace the predictors' own file.")
    if output and scores and output.resolve() == scores.resolve():
        raise InputError(f"--scores {scores}: is the file of --output too.")
    if not model.about.get("converged", True):
        log.warning(f"The fit in {model_dir} did not converge.")
    predictions = model.predictions(X, ids, interval)
    if scores:
        emit(model.scores(X, ids), scores)
    emit(predictions, output)


def _command(seed: int) -> str:
    """Return the command as it was given, with the seed stated."""
    words = ["pcsrrr-sim", *sys.argv[1:]]
    if not any(word.partition("=")[0] == "--seed" for word in words):
        words += ["--seed", str(seed)]
    return shlex.join(words)


def _show(analysis: "Analysis") -> None:
    from pcsrrr_sim.report.pages import fit_summary, fit_tables

    form = screen_form()
    lines = fit_summary.summary_lines(analysis)
    emit_lines([f"- {line}" for line in lines], indent="  ")
    tables = [*fit_tables.assessment_tables(analysis), *fit_tables.stable_tables(analysis)]
    tables += fit_tables.selected_tables(analysis, MAX_SHOWN if form.width else None)
    emit(form.typeset(tables))
    for message in fit_summary.fit_warnings(analysis):
        log.warning(message)


def _numbers(name: str, text: str | None, kind: type) -> Any:
    if text is None or (name, text) == ("rank", "cv"):
        return text
    try:
        return [kind(part) for part in text.strip("[]").split(",")]
    except ValueError:
        wanted = "whole numbers" if kind is int else "numbers"
        if name == "rank":
            wanted = f"cv, or {wanted}"
        option = f"{option_for(name)} {text}"
        raise InputError(f"{option}: expected {wanted} with commas between.") from None
