"""The commands fit and predict."""

import logging
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from pcsrrr_sim.cli.output import Output, emit, screen_form
from pcsrrr_sim.errors import InputError, option_for

if TYPE_CHECKING:
    from pcsrrr_sim.analysis.fit import Analysis

log = logging.getLogger(__name__)

XFile = Annotated[
    str, Argument(metavar="X_FILE", help="Predictors: CSV, TSV, xlsx, R data or PLINK .raw.")
]
Weights = Annotated[str | None, Option(metavar="X,...", help="Values for CV to choose from.")]
Counts = Annotated[str | None, Option(metavar="K,...", help="Uncharged leading components.")]

MAX_SHOWN = 25  # selected predictors on a terminal


class Match(StrEnum):
    id = "id"
    order = "order"


def _columns(text: str) -> Any:
    return Option(metavar="COLUMNS", help=text)


def fit(
    x_file: XFile,
    y_file: Annotated[
        str | None, Argument(metavar="[Y_FILE]", help="Responses, unless X_FILE has them.")
    ] = None,
    responses: Annotated[
        list[str] | None, _columns("Names, globs and ranges: a,y*,fat:protein.")
    ] = None,
    predictors: Annotated[list[str] | None, _columns("[default: all with no other role]")] = None,
    covariates: Annotated[
        list[str] | None, _columns("Fitted with no penalty, as age or batch.")
    ] = None,
    folds_by: Annotated[
        str | None, Option(metavar="COLUMN", help="Keep each subject's rows in one fold.")
    ] = None,
    match: Annotated[Match, Option(help="How the two files' rows are paired.")] = Match.id,
    drop_incomplete: Annotated[
        bool, Option("--drop-incomplete", help="Leave out samples that lack a value.")
    ] = False,
    groups: Annotated[
        str | None, Option(metavar="FILE", help="Predictors and their groups, or a GMT file.")
    ] = None,
    model: Annotated[
        str, Option(metavar="NAME", help="pcsrrr, srrr, errr, mlasso or melastic.")
    ] = "pcsrrr",
    rank: Annotated[
        str | None, Option(metavar="N|cv", help="A rank, or a list such as 1,2,3. [default: cv]")
    ] = None,
    theta: Weights = None,
    alpha: Weights = None,
    relax: Annotated[bool, Option("--relax", help="Refit the selected predictors.")] = False,
    relax_theta: Weights = None,
    relax_ridge: Weights = None,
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
        int | None, Option(min=1, metavar="N", help="Selected in each. [default: √(0.8p)]")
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
    from pcsrrr_sim.analysis.fit import Request, analyse
    from pcsrrr_sim.readers.roles import Roles
    from pcsrrr_sim.report.pages.fit_page import save_report
    from pcsrrr_sim.study.running.local import count_jobs
    from pcsrrr_sim.writing import check_folder

    lists = {"theta": theta, "alpha": alpha, "relax_theta": relax_theta, "relax_ridge": relax_ridge}
    params = {name: _numbers(name, text, float) for name, text in lists.items()} | {
        "rank": rank if rank == "cv" else _numbers("rank", rank, int),
        "free_components": _numbers("free_components", free_components, int),
        "relax_free_components": _numbers("relax_free_components", relax_free_components, int),
        "scale_y": scale_y,
        "null_space": null_space,
        "relax": relax,
        "rule": rule,
        "standardize": standardize,
        "lam_min_ratio": lam_min_ratio,
        "max_iter": max_iter,
    }
    given = {name: value for name, value in params.items() if value is not None}
    check_folder(out)
    roles = Roles(
        responses or (), predictors or (), covariates or (), folds_by, match, drop_incomplete
    )
    trust = (assess, stability, stability_cap)
    request = Request(x_file, y_file, groups, model, folds, seed, given, roles, *trust)
    try:
        analysis = analyse(request, count_jobs(jobs))
    except KeyboardInterrupt:
        log.info(f"Stopped. Nothing in {out} was changed.")
        raise
    analysis.to_saved().save(out)
    save_report(analysis, out)
    _show(analysis)
    log.info(f"The report is {out / 'report.html'}, beside the model and its coefficients.")
    parts = (analysis.assessment, analysis.stability)
    if not analysis.estimator.converged_ or any(part and part.unconverged for part in parts):
        raise typer.Exit(1)


def _show(analysis: "Analysis") -> None:
    from pcsrrr_sim.report.pages import fit_summary as words
    from pcsrrr_sim.report.tables.markdown import escape
    from pcsrrr_sim.report.tables.terminal import wrapped

    form, kinds = screen_form(), (words.model_lines, words.assessment_lines, words.stability_lines)
    lines = [f"- {line}" for kind in kinds for line in kind(analysis)]
    if form.width:
        lines = [part for line in lines for part in wrapped(line, int(form.width), "  ")]
    selected = words.selected_table(analysis, MAX_SHOWN if form.width else None)
    tables = [*words.assessment_tables(analysis), *[selected] * bool(selected.blocks[0])]
    emit("".join(f"{line if form.width else escape(line)}\n" for line in lines) + "\n")
    emit(form.typeset(tables) + f"{selected.caption}.\n" * (not selected.blocks[0]))
    for message in words.fit_warnings(analysis):
        log.warning(message)


def predict(
    model_dir: Annotated[Path, Argument(metavar="MODEL_DIR", help="The folder that fit wrote.")],
    x_file: XFile,
    output: Output = None,
) -> None:
    """Predict from a saved model, matching columns by name."""
    from pcsrrr_sim.analysis.saved import SavedModel
    from pcsrrr_sim.readers.sources import Location, read_matrix

    model, source = SavedModel.load(model_dir), Location.parse(x_file)
    x = read_matrix(source)
    if output and output.exists() and output.samefile(source.path):
        raise InputError(f"--output {output}: would replace the predictors' own file.")
    if not model.about.get("converged", True):
        log.warning(f"The fit in {model_dir} did not converge.")
    emit(model.predict(x), output)


def _numbers(name: str, text: str | None, kind: type) -> Any:
    try:
        return None if text is None else [kind(part) for part in text.strip("[]").split(",")]
    except ValueError:
        wanted = "cv, or " * (name == "rank") + "whole " * (kind is int) + "numbers"
        option = f"{option_for(name)} {text}"
        raise InputError(f"{option}: expected {wanted} with commas between.") from None
