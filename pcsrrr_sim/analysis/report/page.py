"""The page of one fit, and the part of it that a notebook shows."""

from collections.abc import Callable
from functools import partial
from typing import Any

from pcsrrr_sim.analysis.fit import Analysis, FitRecord
from pcsrrr_sim.analysis.report import methods, sets, summary, tables
from pcsrrr_sim.analysis.report.figures import biplot, effects, profile, tuning
from pcsrrr_sim.render.figures.picture import Picture, Sketch
from pcsrrr_sim.render.page import Chapter, Item, Part, fragment, html, sketches_in
from pcsrrr_sim.render.table import plain_table
from pcsrrr_sim.terms import option

MAX_LISTED = 500  # selected predictors on the page
MAX_UNFOLDED = 30
MAX_IN_NOTEBOOK = 10


def page(record: FitRecord) -> tuple[str, list[Picture]]:
    """Return the HTML, and the figures in it."""
    chapters = [_chapter(record)]
    pictures = [sketch.render() for sketch in sketches_in(chapters)]
    return html("A fit by pcsrrr-sim", chapters, pictures), pictures


def sketches(record: FitRecord) -> dict[str, Sketch]:
    """Return the page's figures by name, not yet drawn."""
    return {sketch.name: sketch for sketch in sketches_in([_chapter(record)])}


def digest(record: FitRecord) -> str:
    """Return the summary and the main tables, as HTML to stand within another page."""
    analysis = record.analysis
    lines = [*summary.summary_lines(analysis), *summary.fit_warnings(analysis)]
    return fragment(lines, tables.main_tables(analysis, MAX_IN_NOTEBOOK))


def _chapter(record: FitRecord) -> Chapter:
    analysis = record.analysis
    selected: list[Item] = [
        *tables.selected_tables(analysis, MAX_LISTED),
        *tables.group_tables(analysis),
    ]
    is_long = len(analysis.findings.ranking) > MAX_UNFOLDED
    parts = [
        Part("The chosen model", [*summary.model_lines(analysis), *summary.fit_warnings(analysis)]),
        Part("Which predictors matter", _trusted(analysis)),
        Part("How well it predicts", _assessment(analysis)),
        Part("What was read", [tables.input_table(analysis), *record.notes]),
        Part("All the predictors that the model uses", selected, folded=is_long),
        Part("Coefficients and factors", _structure(analysis)),
        Part("Tuning", _tuning(analysis)),
        Part("For a methods section", _methods(record)),
    ]
    return Chapter(f"{analysis.options.model} on {analysis.data.x.source}", parts)


def _sketch(analysis: Analysis, name: str, draw: Callable[[Analysis], Any], caption: str) -> Sketch:
    return Sketch(name, caption, partial(draw, analysis))


def _trusted(analysis: Analysis) -> list[Item]:
    items: list[Item] = [*sets.lines(analysis), *sets.tables(analysis)]
    if analysis.sets and not analysis.sets.sets:
        items.append(sets.ABOUT)
    items += [*summary.stability_lines(analysis), *tables.stable_tables(analysis)]
    if not items:
        items.append(
            "This was not examined. The predictors that the model uses were chosen to predict "
            f"well, and many of them may be false. {tables.what_finds_true_ones(analysis)}"
        )
    return [*items, _sketch(analysis, "profile", profile.profile, profile.caption(analysis))]


def _assessment(analysis: Analysis) -> list[Item]:
    items: list[Item] = [*summary.assessment_lines(analysis), *tables.assessment_tables(analysis)]
    if analysis.assessment is None:
        advice = f"{option('assess', 5)} tests it on new rows."
        items = [f"These are fitted values, which flatter the model. {advice}"]
    caption = f"Observed against predicted. {effects.about_the_rest(analysis)}".strip()
    return [*items, _sketch(analysis, "predicted", effects.observed_and_predicted, caption)]


def _structure(analysis: Analysis) -> list[Item]:
    count, q = len(analysis.findings.ranking), len(analysis.responses)
    if not count:
        return ["No predictor is selected."]
    heat = (
        "Coefficients in standard deviations of the response, per standard deviation of the "
        "predictor. The most important come first."
    )
    for shown, of, noun in (
        (effects.MAX_ROWS, count, "predictors"),
        (effects.MAX_COLUMNS, q, "responses"),
    ):
        if of > shown:
            heat += (
                f" The other {of - shown} {noun} have smaller ones, which coefficients.csv lists."
            )
    factors = "The first two factors, on equal scales."
    if analysis.findings.scores.shape[1] == 1:
        factors = "The model's one factor."
    if analysis.data.covariates:
        factors += " What the covariates predict of them is taken out."
    factors += " A weight is the change in a factor for one standard deviation of the predictor."
    factors += " Only the large loadings and weights are named"
    factors += ", and of the predictors only the stable ones." if analysis.stability else "."
    factors += " scores.csv, loadings.csv and importance.csv have these values."
    return [
        _sketch(analysis, "heat-map", effects.heat_map, heat),
        _sketch(analysis, "biplot", biplot.biplot, factors),
        tables.factor_table(analysis),
    ]


def _tuning(analysis: Analysis) -> list[Item]:
    fitted = analysis.estimator
    curve = "The CV error against λ, with the number of predictors that the model has there."
    items: list[Item] = [_sketch(analysis, "cv-curve", tuning.cv_curve, curve)]
    if analysis.points["rank"].nunique() > 1:
        caption = "The lowest CV error at each rank that was tried."
        items.append(_sketch(analysis, "cv-rank", tuning.by_rank, caption))
    paths = "Importance along λ, before the refit." if fitted.relax else "Importance along λ."
    paths += " The most important predictors are named, and the others are grey."
    return [*items, _sketch(analysis, "coefficient-paths", tuning.paths, paths)]


def _methods(record: FitRecord) -> list[Item]:
    analysis = record.analysis
    rows = [
        ["Command", record.command],
        ["Seed", str(analysis.options.seed)],
        ["Scaling", methods.scaling(analysis)],
        *([f"Layout of {each.source}", each.options()] for each in analysis.data.readings),
        ["Versions", methods.versions()],
    ]
    table = plain_table("repeat", "To repeat this fit", ["Item", "Value"], [], rows)
    return [methods.paragraph(analysis), methods.REFERENCE, table]
