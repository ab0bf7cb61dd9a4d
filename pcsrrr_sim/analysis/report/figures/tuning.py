"""How one fit was tuned: the CV error against λ and against rank, and coefficient paths."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from pcsrrr_sim.analysis.fit import Analysis
from pcsrrr_sim.analysis.report.figures.labels import labels
from pcsrrr_sim.render.figures.theme import COLOURS, GREY, log_scale, panels

NAMED = 7  # predictors that the paths name, the most important first
SIZES = 8  # that are written above the CV curve
WIDTH = 4.0  # inches
CURVE_CAPTION = "The CV error against λ, with the number of predictors that the model has there."
RANK_CAPTION = "The lowest CV error at each rank that was tried."


def cv_curve(analysis: Analysis) -> Figure:
    """Plot the CV error against λ."""
    fitted, points = analysis.estimator, pd.DataFrame(analysis.estimator.cv_results_)
    figure, (ax,) = panels(1, WIDTH, 2.7)
    others = points[points["rank"] == fitted.rank_]
    curves = others.groupby([name for name in ("alpha", "theta") if name in others])
    for k, (_, curve) in enumerate(curves if len(curves) > 1 else ()):
        lowest = curve.groupby("lam")["cv_error"].min()
        ax.plot(lowest, color="#C8C8C8", linewidth=0.8, label="" if k else "other θ or α")
    style = {"color": COLOURS[1], "marker": "o", "elinewidth": 0.5, "label": "chosen model ± SE"}
    ax.errorbar(fitted.lams_, fitted.cv_error_, fitted.cv_se_, **style)
    best = points.loc[points["cv_error"].idxmin()]
    within = fitted.lams_[fitted.cv_error_ <= best["cv_error"] + best["cv_se"]]
    if len(within):
        ax.axvline(within.max(), color=COLOURS[0], linestyle=":", label="largest λ within one SE")
    _lam_axis(ax, analysis)
    log_scale(ax, "y", np.r_[others["cv_error"], fitted.cv_error_ - fitted.cv_se_])
    ax.set_ylabel("CV mean squared error")
    _size_axis(ax, analysis)
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def has_ranks(analysis: Analysis) -> bool:
    """Say whether several ranks were tried."""
    return len(set(analysis.estimator.cv_results_["rank"])) > 1


def by_rank(analysis: Analysis) -> Figure:
    """Plot the lowest CV error of each rank."""
    points = pd.DataFrame(analysis.estimator.cv_results_)
    best = points.loc[points.groupby("rank")["cv_error"].idxmin()]
    ranks, lowest = best["rank"].tolist(), best.loc[best["cv_error"].idxmin()]
    figure, (ax,) = panels(1, WIDTH, 2.3)
    ax.errorbar(range(len(ranks)), best["cv_error"], best["cv_se"], c=COLOURS[1], marker="o")
    ax.axvline(
        ranks.index(analysis.estimator.rank_), color=COLOURS[0], ls="--", label="chosen rank"
    )
    ax.axhline(lowest["cv_error"] + lowest["cv_se"], color=GREY, ls=":", label="best + one SE")
    log_scale(ax, "y", best["cv_error"] - best["cv_se"])
    ax.set_xticks(range(len(ranks)), ranks)
    ax.set(xlabel="Rank", ylabel="CV mean squared error ± SE")
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def paths_caption(analysis: Analysis) -> str:
    """Return the caption of the coefficient paths."""
    text = (
        "Importance along λ, before the refit."
        if analysis.estimator.relax
        else "Importance along λ."
    )
    if not len(analysis.findings.named):
        return text
    return f"{text} The most important predictors are named, and the others are grey."


def paths(analysis: Analysis) -> Figure:
    """Plot each predictor's importance along λ."""
    lams, norms = analysis.estimator.lams_, analysis.findings.importance_path
    named = analysis.findings.named[:NAMED]
    figure, (ax,) = panels(1, 5.5, 2.3)
    rest = np.setdiff1d(np.flatnonzero(norms.any(axis=0)), named)
    lines = [np.column_stack([lams, norms[:, j]]) for j in rest]
    ax.add_collection(LineCollection(lines, colors="#C8C8C8", linewidths=0.6))
    names = labels(analysis.predictors)
    for colour, j in zip(COLOURS, named, strict=False):
        ax.plot(lams, norms[:, j], color=colour, label=f" {names[j]}")
    _lam_axis(ax, analysis)
    ax.autoscale_view()
    ax.set_ylabel("Importance")
    figure.legend(loc="outside right upper")
    return figure


def _lam_axis(ax: Axes, analysis: Analysis) -> None:
    ax.axvline(analysis.estimator.lam_, color=GREY, linestyle="--", label="chosen λ")
    log_scale(ax, "x", analysis.estimator.lams_)
    ax.set_xlabel("λ")


def _size_axis(ax: Axes, analysis: Analysis) -> None:
    lams = analysis.estimator.lams_
    sizes = np.count_nonzero(analysis.findings.importance_path, axis=1)
    some = slice(None, None, len(lams) // SIZES + 1 if ax.get_xscale() == "log" else len(lams))
    top = ax.secondary_xaxis("top")
    top.set_xticks(lams[some], sizes[some])
    top.minorticks_off()
    top.set_xlabel("Predictors in the model")
