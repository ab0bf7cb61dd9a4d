"""The files that ``fit`` writes beside its model: the page, its figures, and tables as CSV."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pcsrrr_sim.analysis.fit import Analysis
from pcsrrr_sim.analysis.saved import labelled_csv
from pcsrrr_sim.errors import some_of
from pcsrrr_sim.report.figures import fit_model, fit_tuning
from pcsrrr_sim.report.figures.picture import Sketch
from pcsrrr_sim.report.pages import fit_summary as words
from pcsrrr_sim.report.pages.html import Item, Part, Section, html, sketches_in
from pcsrrr_sim.report.tables.csv import as_csv
from pcsrrr_sim.report.tables.model import Table, plain_table
from pcsrrr_sim.writing import write_file

MAX_LISTED = 500  # selected predictors on the page

# Not every fit writes these, and an earlier fit's would be taken for this one's.
_OPTIONAL = [
    "assessment.csv",
    "stability.csv",
    *(f"{name}.{end}" for name in ("cv-rank", "heat-map", "biplot") for end in ("png", "pdf")),
]


def save_report(analysis: Analysis, folder: Path) -> None:
    for name in _OPTIONAL:
        (folder / name).unlink(missing_ok=True)
    for name, content in _tables(analysis):
        write_file(folder / name, content)
    sections = [Section(f"{analysis.request.model} on {analysis.data.x.source}", _parts(analysis))]
    pictures = [sketch.render() for sketch in sketches_in(sections)]
    for picture in pictures:
        picture.save(folder)
    write_file(folder / "report.html", html("A fit by pcsrrr-sim", sections, pictures))


def _tables(analysis: Analysis) -> Iterator[tuple[str, str]]:
    scores, x = analysis.factors[0], analysis.data.x
    samples = x.ids or [str(row + 1) for row in analysis.data.kept]
    factors = [f"factor{k + 1}" for k in range(scores.shape[1])]
    yield "scores.csv", labelled_csv(scores, factors, "sample", samples)
    if analysis.assessment:
        yield "assessment.csv", as_csv(analysis.assessment.table)
    if found := analysis.stability:
        table = pd.DataFrame({"predictor": analysis.predictors, "frequency": found.frequency})
        flags = {"stable": table.index.isin(found.stable), "selected": analysis.coefs.any(axis=1)}
        yield "stability.csv", as_csv(table.assign(**flags))


def _parts(analysis: Analysis) -> list[Part]:
    def sketch(name: str, draw: Callable[[Analysis], Any], caption: str) -> Sketch:
        return Sketch(name, caption, partial(draw, analysis))

    fitted, any_selected = analysis.estimator, bool(analysis.coefs.any())
    unassessed = (
        "These are fitted values, which flatter the model. --assess 5 tests it on new rows."
    )
    agreement = (
        f"Observed against predicted, for up to {fit_model.MAX_PANELS} responses, the best fitted. "
    )
    heat = (
        f"Coefficients in standard deviations of the response, for one of the predictor: up to "
        f"{fit_model.MAX_ROWS} predictors and {fit_model.MAX_COLUMNS} responses, the largest."
    )
    factors = "The leading latent factors, with the samples in grey. The largest weights are named."
    found: list[Item] = [
        sketch("heat-map", fit_model.heat_map, heat),
        sketch("biplot", fit_model.biplot, factors),
    ]
    tuning = [sketch("cv-curve", fit_tuning.cv_curve, "The CV error against λ.")]
    if len(np.unique(fitted.cv_results_["rank"])) > 1:
        tuning.append(
            sketch("cv-rank", fit_tuning.by_rank, "The lowest CV error at each rank tried.")
        )
    paths = f"Coefficient paths{', before the relaxed refit' * fitted.relax}."
    selected = words.selected_table(analysis, MAX_LISTED)
    return [
        Part("What was read", [_inputs(analysis), *analysis.notes]),
        Part(
            "The chosen model",
            [*_sentences(words.model_lines(analysis)), *words.fit_warnings(analysis)],
        ),
        Part(
            "Assessment",
            [
                *(_sentences(words.assessment_lines(analysis)) or [unassessed]),
                *words.assessment_tables(analysis),
                sketch("predicted", fit_model.observed_and_predicted, agreement.strip()),
            ],
        ),
        Part(
            "Stability", [*_sentences(words.stability_lines(analysis)), *_most_frequent(analysis)]
        ),
        Part("Coefficients and factors", found if any_selected else ["No predictor is selected."]),
        Part("Groups", list(words.group_tables(analysis))),
        Part("Selected predictors", [selected] * any_selected, folded=len(selected.blocks[0]) > 30),
        Part("Tuning", [*tuning, sketch("coefficient-paths", fit_tuning.paths, paths)]),
    ]


def _sentences(lines: Iterator[str]) -> list[str]:
    return [f"{line}." for line in lines]


def _inputs(analysis: Analysis) -> Table:
    data, request = analysis.data, analysis.request
    rows = [
        [
            "Predictors",
            f"{data.x.source}: {some_of(analysis.predictors)}",
            len(analysis.predictors),
        ],
        ["Responses", f"{data.y.source}: {some_of(analysis.responses)}", len(analysis.responses)],
        ["Samples", some_of(data.x.ids) if data.x.ids else "with no ids", len(data.Y)],
    ]
    for each in data.covariates:
        levels = f": {some_of(each.levels)}, against the first" if each.levels else ""
        rows.append(["Covariate", each.name + levels, len(each.columns)])
    if data.subjects is not None:
        rows.append(["Subjects", request.roles.folds_by, data.subjects.max() + 1])
    if analysis.groups:
        rows.append(
            ["Groups", f"{request.groups}: {some_of(analysis.groups)}", len(analysis.groups)]
        )
    return plain_table("inputs", "", ["", "From"], ["Count"], rows)


def _most_frequent(analysis: Analysis) -> Iterator[Table]:
    if found := analysis.stability:
        order = np.argsort(-found.frequency, kind="stable")[: max(len(found.stable), 10)]
        rows = [[analysis.predictors[j], f"{found.frequency[j]:.0%}"] for j in order]
        yield plain_table("stability", "The most frequent.", ["Predictor"], ["Half-samples"], rows)
