"""What one fit found: its coefficients and its predictions."""

import numpy as np
from matplotlib.figure import Figure

from pcsrrr_sim.analysis.fit import Analysis
from pcsrrr_sim.analysis.report.figures.labels import labels
from pcsrrr_sim.arrays import Floats, observed_means, observed_spreads
from pcsrrr_sim.render.figures.theme import (
    COLOURS,
    GREY,
    MOST_VECTOR_POINTS,
    TWO_COLUMNS,
    panels,
)

MAX_ROWS, MAX_COLUMNS = 40, 30  # of the heat map
MAX_PANELS = 12  # of observed against predicted


def heat_map(analysis: Analysis) -> Figure:
    """Draw the standardised coefficients, with the most important predictors first."""
    effects = analysis.findings.effects
    rows = analysis.findings.ranking[:MAX_ROWS]
    columns = np.sort(np.argsort(-np.linalg.norm(effects, axis=0), kind="stable")[:MAX_COLUMNS])
    shown = effects[np.ix_(rows, columns)]
    names = np.array(labels(analysis.responses, 20))[columns]
    width, below = min(3.0 + 0.25 * len(columns), TWO_COLUMNS), 0.06 * max(map(len, names))
    figure, (ax,) = panels(1, width, max(0.125 * len(rows), 1.2), 0.4 + below)
    image = ax.pcolormesh(shown, cmap="RdBu_r", vmin=-abs(shown).max(), vmax=abs(shown).max())
    ax.set_yticks(np.arange(len(rows)) + 0.5, np.array(labels(analysis.predictors))[rows])
    ax.set_xticks(np.arange(len(columns)) + 0.5, names, rotation=90)
    ax.invert_yaxis()
    figure.colorbar(image, label="Standardised coefficient", shrink=min(1, 18 / len(rows)))
    return figure


def heat_map_caption(analysis: Analysis) -> str:
    """Return the heat map's caption, which says what it leaves out."""
    text = (
        "Coefficients in standard deviations of the response, per standard deviation of the "
        "predictor. The most important come first."
    )
    hidden = {
        "predictors": len(analysis.findings.ranking) - MAX_ROWS,
        "responses": len(analysis.responses) - MAX_COLUMNS,
    }
    for noun, count in hidden.items():
        if count > 0:
            text += f" The other {count} {noun} have smaller ones, which coefficients.csv lists."
    return text


def predicted_caption(analysis: Analysis) -> str:
    """Return the caption of the predictions, with the R² of any responses that are not drawn."""
    text = "Observed against predicted."
    measure = "an R²"
    if analysis.data.covariates:
        text += " The gain is in R², over the covariates alone."
        measure = "a gain"
    r2 = np.sort(np.nan_to_num(_predicted(analysis)[2]))[:-MAX_PANELS]
    if not len(r2):
        return text
    span = f"{r2[0]:.2f}" if len(r2) == 1 else f"{r2[0]:.2f} to {r2[-1]:.2f}"
    best = f"These are the {MAX_PANELS} best of {len(analysis.responses)} responses."
    return f"{text} {best} The other {len(r2)} have {measure} of {span}."


def observed_and_predicted(analysis: Analysis) -> Figure:
    """Plot the best-predicted responses against their predictions."""
    Y, (predicted, r2, gains) = analysis.data.Y, _predicted(analysis)
    shown = np.sort(np.argsort(-gains, kind="stable")[:MAX_PANELS])
    figure, axes = panels(len(shown), min(1.8 * len(shown) + 0.6, TWO_COLUMNS), 1.7, least=1.7)
    names = labels(analysis.responses, 20)
    for ax, k in zip(axes, shown, strict=True):
        ends = [np.nanmin(Y[:, k]), np.nanmax(Y[:, k])]
        ax.plot(ends, ends, color=GREY, linewidth=0.7)
        ax.plot(
            predicted[:, k],
            Y[:, k],
            ".",
            color=COLOURS[1],
            alpha=0.5,
            markeredgewidth=0,
            rasterized=len(Y) > MOST_VECTOR_POINTS,
        )
        gain = f", gain {gains[k]:.2f}" if analysis.data.covariates else ""
        ax.set_title(f"{names[k]}\nR² {r2[k]:.2f}{gain}")
        ax.locator_params(nbins=3)
    label = "Predicted, when held out" if analysis.assessment else "Fitted"
    figure.supxlabel(f"{label}, with the covariates" if analysis.data.covariates else label)
    figure.supylabel("Observed")
    return figure


def _predicted(analysis: Analysis) -> tuple[Floats, Floats, Floats]:
    """Return the predictions, held out if there is an assessment, their R² and its gain.

    The gain is over the covariates alone. Without any, it is the R².
    """
    if analysis.assessment:
        table = analysis.assessment.table
        gains = table["r2"] - table.get("r2_covariates", 0.0)
        return analysis.assessment.predicted, table["r2"].to_numpy(), gains.to_numpy()
    Y, weights = analysis.data.Y, analysis.data.weights
    fitted, spread = analysis.estimator.predict(analysis.data.X), observed_spreads(Y, weights)
    missed, total = (
        observed_means(np.square(Y - fitted), weights),
        np.where(spread, spread**2, np.nan),
    )
    left = analysis.findings.adjusted.y_spread**2  # by the covariates alone
    return fitted, 1 - missed / total, (left - missed) / total
