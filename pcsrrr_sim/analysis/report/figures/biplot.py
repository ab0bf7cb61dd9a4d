"""The latent factors of one fit: the samples' scores, the loadings and the weights."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pcsrrr_sim.analysis.fit import Analysis
from pcsrrr_sim.analysis.report.figures.labels import labels
from pcsrrr_sim.common.arrays import Floats
from pcsrrr_sim.readers.pairing.covariates import is_category
from pcsrrr_sim.render.figures.theme import (
    COLOURS,
    GREY,
    MOST_VECTOR_POINTS,
    TWO_COLUMNS,
    Series,
    new_figure,
    panels,
    shortened,
)
from pcsrrr_sim.render.table import level_order

MAX_NAMED = 12  # arrows or bars in a panel
LONG_ENOUGH = 0.25  # of the longest arrow: a shorter one gets no name
MAX_LEVELS = 12  # of a column that colours the samples; numbers with more get a colour scale
FEW_NUMBERS = 6  # distinct values, up to which numbers are taken for categories
NEGLIGIBLE = 1e-9  # of the first factor's variance


class Arrows(NamedTuple):
    """The loadings or the weights, as one panel draws them."""

    title: str
    tips: Floats  # (variables, factors)
    names: list[str]
    named: list[int]  # which of them get their name, in order of rank
    colour: str


def caption(analysis: Analysis) -> str:
    """Return the biplot's caption."""
    text = "The first two factors, on equal scales."
    if analysis.findings.scores.shape[1] == 1:
        text = "The model's one factor."
    if analysis.data.covariates:
        text += " What the covariates predict of them is taken out."
    text += " A weight is the change in a factor for one standard deviation of the predictor."
    text += " Only the large loadings and weights are named"
    text += ", and of the predictors only the stable ones." if analysis.stability else "."
    return text + " scores.csv, loadings.csv and importance.csv have these values."


def biplot(analysis: Analysis) -> Figure:
    """Draw the scores, the loadings and the weights of the first two factors.

    All axes have their true values, and both factors have one scale.

    One factor has no plane to draw in, so then the arrows are bars.
    """
    scores = analysis.findings.scores
    variances = scores.var(axis=0)
    if len(variances) == 1 or variances[1] <= NEGLIGIBLE * variances[0]:
        return _one_factor(analysis)
    figure = new_figure(TWO_COLUMNS, 5.6)
    axes = figure.subplot_mosaic([["samples", "samples"], ["loadings", "weights"]])
    _samples(axes["samples"], analysis, scores[:, 0], scores[:, 1])
    for name, arrows in zip(("loadings", "weights"), _arrows(analysis, 2), strict=True):
        _draw_arrows(axes[name], arrows)
    shares = analysis.findings.explained
    for ax in axes.values():
        ax.set_aspect("equal", adjustable="datalim")
        ax.set(xlabel="Factor 1", ylabel="Factor 2")
    axes["samples"].set_xlabel(f"Factor 1 ({shares[0]:.0%} of the variance of Y)")
    axes["samples"].set_ylabel(f"Factor 2 ({shares[1]:.0%})")
    return figure


def _arrows(analysis: Analysis, factors: int) -> tuple[Arrows, Arrows]:
    findings = analysis.findings
    loadings, weights = findings.loadings[:, :factors], findings.weights[:, :factors]
    responses = np.argsort(-np.linalg.norm(loadings, axis=1), kind="stable").tolist()
    predictors = findings.ranking.tolist()
    if analysis.stability:
        predictors = [j for j in predictors if j in analysis.stability.stable]

    def long(tips: Floats, ranked: list[int]) -> list[int]:
        lengths = np.linalg.norm(tips, axis=1)
        return [j for j in ranked if lengths[j] >= LONG_ENOUGH * lengths.max()][:MAX_NAMED]

    return (
        Arrows(
            "Responses' loadings",
            loadings,
            analysis.responses,
            long(loadings, responses),
            COLOURS[0],
        ),
        Arrows(
            "Predictors' weights",
            weights,
            analysis.predictors,
            long(weights, predictors),
            COLOURS[1],
        ),
    )


def _one_factor(analysis: Analysis) -> Figure:
    scores = analysis.findings.scores[:, 0]
    figure, axes = panels(3, TWO_COLUMNS, 2.2)
    _samples(axes[0], analysis, scores, np.arange(1.0, len(scores) + 1))
    share = analysis.findings.explained[0]
    axes[0].set(xlabel=f"The one factor ({share:.0%} of Y's variance)", ylabel="Row")
    for ax, arrows in zip(axes[1:], _arrows(analysis, 1), strict=True):
        named = arrows.named[::-1]
        ax.barh(range(len(named)), arrows.tips[named, 0], color=arrows.colour)
        ax.set_yticks(range(len(named)), np.array(labels(arrows.names, 18))[named])
        ax.set_title(arrows.title)
    return figure


def _samples(ax: Axes, analysis: Analysis, x: Floats, y: Floats) -> None:
    """Colour them by the user's column, if there is one: by level, or on a scale."""
    ax.set_title("Samples' scores")
    column = analysis.data.columns.single.get("colour_by")
    dots = {"s": 9, "linewidths": 0, "rasterized": len(x) > MOST_VECTOR_POINTS}
    if column is None:
        ax.scatter(x, y, color=GREY, **dots)
        return
    title, values = shortened(column.names("")[0], 20), column.values[:, 0]
    labels = np.array([label or "NA" for label in column.labels(0)], object)
    if not is_category(column) and len(set(labels)) > FEW_NUMBERS:
        ax.scatter(x[np.isnan(values)], y[np.isnan(values)], color="#CCCCCC", **dots)
        ax.figure.colorbar(ax.scatter(x, y, c=values, **dots), ax=ax, label=title, shrink=0.8)
        return
    levels, counts = np.unique(labels, return_counts=True)
    shown = sorted(levels[np.argsort(-counts, kind="stable")[:MAX_LEVELS]], key=level_order)
    others = ~np.isin(labels, shown)
    if others.any():
        ax.scatter(x[others], y[others], color="#CCCCCC", label="others", **dots)
    for k, level in enumerate(shown):
        rows = labels == level
        ax.scatter(
            x[rows],
            y[rows],
            label=f" {shortened(level, 18)}",
            **Series(level, k).look,
            **dots | {"s": 14},
        )
    ax.legend(title=title, loc="center left", bbox_to_anchor=(1, 0.5), title_fontsize=7)


def _draw_arrows(ax: Axes, arrows: Arrows) -> None:
    """Mark every tip, and name some in the margins, where names cannot collide."""
    tips, reach = arrows.tips, float(np.abs(arrows.tips).max())
    ax.plot(*tips[tips.any(axis=1)].T, "o", color=arrows.colour, markersize=2, markeredgewidth=0)
    style = {"arrowstyle": "->", "color": arrows.colour, "shrinkB": 0}
    names = labels(arrows.names, 14)
    for side, alignment in ((-1, "right"), (1, "left")):
        some = [j for j in arrows.named if (tips[j, 0] >= 0) == (side > 0)]
        some.sort(key=lambda j: tips[j, 1])
        gaps = 0.17 * reach * np.arange(len(some))
        heights = np.maximum.accumulate(tips[some, 1] - gaps)
        heights = np.minimum(heights, 1.1 * reach - gaps[-1:]) + gaps
        for j, height in zip(some, heights, strict=True):
            ax.annotate("", tips[j], (0, 0), arrowprops=style)
            margin = 1.1 * side * reach
            ax.plot([tips[j, 0], margin], [tips[j, 1], height], ":", color=GREY, linewidth=0.5)
            ax.text(1.02 * margin, height, names[j], ha=alignment, va="center", size=6.5)
    ax.update_datalim(reach * np.array([[-2.1, -1.15], [2.1, 1.15]]))
    ax.set_title(arrows.title)
