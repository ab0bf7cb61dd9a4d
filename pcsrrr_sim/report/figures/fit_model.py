"""What one fit found: its coefficients, its latent factors and its predictions."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pcsrrr_sim.analysis.fit import Analysis
from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.report.figures.theme import COLOURS, GREY, TWO_COLUMNS, panels, shortened

MAX_ROWS, MAX_COLUMNS = 40, 30  # of the heat map
MAX_PANELS = 12  # of observed against predicted
NAMED = 12  # arrows or bars in a biplot


def largest(rows: Floats, most: int) -> list[int]:
    """Return the rows of the largest norms, zero rows aside."""
    norms = np.linalg.norm(rows, axis=1)
    return [int(j) for j in np.argsort(-norms, kind="stable")[:most] if norms[j] > 0]


def heat_map(analysis: Analysis) -> Figure:
    rows = sorted(largest(analysis.effects, MAX_ROWS))
    columns = sorted(largest(analysis.effects.T, MAX_COLUMNS))
    shown = analysis.effects[np.ix_(rows, columns)]
    names = [shortened(analysis.responses[k], 20) for k in columns]
    width, below = min(3.0 + 0.25 * len(columns), TWO_COLUMNS), 0.06 * max(map(len, names))
    figure, (ax,) = panels(1, width, max(0.125 * len(rows), 1.2), 0.4 + below)
    image = ax.pcolormesh(shown, cmap="RdBu_r", vmin=-abs(shown).max(), vmax=abs(shown).max())
    ax.set_yticks(np.arange(len(rows)) + 0.5, [shortened(analysis.predictors[j]) for j in rows])
    ax.set_xticks(np.arange(len(columns)) + 0.5, names, rotation=90)
    ax.invert_yaxis()
    figure.colorbar(image, label="Standardised coefficient", shrink=min(1, 18 / len(rows)))
    return figure


def observed_and_predicted(analysis: Analysis) -> Figure:
    """With an assessment, the predictions are of held-out rows, and the best come first."""
    Y, assessed = analysis.data.Y, analysis.assessment
    predicted = assessed.predicted if assessed else analysis.estimator.predict(analysis.data.X)
    missed = np.square(Y - predicted).mean(axis=0) / np.where(Y.var(axis=0), Y.var(axis=0), np.nan)
    shown = np.sort(np.argsort(missed, kind="stable")[:MAX_PANELS])
    figure, axes = panels(len(shown), min(1.8 * len(shown) + 0.6, TWO_COLUMNS), 1.7, least=1.7)
    for ax, k in zip(axes, shown, strict=True):
        ax.plot(*[[Y[:, k].min(), Y[:, k].max()]] * 2, color=GREY, linewidth=0.7)
        ax.plot(
            predicted[:, k],
            Y[:, k],
            ".",
            color=COLOURS[1],
            alpha=0.5,
            markeredgewidth=0,
            rasterized=len(Y) > 5000,
        )
        ax.set_title(f"{shortened(analysis.responses[k], 20)}\nR² {1 - missed[k]:.2f}")
        ax.locator_params(nbins=3)
    figure.supxlabel("Predicted, when held out" if assessed else "Fitted")
    figure.supylabel("Observed")
    return figure


def biplot(analysis: Analysis) -> Figure:
    """Samples are points, and the responses' loadings and the predictors' weights are arrows.

    One factor has no plane to draw them in, so then they are bars.
    """
    scores, weights, loadings = analysis.factors
    shares = scores.var(axis=0) / (scores.var(axis=0).sum() or 1)
    weights = weights * analysis.data.x.values.std(axis=0)[:, None]
    weights /= np.where(scores.any(axis=0), scores.std(axis=0), 1)
    kinds = (
        ("Responses' loadings (D)", loadings, analysis.responses, COLOURS[0]),
        ("Predictors' weights (C), standardised", weights, analysis.predictors, COLOURS[1]),
    )
    if len(shares) < 2 or shares[1] < 1e-9:
        figure, axes = panels(3, TWO_COLUMNS, 2.2)
        axes[0].hist(scores[:, 0], 15, color="#BBBBBB")
        axes[0].set(title="Samples", xlabel="Score on the one factor", ylabel="Count")
        for ax, (title, values, names, colour) in zip(axes[1:], kinds, strict=True):
            named = largest(values[:, :1], NAMED)[::-1]
            ax.barh(range(len(named)), values[named, 0], color=colour)
            ax.set_yticks(range(len(named)), [shortened(names[j], 18) for j in named])
            ax.set_title(title.replace(" (", "\n("))
        return figure
    figure, axes = panels(2, TWO_COLUMNS, 2.9)
    for ax, (title, arrows, names, colour) in zip(axes, kinds, strict=True):
        ax.plot(*(scores[:, :2] / abs(scores[:, :2]).max(axis=0)).T, ".", color="#CCCCCC")
        _arrows(ax, arrows[:, :2] / (abs(arrows[:, :2]).max() or 1), names, colour)
        ax.set(title=title, xlim=(-2.3, 2.3), ylim=(-1.25, 1.25), xticks=[0], yticks=[0])
        ax.set_xlabel(f"Factor 1 ({shares[0]:.0%} of the fitted variance)")
    axes[0].set_ylabel(f"Factor 2 ({shares[1]:.0%})")
    return figure


def _arrows(ax: Axes, tips: Floats, names: list[str], colour: str) -> None:
    """Mark every tip, and name the longest in the margins, where names cannot collide."""
    ax.plot(
        *tips[tips.any(axis=1)].T, "o", color=colour, markersize=2, alpha=0.5, markeredgewidth=0
    )
    named = largest(tips, NAMED)
    for side in (-1, 1):
        some = sorted(
            (j for j in named if (tips[j, 0] >= 0) == (side > 0)), key=lambda j: tips[j, 1]
        )
        heights, gap = tips[some, 1], 0.14 * np.arange(len(some))
        heights = np.minimum(np.maximum.accumulate(heights - gap), 1.15 - gap[-1:]) + gap
        for j, height in zip(some, heights, strict=True):
            ax.annotate(
                "", tips[j], (0, 0), arrowprops={"arrowstyle": "->", "color": colour, "shrinkB": 0}
            )
            ax.plot([tips[j, 0], 1.1 * side], [tips[j, 1], height], ":", color=GREY, linewidth=0.5)
            ha = "left" if side > 0 else "right"
            ax.text(1.12 * side, height, shortened(names[j], 15), ha=ha, va="center", size=7)
