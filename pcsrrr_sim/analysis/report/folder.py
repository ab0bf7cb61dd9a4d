"""A fit's results as data frames, and the folder that holds them as CSV beside its page."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from pcsrrr_sim.analysis.fit import Analysis, FitRecord
from pcsrrr_sim.analysis.report.sets import moved
from pcsrrr_sim.analysis.saved import FILE_NAME, SavedModel, coefficients
from pcsrrr_sim.common.arrays import factor_names
from pcsrrr_sim.common.writing import check_folder, check_inputs_stay, write_results
from pcsrrr_sim.render.formats import as_csv, matrix_csv

FOLD = "fold"
OUTER_FOLD = "outer fold"  # serves if a response is named "fold"
# These are written with every digit.
_MATRICES = ("coefficients", "intercepts", "scores", "loadings", "predictions")
_TABLES = [f"{name}.csv" for name in (*_MATRICES, "importance", "assessment", "stability", "sets")]


def result_frames(analysis: Analysis, model: SavedModel) -> dict[str, pd.DataFrame]:
    """Return a fit's tables by the names of their files. A matrix has its rows' names as index."""
    findings, data = analysis.findings, analysis.data
    factors = factor_names(findings.scores.shape[1])
    samples = pd.Index(data.x.ids or np.add(data.kept, 1), name="sample")
    importance = pd.DataFrame({"predictor": analysis.predictors, "importance": findings.importance})
    importance = importance.join(pd.DataFrame(findings.weights + 0.0, columns=factors))  # no -0.0
    if analysis.sets:
        importance["probability"] = analysis.sets.probabilities
    found = {
        "coefficients": coefficients(model),
        "intercepts": pd.DataFrame(model.intercepts[None] + 0.0, columns=model.responses),
        "scores": pd.DataFrame(findings.scores + 0.0, samples, factors),
        "loadings": pd.DataFrame(
            findings.loadings + 0.0, pd.Index(analysis.responses, name="response"), factors
        ),
        "importance": importance.sort_values(
            "importance", ascending=False, kind="stable", ignore_index=True
        ),
    }
    if analysis.assessment:
        found["assessment"] = analysis.assessment.table.assign(reason=analysis.assessment.reasons)
        held_out = pd.DataFrame(analysis.assessment.predicted + 0.0, samples, analysis.responses)
        folds = pd.Series(analysis.assessment.fold, samples, "Int64")
        held_out.insert(0, OUTER_FOLD if FOLD in held_out else FOLD, folds.array)
        found["predictions"] = held_out
    if analysis.stability:
        found["stability"] = importance[["predictor"]].assign(
            frequency=analysis.stability.frequency,
            stable=importance.index.isin(analysis.stability.stable),
            selected=findings.importance > 0,
        )
    if analysis.sets:
        rows = [
            (
                *(number, analysis.predictors[j], analysis.sets.probabilities[j], each.probability),
                *(each.is_region, *("; ".join(moved(analysis, each, j, sign)) for sign in (1, -1))),
            )
            for number, each in enumerate(analysis.sets.sets, 1)
            for j in each.members
        ]
        columns = ["set", "predictor", "probability", "set_probability", "region", "up", "down"]
        found["sets"] = pd.DataFrame(rows, columns=columns)
    return found


def check_is_safe(folder: Path, inputs: Sequence[Path]) -> None:
    """Refuse a folder that cannot be written, or in which a fit would replace its own input."""
    check_folder(folder)
    check_inputs_stay([folder / name for name in _TABLES], inputs)


def save(record: FitRecord, model: SavedModel, folder: Path) -> None:
    """Write a fit's model, tables, figures and page. An earlier fit's go to ``earlier``."""
    from pcsrrr_sim.analysis.report.page import FIGURES, page  # matplotlib is slow to load

    check_is_safe(folder, record.files)
    text, pictures = page(record)
    figures = [f"{name}.{ending}" for name in FIGURES for ending in ("png", "pdf")]
    files: dict[str, str | bytes | None] = {FILE_NAME: model.as_json(), "report.html": text}
    files |= dict.fromkeys([*_TABLES, *figures])  # an earlier fit's would be taken for this one's
    for name, table in result_frames(record.analysis, model).items():
        files[f"{name}.csv"] = matrix_csv(table) if name in _MATRICES else as_csv(table)
    for picture in pictures:
        files |= picture.files
    write_results(folder, files)
