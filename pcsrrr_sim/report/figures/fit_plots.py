"""Plots of one fit: the CV curve, the error by rank, coefficient paths and a biplot."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from pcsrrr_sim.analysis.fit import Analysis
from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.report.figures.theme import (
    COLOURS,
    GREY,
    Picture,
    log_scale,
    panels,
    shortened,
    styled,
)

NAMED = 7  # predictors that a plot names, the largest first
RANK_PLOT = "cv-rank"


def save_fit_plots(analysis: Analysis, folder: Path) -> None:
    points = pd.DataFrame(analysis.estimator.cv_results_)
    with styled():
        pictures = [_cv_curve(analysis, points), _paths(analysis), _biplot(analysis)]
        if points["rank"].nunique() > 1:
            pictures.append(_by_rank(analysis, points))
    for ending in ("png", "pdf"):  # an earlier fit's would be taken for this one's
        (folder / f"{RANK_PLOT}.{ending}").unlink(missing_ok=True)
    for picture in pictures:
        picture.save(folder)


def _cv_curve(analysis: Analysis, points: pd.DataFrame) -> Picture:
    fitted = analysis.estimator
    figure, (ax,) = panels(1, 1, (6.5, 3.6))
    others = points[points["rank"] == fitted.rank_]
    curves = others.groupby([name for name in ("alpha", "theta") if name in others])
    for k, (_, curve) in enumerate(curves if len(curves) > 1 else ()):
        lowest = curve.groupby("lam")["cv_error"].min()
        ax.plot(lowest, color="#C8C8C8", linewidth=0.8, label="" if k else "other θ or α")
    style = {"color": COLOURS[1], "marker": "o", "capsize": 2, "label": "chosen model ± SE"}
    ax.errorbar(fitted.lams_, fitted.cv_error_, fitted.cv_se_, **style)
    _lam_axis(ax, analysis)
    log_scale(ax, "y", others["cv_error"])
    ax.set(ylabel="CV mean squared error", title="Cross-validation")
    ax.legend()
    return Picture.of(figure, "cv-curve", "The CV error against λ.")


def _by_rank(analysis: Analysis, points: pd.DataFrame) -> Picture:
    best = points.loc[points.groupby("rank")["cv_error"].idxmin()]
    figure, (ax,) = panels(1, 1, (6.5, 3.6))
    ax.errorbar(best["rank"], best["cv_error"], best["cv_se"], c=COLOURS[1], marker="o", capsize=2)
    ax.axvline(analysis.chosen["rank"], color=COLOURS[0], linestyle="--", label="chosen rank")
    log_scale(ax, "y", best["cv_error"])
    ax.set(xticks=best["rank"], xlabel="Rank", ylabel="CV mean squared error ± SE")
    ax.set_title("The lowest CV error at each rank")
    ax.legend()
    return Picture.of(figure, RANK_PLOT, "The CV error against rank.")


def _paths(analysis: Analysis) -> Picture:
    fitted, names = analysis.estimator, analysis.x.names("x")
    figure, (ax,) = panels(1, 1, (7.5, 3.8))
    largest = _largest(fitted.coef_.T)
    rest = np.setdiff1d(np.flatnonzero(analysis.path.any(axis=0)), largest)
    if len(rest):
        ax.plot(fitted.lams_, analysis.path[:, rest], color="#C8C8C8", linewidth=0.7)
    for colour, j in zip(COLOURS, largest, strict=False):
        ax.plot(fitted.lams_, analysis.path[:, j], color=colour, label=f" {shortened(names[j])}")
    _lam_axis(ax, analysis)
    title = "Coefficient paths" + ", before the relaxed refit" * fitted.relax
    ax.set(ylabel="Norm of a predictor's coefficients", title=title)
    figure.legend(loc="outside right upper")
    return Picture.of(figure, "coefficient-paths", f"{title}.")


def _biplot(analysis: Analysis) -> Picture:
    """Samples are points; each response's loadings and each predictor's weights are arrows."""
    fitted, X = analysis.estimator, analysis.x.values
    scores = (X - X.mean(axis=0)) @ fitted.C_
    variances, turn = np.linalg.eigh(scores.T @ scores)  # to uncorrelated factors, largest first
    shares = np.append(variances[::-1].clip(0) / (variances.sum() or 1), 0)
    turn = np.column_stack([turn[:, ::-1], np.zeros(len(turn))])[:, :2]
    scores, reach = scores @ turn, 0.9 * (abs(scores @ turn).max() or 1)
    figure, axes = panels(2, 2, (4.6, 4.2), sharex=True, sharey=True)
    kinds = (
        ("Responses' loadings (D)", fitted.D_ @ turn, analysis.y.names("y"), COLOURS[0]),
        ("Largest predictors' weights (C)", fitted.C_ @ turn, analysis.x.names("x"), COLOURS[1]),
    )
    for ax, (title, arrows, names, colour) in zip(axes, kinds, strict=True):
        ax.plot(*scores.T, ".", color="#BBBBBB")
        if fitted.coef_.any():
            _arrows(ax, arrows * reach / (abs(arrows).max() or 1), names, colour)
        ax.set(title=title, xlabel=f"Factor 1 ({shares[0]:.0%} of the fitted variance)")
        ax.set(xlim=(-1.5 * reach, 1.5 * reach), ylim=(-1.5 * reach, 1.5 * reach), aspect=1)
    axes[0].set_ylabel(f"Factor 2 ({shares[1]:.0%})" if shares[1] > 1e-9 else "No second factor")
    samples = Line2D([], [], color="#BBBBBB", marker=".", linestyle="")
    figure.legend([samples], ["samples; arrows are rescaled"], loc="outside lower center")
    return Picture.of(figure, "biplot", "The first two latent factors.")


def _arrows(ax: Axes, tips: Floats, names: list[str], colour: str) -> None:
    """Name each arrow at the nearest height that no other name has taken."""
    taken: list[tuple[bool, float]] = []
    line = 0.11 * abs(tips).max()
    for j in _largest(tips, 10):
        (x, y), right = tips[j], bool(tips[j, 0] >= 0)
        heights = (y + line * step for step in sorted(range(-10, 11), key=abs))
        at = next(
            h for h in heights if all(s != right or abs(h - t) > 0.99 * line for s, t in taken)
        )
        taken.append((right, at))
        ax.annotate("", (x, y), (0, 0), arrowprops={"arrowstyle": "->", "color": colour})
        ax.annotate(
            shortened(names[j], 16),
            (x, y),
            (x + (line if right else -line), at),
            ha="left" if right else "right",
            va="center",
            size=8,
            arrowprops={"arrowstyle": "-", "color": GREY, "linewidth": 0.4, "shrinkA": 0},
        )


def _largest(rows: Floats, most: int = NAMED) -> list[int]:
    norms = np.linalg.norm(rows, axis=1)
    return [int(j) for j in np.argsort(-norms, kind="stable")[:most] if norms[j] > 0]


def _lam_axis(ax: Axes, analysis: Analysis) -> None:
    ax.axvline(analysis.estimator.lam_, color=GREY, linestyle="--", label="chosen λ")
    log_scale(ax, "x", analysis.estimator.lams_)
    ax.set_xlabel("λ")
