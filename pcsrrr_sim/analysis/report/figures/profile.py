"""Each predictor's effect, in the predictors' own order: along the wavelengths or the genome."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pcsrrr_sim.analysis.fit import Analysis
from pcsrrr_sim.analysis.report.figures.labels import labels
from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.render.figures.theme import (
    COLOURS,
    GREY,
    MOST_VECTOR_POINTS,
    TWO_COLUMNS,
    Series,
    new_figure,
)

MOST_RESPONSES = 6  # whose signed effects are drawn
MOST_RUNS = 60  # of neighbours in one group; with more, the groups are scattered and not shaded
MOST_TICKS = 45  # predictors that are each named on the axis
SHADE = "#EDF1F5"


def caption(analysis: Analysis) -> str:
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
