"""Plots of a study's errors and of its variable selection."""

import math
from collections.abc import Iterator, Sequence
from textwrap import fill

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pcsrrr_sim.report.arrangement import Layout, in_order, split, symbol
from pcsrrr_sim.report.figures.theme import (
    GREY,
    Picture,
    add_legend,
    log_scale,
    look,
    panels,
    shortened,
)
from pcsrrr_sim.report.measures import MEASURES
from pcsrrr_sim.report.summary import Outcome, summarise
from pcsrrr_sim.study.storage.folder import Results

MAX_PANELS = 18  # in one picture


def study_plots(results: Results) -> Iterator[Picture]:
    outcomes, layout = summarise(results), Layout.of(results.varying)
    measure = "mspe" if results.is_real_data else "mse_y"
    if results.frame[measure].isna().all():
        return
    if layout.down or layout.across:
        yield from _error_curves(results.name, outcomes, layout, measure)
        yield nested_loop(results.name, outcomes, results.varying, measure)
    else:
        yield _spread(results.name, outcomes[0], measure)
    if not results.is_real_data and results.frame["tpr"].notna().any():
        yield _selection(results.name, outcomes)


def nested_loop(
    name: str, outcomes: Sequence[Outcome], factors: Sequence[str], measure: str
) -> Picture:
    """Draw every scenario in a row, above a staircase for each factor (Rücker and Schwarzer)."""
    outcomes = in_order(outcomes, factors)
    methods, at = outcomes[0].methods, np.arange(len(outcomes) + 1)
    figure = Figure((9, 3.8 + 0.5 * len(factors)), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[3.2, 0.5 * len(factors)])
    means = [[each.estimate(measure, method).mean for each in outcomes] for method in methods]
    for k, values in enumerate(means):
        top.stairs(values, at, baseline=None, color=look(k)["color"], linewidth=1.2)
        top.plot(at[:-1] + 0.5, values, linestyle="", markersize=3, **look(k))
    log_scale(top, "y", means)
    top.set_ylabel(MEASURES[measure].heading)
    top.tick_params(bottom=False)
    top.grid(False, axis="x")
    for k, factor in enumerate(factors):
        levels = [group[0].scenario[factor] for group in split(outcomes, [factor]).values()]
        steps = np.array([levels.index(each.scenario[factor]) for each in outcomes])
        bottom.stairs(0.45 * steps / steps.max() - k, at, baseline=None, color=GREY)
        bottom.text(0, 0.53 - k, shortened(f"{symbol(factor)}: {', '.join(levels)}", 110), size=8)
    bottom.set(ylim=(0.9 - len(factors), 0.9))
    bottom.set_axis_off()
    add_legend(figure, methods)
    caption = (
        f"Nested-loop plot of all {len(outcomes)} scenarios. The grey steps say which is which."
    )
    return Picture.of(figure, f"{name}-nested-loop", caption)


def _error_curves(
    name: str, outcomes: list[Outcome], layout: Layout, measure: str
) -> Iterator[Picture]:
    along, *others = layout.down + layout.across
    parts = list(split(outcomes, layout.apart + others).items())
    for start in range(0, len(parts), MAX_PANELS):
        some = parts[start : start + MAX_PANELS]
        figure, axes = panels(len(some), 2 if len(some) == 4 else 3, sharey=True)
        means = []
        for ax, (title, part) in zip(axes, some, strict=True):
            means += _curves(ax, in_order(part, [along]), along, measure)
            ax.set(title=fill(shortened(title, 90), 32), xlabel=symbol(along))
        log_scale(axes[0], "y", means)
        figure.supylabel(MEASURES[measure].heading, size=9)
        add_legend(figure, outcomes[0].methods)
        caption = f"Error on test rows against {symbol(along)}, with 95% intervals."
        suffix = f"-{start // MAX_PANELS + 1}" * bool(start)
        yield Picture.of(figure, f"{name}-error{suffix}", caption)


def _curves(ax: Axes, outcomes: list[Outcome], along: str, measure: str) -> list[float]:
    methods, at, means = outcomes[0].methods, np.arange(len(outcomes)), []
    for k, method in enumerate(methods):
        estimates = [each.estimate(measure, method) for each in outcomes]
        values, margins = [e.mean for e in estimates], [e.margin for e in estimates]
        dodge = 0.05 * ((k + 0.5) / len(methods) - 0.5)  # more would look like a difference
        ax.errorbar(at + dodge, values, margins, capsize=2, **look(k))
        means += values
    ax.set_xticks(at, [shortened(each.scenario[along], 10) for each in outcomes])
    ax.set_xlim(-0.3, len(at) - 0.7)
    return means


def _spread(name: str, outcome: Outcome, measure: str) -> Picture:
    figure, (ax,) = panels(1, 1, (6.5, 0.3 + 0.45 * len(outcome.methods)))
    for k, method in enumerate(outcome.methods):
        values, estimate = outcome.values(measure, method), outcome.estimate(measure, method)
        offsets = np.linspace(-0.25, 0.25, len(values))
        ax.plot(values, k + offsets, linestyle="", alpha=0.4, markeredgewidth=0, **look(k))
        ax.errorbar(
            [estimate.mean], [k], xerr=[estimate.margin], color="black", marker="|", capsize=4
        )
    ax.set_yticks(range(len(outcome.methods)), map(shortened, outcome.methods))
    ax.set(xlabel=MEASURES[measure].heading, ylim=(len(outcome.methods) - 0.5, -0.5))
    caption = "Each replicate's error on test rows, and the mean with its 95% interval."
    return Picture.of(figure, f"{name}-error", caption)


def _selection(name: str, outcomes: list[Outcome]) -> Picture:
    figure, (ax,) = panels(1, 1, (6.5, 3.8))
    for k, method in enumerate(outcomes[0].methods):
        tnr, tpr = ([each.estimate(m, method) for each in outcomes] for m in ("tnr", "tpr"))
        x, y = [e.mean for e in tnr], [e.mean for e in tpr]
        if not all(map(math.isnan, x)):
            errors = {"xerr": [e.se for e in tnr], "yerr": [e.se for e in tpr]}
            ax.errorbar(x, y, linestyle="", elinewidth=0.6, alpha=0.85, **errors, **look(k))
    ax.set(xlabel="TNR: share of zero rows left out", ylabel="TPR: share of true rows found")
    add_legend(figure, outcomes[0].methods)
    caption = "Selection in each scenario, with standard errors. The upper right is best."
    return Picture.of(figure, f"{name}-selection", caption)
