"""The files that ``fit`` writes beside its model: the page, its figures, and tables as CSV."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from pcsrrr_sim.analysis.fit import Analysis
from pcsrrr_sim.errors import InputError
from pcsrrr_sim.report.figures import biplot, fit_model, fit_tuning
from pcsrrr_sim.report.figures.picture import Sketch
from pcsrrr_sim.report.pages import fit_summary, fit_tables
from pcsrrr_sim.report.pages.html import Chapter, Item, Part, html, sketches_in
from pcsrrr_sim.report.tables.model import plain_table
from pcsrrr_sim.writing import write_file

MAX_LISTED = 500  # selected predictors on the page
MAX_UNFOLDED = 30

_TABLES = ("coefficients", "intercepts", "scores", "loadings", "importance")
# Not every fit writes these, and an earlier fit's would be taken for this one's.
_OPTIONAL = [
    "assessment.csv",
    "stability.csv",
    *(f"{name}.{end}" for name in ("cv-rank", "heat-map", "biplot") for end in ("png", "pdf")),
]


def check_inputs_are_safe(folder: Path, inputs: Sequence[str | None]) -> None:
    """Refuse a folder in which a file that ``fit`` writes is one that it reads."""
    written = {(folder / name).resolve() for name in (*_OPTIONAL, *(f"{t}.csv" for t in _TABLES))}
    for name in filter(None, inputs):
        if Path(name).resolve() in written:
            raise InputError(f"--out {folder}: would replace {name}. Choose another folder.")


def save_report(analysis: Analysis, folder: Path) -> None:
    for name in _OPTIONAL:
        (folder / name).unlink(missing_ok=True)
    for name, content in fit_tables.csv_files(analysis):
        write_file(folder / name, content)
    sections = [Chapter(f"{analysis.request.model} on {analysis.data.x.source}", _parts(analysis))]
    pictures = [sketch.render() for sketch in sketches_in(sections)]
    for picture in pictures:
        picture.save(folder)
    write_file(folder / "report.html", html("A fit by pcsrrr-sim", sections, pictures))


def _parts(analysis: Analysis) -> list[Part]:
    selected: list[Item] = [
        *fit_tables.selected_tables(analysis, MAX_LISTED),
        *fit_tables.group_tables(analysis),
    ]
    is_long = len(analysis.findings.ranking) > MAX_UNFOLDED
    summary = [*fit_summary.model_lines(analysis), *fit_summary.fit_warnings(analysis)]
    return [
        Part("The chosen model", summary),
        Part("Predictors that can be trusted", _trusted(analysis)),
        Part("How well it predicts", _assessment(analysis)),
        Part("What was read", [fit_tables.input_table(analysis), *analysis.notes]),
        Part("All the predictors that the model uses", selected, folded=is_long),
        Part("Coefficients and factors", _structure(analysis)),
        Part("Tuning", _tuning(analysis)),
        Part("For a methods section", _methods(analysis)),
    ]


def _sketch(analysis: Analysis, name: str, draw: Callable[[Analysis], Any], caption: str) -> Sketch:
    return Sketch(name, caption, partial(draw, analysis))


def _trusted(analysis: Analysis) -> list[Item]:
    if analysis.stability is None:
        return [
            "This was not examined. The predictors that the model uses, listed below, were chosen "
            "to predict well, and many of them are likely to be false. --stability 100 finds those "
            "that are selected again and again."
        ]
    return [*fit_tables.stable_tables(analysis), *fit_summary.stability_lines(analysis)]


def _assessment(analysis: Analysis) -> list[Item]:
    items: list[Item] = [*fit_summary.assessment_lines(analysis)]
    items += fit_tables.assessment_tables(analysis)
    if analysis.assessment is None:
        items = [
            "These are fitted values, which flatter the model. --assess 5 tests it on new rows."
        ]
    caption = "Observed against predicted."
    if len(analysis.responses) > fit_model.MAX_PANELS:
        caption += f" Only the {fit_model.MAX_PANELS} best of {len(analysis.responses)} are shown."
    return [*items, _sketch(analysis, "predicted", fit_model.observed_and_predicted, caption)]


def _structure(analysis: Analysis) -> list[Item]:
    if not len(analysis.findings.ranking):
        return ["No predictor is selected."]
    heat = (
        "Coefficients in standard deviations of the response, per standard deviation of the "
        f"predictor. The most important come first: up to {fit_model.MAX_ROWS} predictors, and "
        f"{fit_model.MAX_COLUMNS} responses."
    )
    factors = "The first two factors, on equal scales."
    if analysis.findings.scores.shape[1] == 1:
        factors = "The model's one factor."
    factors += " A weight is the change in a factor for one standard deviation of the predictor."
    factors += " Only the large loadings and weights are named"
    factors += ", and of the predictors only the stable ones." if analysis.stability else "."
    factors += " scores.csv, loadings.csv and importance.csv have these values."
    return [
        _sketch(analysis, "heat-map", fit_model.heat_map, heat),
        _sketch(analysis, "biplot", biplot.biplot, factors),
        fit_tables.factor_table(analysis),
    ]


def _tuning(analysis: Analysis) -> list[Item]:
    fitted = analysis.estimator
    curve = "The CV error against λ, with the number of predictors that the model has there."
    items: list[Item] = [_sketch(analysis, "cv-curve", fit_tuning.cv_curve, curve)]
    if analysis.points["rank"].nunique() > 1:
        caption = "The lowest CV error at each rank that was tried."
        items.append(_sketch(analysis, "cv-rank", fit_tuning.by_rank, caption))
    paths = "Importance along λ, before the refit." if fitted.relax else "Importance along λ."
    return [*items, _sketch(analysis, "coefficient-paths", fit_tuning.paths, paths)]


def _methods(analysis: Analysis) -> list[Item]:
    rows = [
        ["Command", analysis.request.command],
        ["Seed", str(analysis.request.seed)],
        ["Scaling", fit_summary.scaling(analysis)],
        *([f"Layout of {each.source}", each.options()] for each in analysis.data.readings),
        ["Versions", fit_summary.versions()],
    ]
    table = plain_table("repeat", "To repeat this fit", ["Item", "Value"], [], rows)
    return [fit_summary.methods_paragraph(analysis), table]
