"""What one fit found: its coefficients, their profile along the predictors, and its predictions."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pcsrrr_sim.analysis.fit import Analysis
from pcsrrr_sim.analysis.report.figures.labels import labels
from pcsrrr_sim.common.arrays import Floats, observed_means, observed_spreads
from pcsrrr_sim.render.figures.theme import (
    COLOURS,
    GREY,
    MOST_VECTOR_POINTS,
    TWO_COLUMNS,
    Series,
    new_figure,
    panels,
)

MAX_ROWS, MAX_COLUMNS = 40, 30  # of the heat map
MAX_PANELS = 12  # of observed against predicted
MOST_RESPONSES = 6  # whose signed effects are drawn
MOST_RUNS = 60  # of neighbours in one group; with more, the groups are scattered and not shaded
MOST_TICKS = 45  # predictors that are each named on the axis
SHADE = "#EDF1F5"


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
    missed = observed_means(np.square(Y - fitted), weights)
    total = np.where(spread, spread**2, np.nan)
    left = analysis.findings.adjusted.y_spread**2  # by the covariates alone
    return fitted, 1 - missed / total, (left - missed) / total


def profile_caption(analysis: Analysis) -> str:
    """Return the profile's caption."""
    text = "Each predictor's importance, and its effect on each response, in the predictors' order."
    others = len(analysis.responses) - MOST_RESPONSES
    if others > 0:
        text += f" The other {others} responses have smaller effects, and count in the importance."
    if analysis.sets:
        text += " At the top is each one's probability of mattering, with the sets' numbers."
    if analysis.groups:
        is_shaded = bool(_runs(analysis))
        text += (
            " Groups are shaded in turn." if is_shaded else " The groups are too mixed to shade."
        )
    return text


def profile(analysis: Analysis) -> Figure:
    """Draw each predictor's importance and effects, in the order of the columns."""
    findings, (places, label) = analysis.findings, _places(analysis)
    count = 3 if analysis.sets else 2
    figure = new_figure(TWO_COLUMNS, 1.25 * count + 0.9)
    *above, weights, effects = axes = list(figure.subplots(count, sharex=True))
    for ax in above:
        _probabilities(ax, analysis, places)
    _stems(weights, places, findings.importance, "#333333")
    weights.set(ylabel="Importance", ylim=(0, None))
    sizes = np.linalg.norm(findings.effects, axis=0)
    responses = labels(analysis.responses, 18)
    for style, k in enumerate(np.sort(np.argsort(-sizes, kind="stable")[:MOST_RESPONSES])):
        some = np.flatnonzero(findings.effects[:, k])
        name = f" {responses[k]}"
        look = Series(name, style).look | {"markersize": 2.5, "markeredgewidth": 0, "ls": ""}
        is_many = len(some) > MOST_VECTOR_POINTS
        effects.plot(
            places[some], findings.effects[some, k], label=name, rasterized=is_many, **look
        )
    effects.axhline(0, color=GREY, linewidth=0.5)
    margin = 0.01 * np.ptp(places) + 0.5 * (label == "")
    effects.set(ylabel="Standardised effect", xlim=(places.min() - margin, places.max() + margin))
    effects.set_xlabel(label or "Predictor, in the order of the columns")
    if not label and len(places) <= MOST_TICKS and len(findings.named):
        names = labels(analysis.predictors, 12)
        effects.set_xticks(places, names, rotation=90, size=6)
    _shade(axes, analysis, places)
    figure.legend(loc="outside lower center", ncols=MOST_RESPONSES, markerscale=2)
    return figure


def _places(analysis: Analysis) -> tuple[Floats, str]:
    """Return each predictor's place on the axis, and the axis's label.

    Names that are numbers are the places, unless they start again in each group. R puts an X before
    such names.
    """
    names = pd.Series(analysis.predictors).str.removeprefix("X")
    numbers = pd.to_numeric(names, errors="coerce").astype(float)
    is_ordered = numbers.is_monotonic_increasing or numbers.is_monotonic_decreasing
    if (
        np.isfinite(numbers).all()
        and numbers.is_unique
        and len(numbers) > 1
        and (is_ordered or not analysis.groups)
    ):
        return numbers.to_numpy(), "Predictor, at the number that names it"
    return np.arange(1.0, len(names) + 1), ""


def _stems(ax: Axes, places: Floats, heights: Floats, colour: str) -> None:
    some = np.flatnonzero(heights)
    width = float(np.clip(150 / len(places), 0.7, 2.5))
    is_many = len(some) > MOST_VECTOR_POINTS
    ax.vlines(places[some], 0, heights[some], colour, linewidth=width, rasterized=is_many)


def _probabilities(ax: Axes, analysis: Analysis, places: Floats) -> None:
    assert analysis.sets
    chances = analysis.sets.probabilities
    _stems(ax, places, chances, GREY)
    for number, found in enumerate(analysis.sets.sets, 1):
        members, first = found.members, found.members[0]
        ax.plot(places[members], chances[members], "o", color=COLOURS[0], markersize=3)
        at = (places[first], chances[first])
        ax.annotate(str(number), at, (0, 3), textcoords="offset points", ha="center", size=5.5)
    ax.set(ylabel="Probability", ylim=(0, 1.15), yticks=[0, 0.5, 1])


def _runs(analysis: Analysis) -> list[tuple[str, int, int]]:
    """Return each stretch of neighbours in one group, with its first and last position."""
    runs = [
        (name, int(run[0]), int(run[-1]))
        for name, members in analysis.groups.items()
        for run in np.split(np.sort(members), np.flatnonzero(np.diff(np.sort(members)) > 1) + 1)
        if len(run)
    ]
    return sorted(runs, key=lambda run: run[1]) if len(runs) <= MOST_RUNS else []


def _shade(axes: list[Axes], analysis: Analysis, places: Floats) -> None:
    runs = _runs(analysis)
    half = np.ptp(places) / max(len(places) - 1, 1) / 2
    ends = [sorted(places[[first, last]]) for _, first, last in runs]
    for ax in axes:
        ax.grid(False, axis="x")
        for low, high in ends[::2]:
            ax.axvspan(low - half, high + half, color=SHADE, linewidth=0, zorder=0)
    if runs:
        names = labels([name for name, _, _ in runs], 12)
        is_crowded = len(runs) * max(map(len, names)) > 2 * MOST_TICKS
        top = axes[0].secondary_xaxis("top")
        top.set_xticks(np.mean(ends, axis=1), names, size=6, rotation=90 * is_crowded)
        top.tick_params(length=0)
        top.spines["top"].set_visible(False)
