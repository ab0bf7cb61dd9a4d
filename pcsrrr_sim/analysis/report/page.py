"""The page of one fit, and the part of it that a notebook shows."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from matplotlib.figure import Figure

from pcsrrr_sim.analysis.fit import Analysis, FitRecord
from pcsrrr_sim.analysis.report import lead, methods, sets, summary, tables
from pcsrrr_sim.analysis.report.figures import biplot, effects, tuning
from pcsrrr_sim.common.messages import option
from pcsrrr_sim.render.figures.spec import FigureSpec, Picture
from pcsrrr_sim.render.page import Caution, Chapter, Item, Part, fragment, html, specs_in
from pcsrrr_sim.render.table import plain_table

MAX_LISTED = 500  # selected predictors on the page
MAX_UNFOLDED = 30


class FitFigure(NamedTuple):
    """One figure of a fit."""

    part: str  # of the page
    draw: Callable[[Analysis], Figure]
    caption: Callable[[Analysis], str]
    applies: Callable[[Analysis], bool] = lambda _: True


def _has_predictors(analysis: Analysis) -> bool:
    return len(analysis.findings.named) > 0


FIGURES = {
    "profile": FitFigure("predictors", effects.profile, effects.profile_caption),
    "predicted": FitFigure("prediction", effects.observed_and_predicted, effects.predicted_caption),
    "heat-map": FitFigure("structure", effects.heat_map, effects.heat_map_caption, _has_predictors),
    "biplot": FitFigure("structure", biplot.biplot, biplot.caption, _has_predictors),
    "cv-curve": FitFigure("tuning", tuning.cv_curve, lambda _: tuning.CURVE_CAPTION),
    "cv-rank": FitFigure("tuning", tuning.by_rank, lambda _: tuning.RANK_CAPTION, tuning.has_ranks),
    "coefficient-paths": FitFigure("tuning", tuning.paths, tuning.paths_caption),
}


def page(record: FitRecord) -> tuple[str, list[Picture]]:
    """Return the HTML, and the figures in it."""
    chapters = [_chapter(record)]
    pictures = [spec.render() for spec in specs_in(chapters)]
    return html("A fit by pcsrrr-sim", chapters, pictures), pictures


def figures(analysis: Analysis, part: str | None = None) -> list[FigureSpec]:
    """Return the figures that this fit has, or those in one part of its page, not yet drawn."""
    return [
        FigureSpec(name, each.caption(analysis), partial(each.draw, analysis))
        for name, each in FIGURES.items()
        if part in (None, each.part) and each.applies(analysis)
    ]


def digest(record: FitRecord) -> str:
    """Return the summary and the main tables, as HTML to stand within another page."""
    analysis = record.analysis
    lines = [*summary.summary_lines(analysis), *summary.fit_warnings(analysis)]
    return fragment(lines, tables.main_tables(analysis))


def _chapter(record: FitRecord) -> Chapter:
    analysis = record.analysis
    selected: list[Item] = [
        *tables.selected_tables(analysis, MAX_LISTED),
        *tables.group_tables(analysis),
    ]
    is_long = len(analysis.findings.named) > MAX_UNFOLDED
    cautions = [*summary.fit_warnings(analysis), *map(record.public, record.warnings)]
    notes = [record.public(each) for each in record.notes if each not in record.warnings]
    parts = [
        Part("In short", [*lead.lines(analysis), *map(Caution, cautions)]),
        Part("How well it predicts", _assessment(analysis)),
        Part("Which predictors matter", _trusted(analysis)),
        Part("All the predictors that the model uses", selected, folded=is_long),
        Part("Coefficients and factors", _structure(analysis)),
        Part("For a methods section", _methods(record)),
        Part("The model and its tuning", _tuning(analysis), folded=True),
        Part("What was read", [tables.input_table(analysis, record.public), *notes], folded=True),
    ]
    return Chapter(f"{analysis.options.model} on {record.public(analysis.data.x.source)}", parts)


def _trusted(analysis: Analysis) -> list[Item]:
    items: list[Item] = [*sets.tables(analysis)]
    if analysis.sets and not analysis.sets.sets:
        items += [sets.verdict(analysis, 0), sets.ABOUT]
    items += [*summary.stability_lines(analysis), *tables.stable_tables(analysis)]
    if not items:
        items.append(
            "This was not examined. The predictors that the model uses were chosen to predict "
            f"well, and many of them may be false. {lead.what_finds_true_ones(analysis)}"
        )
    return [*items, *figures(analysis, "predictors")]


def _assessment(analysis: Analysis) -> list[Item]:
    items: list[Item] = [*tables.assessment_tables(analysis)]
    if analysis.assessment is None:
        advice = f"{option('assess', 5)} tests it on new rows."
        items = [f"These are fitted values, which flatter the model. {advice}"]
    return [*items, *figures(analysis, "prediction")]


def _structure(analysis: Analysis) -> list[Item]:
    if not _has_predictors(analysis):
        return [lead.UNNAMED if len(analysis.findings.ranking) else "No predictor is selected."]
    return [*figures(analysis, "structure"), tables.factor_table(analysis)]


def _tuning(analysis: Analysis) -> list[Item]:
    return [*summary.model_lines(analysis), *figures(analysis, "tuning")]


def _methods(record: FitRecord) -> list[Item]:
    analysis = record.analysis
    rows = [
        ["Command", record.command],
        ["Seed", str(analysis.options.seed)],
        ["Scaling", methods.scaling(analysis)],
        *(
            [f"Layout of {record.public(each.source)}", option(each.option, each.layout.settings())]
            for each in analysis.data.readings
        ),
        ["Versions", methods.versions()],
    ]
    table = plain_table("repeat", "To repeat this fit", ["Item", "Value"], [], rows)
    return [methods.paragraph(analysis), methods.REFERENCE, table]
