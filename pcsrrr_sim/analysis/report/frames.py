"""A fit's results as data frames, which Python returns and the folder holds as CSV."""

import numpy as np
import pandas as pd

from pcsrrr_sim.analysis.fit import Analysis
from pcsrrr_sim.analysis.report.sets import moved
from pcsrrr_sim.analysis.saved import SavedModel
from pcsrrr_sim.arrays import Floats

FOLDS = ("fold", "outer fold")  # the second name serves if a response has the first


def tables(analysis: Analysis, model: SavedModel) -> dict[str, pd.DataFrame]:
    """Return a fit's tables by the names of their files. A matrix has its rows' names as index."""
    findings, data = analysis.findings, analysis.data
    factors = factor_names(findings.scores.shape[1])
    samples = pd.Index(data.x.ids or np.add(data.kept, 1), name="sample")
    importance = pd.DataFrame({"predictor": analysis.predictors, "importance": findings.importance})
    importance[factors] = findings.weights + 0.0  # no -0.0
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
        held_out.insert(0, FOLDS[FOLDS[0] in held_out], folds.array)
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


def coefficients(model: SavedModel) -> pd.DataFrame:
    """Return a row for each predictor and covariate, and a column for each response."""
    rows = pd.Index(model.rows, name="predictor")
    return pd.DataFrame(model.coefficients + 0.0, rows, model.responses)


def predictions(model: SavedModel, X: Floats, index: pd.Index, level: float | None) -> pd.DataFrame:
    """Return predictions, with the ends of intervals if a ``level`` is given."""
    widths = None if level is None else model.half_widths(level)
    predicted = model.predict(X) + 0.0
    if widths is None:
        return pd.DataFrame(predicted, index, model.responses)
    ends = np.stack([predicted - widths, predicted + widths], axis=-1).reshape(len(X), -1)
    names = [f"{name}_{end}" for name in model.responses for end in ("lower", "upper")]
    return pd.DataFrame(np.hstack([predicted, ends]), index, model.responses + names)


def scores(model: SavedModel, X: Floats, index: pd.Index) -> pd.DataFrame:
    """Return the latent factors of some samples."""
    values = model.scores(X) + 0.0
    return pd.DataFrame(values, index, factor_names(values.shape[1]))


def factor_names(count: int) -> list[str]:
    """Name so many factors."""
    return [f"factor{k + 1}" for k in range(count)]
