"""The commands fit and predict."""

import logging
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from pcsrrr_sim.cli.output import Output, emit
from pcsrrr_sim.errors import InputError, option_for

log = logging.getLogger(__name__)

XFile = Annotated[str, Argument(metavar="X_FILE", help="Predictors: CSV, TSV, xlsx or R data.")]
Weights = Annotated[str | None, Option(metavar="X,...", help="Values for CV to choose from.")]


def fit(
    x_file: XFile,
    y_file: Annotated[str, Argument(metavar="Y_FILE", help="Responses.")],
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
    rule: Annotated[str, Option(metavar="min|1se", help="How CV chooses.")] = "min",
    standardize: Annotated[
        bool, Option("--standardize", help="Penalise predictors on one scale.")
    ] = False,
    null_space: Annotated[
        str | None, Option(metavar="free|penalize", help="[default: free]")
    ] = None,
    lam_min_ratio: Annotated[float, Option(metavar="X", help="The end of λ's grid.")] = 1e-5,
    max_iter: Annotated[int, Option(metavar="N", help="Steps at each λ.")] = 1000,
    folds: Annotated[int, Option(min=2, metavar="N", help="Of the cross-validation.")] = 5,
    seed: Annotated[int, Option(min=0, max=2**32 - 1, metavar="N", help="For the folds.")] = 1,
    out: Annotated[Path, Option(metavar="DIR", help="For the model and plots.")] = Path(
        "results/fit"
    ),
) -> None:
    """Fit a model to your data, tuned by cross-validation."""
    from pcsrrr_sim.analysis.fit import Request, analyse
    from pcsrrr_sim.report.figures.fit_plots import save_fit_plots
    from pcsrrr_sim.report.pages.fit_summary import fit_summary, fit_warnings
    from pcsrrr_sim.writing import check_folder

    lists = {"theta": theta, "alpha": alpha, "relax_theta": relax_theta, "relax_ridge": relax_ridge}
    params = {name: _numbers(name, text, float) for name, text in lists.items()} | {
        "rank": rank if rank == "cv" else _numbers("rank", rank, int),
        "null_space": null_space,
        "relax": relax,
        "rule": rule,
        "standardize": standardize,
        "lam_min_ratio": lam_min_ratio,
        "max_iter": max_iter,
    }
    given = {name: value for name, value in params.items() if value is not None}
    check_folder(out)
    analysis = analyse(Request(x_file, y_file, groups, model, folds, seed, given))
    analysis.to_saved().save(out)
    save_fit_plots(analysis, out)
    emit(fit_summary(analysis))
    for message in fit_warnings(analysis):
        log.warning(message)
    log.info(f"The coefficients, the model and the plots are in {out}.")
    if not analysis.estimator.converged_:
        raise typer.Exit(1)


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
        wanted = "cv, or whole numbers" if kind is int else "numbers"
        option = f"{option_for(name)} {text}"
        raise InputError(f"{option}: expected {wanted} with commas between.") from None
